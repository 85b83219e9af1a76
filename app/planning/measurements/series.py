"""The readings of each position's present life. Instants are seconds since 1970.

The present *life* is the time since the last *renewal*, a report that left the part as new.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.lives.life import PositionState
from app.analysis.lives.rules import Lives
from app.analysis.timeline.entries import Report
from app.base.lookup import id_list
from app.base.tables import key_of
from app.history.interventions.tables import Intervention
from app.planning.measurements.limits import limits_of
from app.planning.measurements.tables import MeasurementLimit
from app.plant.assets.tables import Asset
from app.plant.clock import Clock

_ASSETS_AT_ONCE = 300


class SeriesPoint(NamedTuple):
    at: float
    value: float
    intervention: int
    name: str
    unit: str | None


@dataclass(frozen=True)
class MeasurementSeries:
    """The readings of one measurement in one unit, with its limit if it has one."""

    name: str
    unit: str | None
    limit: MeasurementLimit | None
    readings: list[SeriesPoint]
    """Oldest first; of several at one instant, the worst comes last."""
    left_out: list[SeriesPoint]
    """In another unit."""

    @property
    def rising(self) -> bool:
        return self.limit is None or self.limit.direction == "rising"

    def is_past(self, reading: SeriesPoint, limit: float) -> bool:
        return self.limit is not None and self.limit.is_reached(reading.value, limit)

    def first_past(self, limit: float) -> SeriesPoint | None:
        return next((reading for reading in self.readings if self.is_past(reading, limit)), None)


@dataclass(frozen=True, eq=False)
class Watch:
    """A position with what has been measured on it since it was last renewed."""

    asset: Asset
    lives: Lives
    renewal: Report | None
    limits: list[MeasurementLimit]
    measured: list[SeriesPoint]

    @cached_property
    def position_state(self) -> PositionState | None:
        return self.lives.of(self.asset.id).position_state

    @property
    def clock(self) -> Clock:
        return self.lives.timelines.planning_clock(self.asset.id)

    @property
    def valid_until(self) -> float:
        """When the next future-dated record takes effect; infinite if there is none."""
        timelines = self.lives.timelines
        ahead = [at for at in self.lives.milestones(self.asset.id) if at > timelines.as_of]
        return min([timelines[self.asset.id].upcoming, *ahead])

    def series(self) -> list[MeasurementSeries]:
        """List a series for each limit, and one for each other name that has been measured."""
        named: dict[str, list[SeriesPoint]] = defaultdict(list)
        if (
            self.measured
            and self.position_state
            and self.position_state.state in ("running", "failed")
        ):
            for reading in self.measured:
                named[key_of(reading.name)].append(reading)
        free = named.keys() - {limit.name_key for limit in self.limits}
        return [_series(named[limit.name_key], limit) for limit in self.limits] + [
            _series(named[name], None) for name in free
        ]


def _series(measured: list[SeriesPoint], limit: MeasurementLimit | None) -> MeasurementSeries:
    """Sort readings into a series in the limit's unit, or else in the first unit named."""
    towards = -1 if limit and limit.direction == "falling" else 1
    measured = sorted(
        measured, key=lambda reading: (reading.at, towards * reading.value, reading.intervention)
    )
    unit = (limit and limit.unit) or next(
        (reading.unit for reading in measured if reading.unit), None
    )
    same, other = [], []
    for reading in measured:
        if reading.unit is None or key_of(reading.unit) == key_of(unit or ""):
            same.append(reading)
        else:
            other.append(reading)
    return MeasurementSeries(limit.name if limit else measured[0].name, unit, limit, same, other)


def watches(session: Session, asset_ids: Sequence[int], as_of: datetime) -> Iterator[Watch]:
    """Load each asset with its limits and the readings of its present life."""
    for start in range(0, len(asset_ids), _ASSETS_AT_ONCE):
        ids = asset_ids[start : start + _ASSETS_AT_ONCE]
        lives = Lives(session, ids, as_of, settled=True)
        assets = [lives.tree[asset_id] for asset_id in ids]
        limits = limits_of(session, assets)
        present = {
            asset.id: _present_life(asset, lives.timelines[asset.id].reports) for asset in assets
        }
        listed = _measurements(
            session, [report.id for _, some in present.values() for report in some]
        )
        for asset in assets:
            renewal, reports = present[asset.id]
            measured = [
                SeriesPoint(
                    report.start, entry["value"], report.id, entry["name"], entry.get("unit")
                )
                for report in reports
                for entry in listed.get(report.id, ())
            ]
            yield Watch(asset, lives, renewal, limits[asset.id], measured)


def _present_life(asset: Asset, reports: list[Report]) -> tuple[Report | None, list[Report]]:
    """Return the last renewal, or None, and the reports after it.

    The renewal's own report is left out, since its readings are of the old part.
    """
    since = asset.in_service_since.timestamp() if asset.in_service_since else -math.inf
    reports = [report for report in reports if report.start >= since]
    renewals = [report for report in reports if report.renews]
    if not renewals:
        return None, reports
    last = max(renewals, key=lambda report: (report.last_instant, report.start))
    return last, [report for report in reports if last.start < report.start >= last.last_instant]


def _measurements(session: Session, report_ids: list[int]) -> dict[int, list[Any]]:
    """Load the measurements of these reports, by report id."""
    query = select(Intervention.id, Intervention.measurements).where(
        Intervention.id.in_(id_list(report_ids)), Intervention.measurements.is_not(None)
    )
    return dict(session.execute(query).all())
