"""The reports, breakdowns, downtime and operating clock of a set of assets."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy.orm import Session

from app.analysis.timeline.breakdowns import Breakdown, breakdowns_of
from app.analysis.timeline.entries import FailureNote, Report, load_failures, load_reports
from app.base.lookup import id_list
from app.plant.assets.tree import Tree
from app.plant.clock import Clock
from app.plant.readings.meter import Meter
from app.plant.readings.tables import Reading
from app.plant.spans import Spans


@dataclass(frozen=True, eq=False)
class Timeline:
    """One asset's own records, as far as they had happened. Instants are seconds since 1970."""

    reports: list[Report]
    """In order of start. One still under way ends at infinity."""
    failures: list[FailureNote]
    readings: list[Reading]
    first: float
    """The first instant that a record names; infinite if there is none."""
    last: float
    """The last such instant so far; minus infinity if there is none."""
    upcoming: float
    """The first such instant that is still to come; infinite if there is none."""

    @cached_property
    def breakdowns(self) -> list[Breakdown]:
        return breakdowns_of(self.reports, self.failures)

    @cached_property
    def meter(self) -> Meter:
        return Meter.of(self.readings)

    @cached_property
    def stops(self) -> list[tuple[float, float]]:
        """Every stretch for which the records stop this asset; an open one ends at infinity."""
        work = [(r.start - r.waiting, r.end) for r in self.reports if r.stops_asset]
        return work + [(one.at, one.end) for one in self.breakdowns if one.stops_asset]


class Timelines:
    """Loads the records of every asset in `tree`, in three queries.

    With `settled`, a stop that is still open is left out, so that nothing here depends on
    `as_of` save through the records that precede it. Otherwise such a stop runs to `as_of`.
    """

    def __init__(
        self, session: Session, tree: Tree, as_of: datetime, *, settled: bool = False
    ) -> None:
        self.tree = tree
        self.as_of = as_of.timestamp()
        self._settled = settled
        self._reports = load_reports(session, tree)
        self._failures = load_failures(session, tree)
        self._readings = defaultdict(list)
        for one in session.scalars(
            Reading.live().where(Reading.asset_id.in_(id_list(tree.assets)))
        ):
            self._readings[one.asset_id].append(one)
        self._timelines: dict[int, Timeline] = {}
        self._downtime: dict[int, Spans] = {}
        self._clocks: dict[int, Clock] = {}

    def __getitem__(self, asset_id: int) -> Timeline:
        if asset_id not in self._timelines:
            self._timelines[asset_id] = self._timeline(asset_id)
        return self._timelines[asset_id]

    def own_downtime(self, asset_id: int) -> Spans:
        """What is recorded on this very asset, inside shifts or not."""
        open_until = -math.inf if self._settled else self.as_of
        stops = self[asset_id].stops
        return Spans.of((start, end if end < math.inf else open_until) for start, end in stops)

    def downtime(self, asset_id: int) -> Spans:
        """What is recorded on the asset or on an ancestor."""
        if asset_id not in self._downtime:
            own, parent_id = self.own_downtime(asset_id), self.tree[asset_id].parent_id
            self._downtime[asset_id] = own | self.downtime(parent_id) if parent_id else own
        return self._downtime[asset_id]

    def clock(self, asset_id: int) -> Clock:
        """The asset's operating clock. Its zero is arbitrary: use differences of its hours."""
        if asset_id not in self._clocks:
            self._clocks[asset_id] = self.clock_from(asset_id, self._first_instant(asset_id))
        return self._clocks[asset_id]

    def clock_from(self, asset_id: int, start: float) -> Clock:
        """A clock that shows zero at `start`, for when that may precede the asset's records."""
        tree = self.tree
        calendar_id = tree.calendar_id(asset_id)
        # An ancestor's meter counts for all below it that keep the same calendar.
        metered = [one.id for one in reversed(tree.lineage(asset_id)) if self[one.id].readings]
        meters = [self[one].meter for one in metered if tree.calendar_id(one) == calendar_id]
        end = self[asset_id].last
        return Clock(tree.timetable(asset_id), start, end, self.downtime(asset_id), meters)

    def _first_instant(self, asset_id: int) -> float:
        dates = (self.tree[asset_id].in_service_since, self.tree.observed_since(asset_id))
        first = min([self[asset_id].first, *(date.timestamp() for date in dates if date)])
        return min(first, self.as_of)

    def _timeline(self, asset_id: int) -> Timeline:
        as_of = self.as_of
        reports = self._reports.pop(asset_id, [])
        failures = self._failures.pop(asset_id, [])
        readings = self._readings.pop(asset_id, [])
        instants = [instant for report in reports for instant in (report.start, report.end)]
        instants += [note.at for note in failures] + [one.read_at.timestamp() for one in readings]
        past = [instant for instant in instants if instant <= as_of]
        begun = [
            report if report.end <= as_of else report._replace(end=math.inf, last_instant=math.inf)
            for report in reports
            if report.start <= as_of
        ]
        return Timeline(
            reports=sorted(begun, key=_report_order),
            failures=sorted((note for note in failures if note.at <= as_of), key=_failure_order),
            readings=[one for one in readings if one.read_at.timestamp() <= as_of],
            first=min(past, default=math.inf),
            last=max(past, default=-math.inf),
            upcoming=min((instant for instant in instants if instant > as_of), default=math.inf),
        )


# Ties are broken by what the records say, never by their ids: the order of entry must not count.
def _report_order(report: Report) -> tuple[object, ...]:
    return report.start, report.end, report.type, report.cause or "", report.mode or ""


def _failure_order(note: FailureNote) -> tuple[object, ...]:
    return note.at, note.known_at, note.cause or "", note.mode or ""
