"""Warnings about a position's records: what may make its lives mislead, and how to mend it."""

import math

import numpy as np

from app.analysis.lives.life import LifeRecord
from app.analysis.lives.rules import Lives
from app.base.instants import DAY, HOUR, from_seconds
from app.base.wording import counted

_IMPLAUSIBLE = 0.005
_SHORTEST_SILENCE = 60 * DAY


def _day(instant: float) -> str:
    return from_seconds(instant).date().isoformat()


def is_silent(lives: Lives, asset_id: int, record: LifeRecord) -> bool:
    """Whether the time since the last record is implausible at the asset's own pace.

    After n gaps that sum to T operating hours, the chance of a gap of g or more is
    (T / (T + g)) ** n. Records come in bursts, so g must also be twice the longest gap so far.
    """
    timeline, as_of = lives.timelines[asset_id], lives.timelines.as_of
    if not record.position_state or record.position_state.state != "running":
        return False
    if as_of - timeline.last < _SHORTEST_SILENCE:
        return False
    instants = {report.start for report in timeline.reports} | {one.at for one in timeline.failures}
    if not instants:
        return False
    began = [life.started_at for life in record.lives[:1]]
    hours = lives.timelines.clock(asset_id).hours_at(sorted({*began, *instants, as_of}))
    gaps, silence = np.diff(hours[:-1]), hours[-1] - hours[-2]
    if len(gaps) == 0 or silence <= max(2 * gaps.max(), _SHORTEST_SILENCE / HOUR / 10):
        return False
    return bool((gaps.sum() / (gaps.sum() + silence)) ** len(gaps) < _IMPLAUSIBLE)


def silence_warning(lives: Lives, asset_id: int) -> str:
    last = lives.timelines[asset_id].last
    years = (lives.timelines.as_of - last) / DAY / 365.25
    return (
        f"{lives.tree[asset_id].code} has been silent for {years:.1f} years: it has no record"
        f" after {_day(last)}, which is implausible at its earlier pace. Estimates count that as"
        " running without a failure. If it stopped, set retired_at on it or on its machine;"
        " otherwise add the missing reports, or ask with as_of."
    )


def data_quality_warnings(lives: Lives, asset_id: int, record: LifeRecord) -> list[str]:
    asset, timeline = lives.tree[asset_id], lives.timelines[asset_id]
    doubts = [silence_warning(lives, asset_id)] if is_silent(lives, asset_id, record) else []
    if record.position_state and record.position_state.state == "failed":
        doubts.append(
            f"{asset.code} has been failed since {_day(record.position_state.since)}. Once it is"
            " repaired, file a corrective report."
        )
    lineage = lives.tree.lineage(asset_id)
    doubts += [
        f"{above.code} has been failed since {_day(one.at)}, so nothing in it counts as running."
        f" If it was repaired, file a corrective report on {above.code} itself, or move the failure"
        " to the position that was repaired."
        for above in lineage
        for one in lives.timelines[above.id].breakdowns[-1:]
        if one.is_open and above.id != asset_id
    ]
    if unmended := sum(not (one.repairs or one.is_open) for one in timeline.breakdowns):
        doubts.append(
            f"The asset ran again after {counted(unmended, 'failure')} with no corrective report."
            " Each counts as repaired at once and without renewal."
        )
    if record.unplaced_failures:
        doubts.append(
            f"No watched running time precedes {counted(record.unplaced_failures, 'failure')}, so"
            " no life ends there. Check in_service_since, observed_since and the calendar."
        )
    if any(not life.age_known for life in record.lives):
        doubts.append(
            "The age before the first renewal is unknown: that time counts for the failure rate"
            " and says nothing of ageing. Set in_service_since if you know it."
        )
    retired_at = lives.tree.retired_at(asset_id)
    first = asset.in_service_since.timestamp() if asset.in_service_since else -math.inf
    last = retired_at.timestamp() if retired_at else math.inf
    if (
        timeline.reports
        and not first <= timeline.reports[0].start <= timeline.reports[-1].start <= last
    ):
        doubts.append("Reports before in_service_since or after retired_at are left out.")
    if doubted := [n for one in lineage for n in lives.timelines[one.id].meter.doubted]:
        doubts.append(
            "Meter readings that disagree with their neighbours are passed over:"
            f" {', '.join(map(str, doubted[:10]))}. Amend them, or mark a new meter or a rollover."
        )
    return doubts
