"""Warnings about a position's records: what may make its lives mislead, and how to mend it.

A *position* is a place in a machine that holds one part. A *life* is a stretch of one part's
running time that ends in a failure or is censored.
"""

import math
from collections.abc import Iterator

from app.analysis.lives.life import LifeRecord
from app.analysis.lives.rules import Lives
from app.base.instants import from_seconds
from app.base.messages import Listing, Message

_MOST_READINGS_NAMED = 10


def data_quality_warnings(lives: Lives, asset_id: int, record: LifeRecord) -> list[Message]:
    """List what is missing from, or at odds in, the records behind a position's lives."""
    return [
        *_open_failures(lives, asset_id, record),
        *_unused_records(lives, asset_id, record),
        *_passed_over_readings(lives, asset_id),
    ]


def _open_failures(lives: Lives, asset_id: int, record: LifeRecord) -> Iterator[Message]:
    """Warn of failures with no repair, on the position or on anything that it is in."""
    asset, *ancestors = lives.tree.lineage(asset_id)
    if record.position_state and record.position_state.state == "failed":
        yield Message(
            "lives.still_failed",
            "{asset} has been failed since {day:%Y-%m-%d}. Once it is repaired, file a corrective"
            " report.",
            asset=asset.code,
            day=from_seconds(record.position_state.since).date(),
        )
    for ancestor in ancestors:
        breakdowns = lives.timelines[ancestor.id].breakdowns
        if breakdowns and breakdowns[-1].is_open:
            yield Message(
                "lives.ancestor_failed",
                "{asset} has been failed since {day:%Y-%m-%d}, so nothing in it counts as running."
                " If it was repaired, file a corrective report on {asset} itself, or move the"
                " failure to the position that was repaired.",
                asset=ancestor.code,
                day=from_seconds(breakdowns[-1].at).date(),
            )
    breakdowns = lives.timelines[asset_id].breakdowns
    if unrepaired := sum(not (breakdown.repairs or breakdown.is_open) for breakdown in breakdowns):
        yield Message(
            "lives.repair_not_reported",
            "The asset ran again after {count:,} failure with no corrective report."
            " Each counts as repaired at once and without renewal.",
            "The asset ran again after {count:,} failures with no corrective report."
            " Each counts as repaired at once and without renewal.",
            count=unrepaired,
        )


def _unused_records(lives: Lives, asset_id: int, record: LifeRecord) -> Iterator[Message]:
    """Warn of records that end no life, or that say less than they could."""
    if record.unplaced_failures:
        yield Message(
            "lives.failure_without_running",
            "No watched running time precedes {count:,} failure, so no life ends there."
            " Check in_service_since, observed_since and the calendar.",
            "No watched running time precedes {count:,} failures, so no life ends there."
            " Check in_service_since, observed_since and the calendar.",
            count=record.unplaced_failures,
        )
    if any(not life.age_known for life in record.lives):
        yield Message(
            "lives.age_unknown",
            "The age before the first renewal is unknown: that time counts for the failure rate"
            " and says nothing of ageing. Set in_service_since if you know it.",
        )
    in_service_since = lives.tree[asset_id].in_service_since
    retired_at = lives.tree.retired_at(asset_id)
    first = in_service_since.timestamp() if in_service_since else -math.inf
    last = retired_at.timestamp() if retired_at else math.inf
    if not all(first <= start <= last for start in lives.timelines[asset_id].outermost_starts):
        yield Message(
            "lives.reports_out_of_service",
            "Reports before in_service_since or after retired_at are left out.",
        )


def _passed_over_readings(lives: Lives, asset_id: int) -> Iterator[Message]:
    """Warn of the inconsistent meter readings that the position's operating hours ignore."""
    meters = (lives.timelines[asset.id].meter for asset in lives.tree.lineage(asset_id))
    if reading_ids := [reading_id for meter in meters for reading_id in meter.doubted]:
        yield Message(
            "lives.readings_passed_over",
            "Meter readings that disagree with their neighbours are passed over: {readings}."
            " Amend them, or mark a new meter or a rollover.",
            readings=Listing(reading_ids[:_MOST_READINGS_NAMED]),
        )
