"""When an asset was down and why, from its own reports and those of all below it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.analysis.availability.redundancy import RequiredTime
from app.analysis.availability.stoppages import stoppages_of
from app.analysis.availability.windows import Bounds, Stopwatch, service_of
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY
from app.plant.spans import Spans
from app.reliability.laws import Floats, floats

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Outage:
    """One asset's time out of action, inside shifts or not. What is open ends after `as_of`."""

    down: Spans
    active: Spans
    """The part of `down` in which someone worked."""
    repairing: Spans
    """Active corrective work."""
    failures: Floats
    """Rows of start and end, in order. Those that overlap are one."""
    stops: Floats
    """The same for failures and all other maintenance."""

    @cached_property
    def repair_hours(self) -> Floats:
        """The active work that each failure took."""
        return Stopwatch(self.repairing).hours(*self.failures.T)


class Outages:
    """`faults` are further failures by asset, such as logged stops, each mended as it ends."""

    def __init__(
        self, timelines: Timelines, faults: Mapping[int, Sequence[Stretch]] | None = None
    ) -> None:
        self.timelines = timelines
        self.tree = timelines.tree
        self._faults = faults or {}
        self._horizon = timelines.as_of + 1
        first = min((self._first_stop(one) for one in self.tree.assets), default=math.inf)
        self._duties = RequiredTime(self.tree, min(first, timelines.as_of) - DAY, self._horizon)
        self._known: dict[int, Outage] = {}

    def __getitem__(self, asset_id: int) -> Outage:
        if asset_id not in self._known:
            parts = [self.own(asset_id), *self._from_below(asset_id)]
            self._known[asset_id] = _together(parts)
        return self._known[asset_id]

    def covered(self, asset_id: int, bounds: Bounds) -> Bounds:
        """The part of the bounds in service; with no start at all, from the first record."""
        bounds = bounds.within(*service_of(self.tree, asset_id))
        if bounds.start > -math.inf:
            return bounds
        below = self.tree.descendants(asset_id)
        starts = [self._first_stop(one.id) for one in below]
        starts += [one.in_service_since.timestamp() for one in below if one.in_service_since]
        return bounds.within(min(starts))

    def required(self, asset_id: int, covered: Bounds) -> Spans:
        return self.tree.timetable(asset_id).spans(covered.start, covered.end)

    def own(self, asset_id: int) -> Outage:
        """What is recorded on this very asset."""
        timeline, faults = self.timelines[asset_id], list(self._faults.get(asset_id, ()))
        stoppages = [one for one in stoppages_of(timeline) if one.stops_asset]
        failures = self._rows([(s.start, s.end) for s in stoppages if s.is_failure] + faults)
        stops = self._rows([(s.start, s.end) for s in stoppages] + faults)
        down = Spans.merged(*stops.T)
        repairs = [report for one in timeline.breakdowns for report in one.repairs]
        repairing = (_work(repairs) | Spans.of(faults)) & down
        active = (_work(r for r in timeline.reports if r.stops_asset) & down) | repairing
        if len(repairing):  # nobody works through the night or weekend that a repair spans
            repairing -= self._duties.shifts(asset_id).gaps_inside(repairing)
        return Outage(down, active, repairing, _episodes(failures), _episodes(stops))

    def _from_below(self, asset_id: int) -> list[Outage]:
        below = {child.id: self[child.id] for child in self.tree.children(asset_id)}
        if not below:
            return []
        crew = self._duties.crew(asset_id, {child: one.down for child, one in below.items()})
        failures, stops = [], []
        for child, one in below.items():
            failures.append(crew.parent_stops(child, self._duties[child], one.failures))
            stops.append(crew.parent_stops(child, self._duties[child], one.stops))
        whole = _together(list(below.values()))
        parent_stops = replace(
            whole, failures=np.concatenate(failures), stops=np.concatenate(stops)
        )
        short = crew.short
        return [
            replace(
                parent_stops,
                down=short,
                active=parent_stops.active & short,
                repairing=parent_stops.repairing & short,
            )
        ]

    def _rows(self, stretches: list[Stretch]) -> Floats:
        return np.minimum(floats(stretches).reshape(-1, 2), self._horizon)

    def _first_stop(self, asset_id: int) -> float:
        timeline = self.timelines[asset_id]
        stops = [*timeline.stops, *self._faults.get(asset_id, ())]
        return min([timeline.first, *(start for start, _ in stops)])


def _work(reports: Iterable[Report]) -> Spans:
    reports = list(reports)
    unbroken = Spans.of((report.start, report.end) for report in reports if not report.pauses)
    return Spans.covered_by([unbroken, *(report.active for report in reports if report.pauses)])


def _together(parts: Sequence[Outage]) -> Outage:
    if len(parts) == 1:
        return parts[0]
    return Outage(
        down=Spans.covered_by(part.down for part in parts),
        active=Spans.covered_by(part.active for part in parts),
        repairing=Spans.covered_by(part.repairing for part in parts),
        failures=_episodes(np.concatenate([part.failures for part in parts])),
        stops=_episodes(np.concatenate([part.stops for part in parts])),
    )


def _episodes(rows: Floats) -> Floats:
    """Join stretches that overlap or start together. Unlike `Spans`, keep those of no length."""
    if not len(rows):
        return rows
    starts, ends = rows[rows[:, 0].argsort()].T
    ends = np.maximum.accumulate(ends)
    fresh = (starts[1:] >= ends[:-1]) & (starts[1:] > starts[:-1])
    return np.column_stack([starts[np.append(True, fresh)], ends[np.append(fresh, True)]])
