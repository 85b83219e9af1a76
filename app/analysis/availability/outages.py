"""When an asset was down and why, from its own reports and those of all below it.

`Spans` is a set of time intervals. `Bounds` are the start and end of the time that a figure covers.
A child's *stay* is the time for which it is under its parent.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.analysis.availability.redundancy import RequiredTime
from app.analysis.availability.windows import Bounds, Stopwatch, service_period
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY
from app.plant.spans import ALWAYS, Spans
from app.reliability.laws import Floats, floats

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Outage:
    """One asset's time out of action, inside shifts or not.

    Instants are seconds since 1970. A stop that is still open ends just after `as_of`.
    """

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
    """Works out the `Outage` of any asset in a tree: `outages[asset_id]`.

    It uses the reports on the asset and on all below it. `faults` are further failures by asset id,
    such as a controller's logged stops, each of which counts as under repair until it ends.
    """

    def __init__(
        self, timelines: Timelines, faults: Mapping[int, Sequence[Stretch]] | None = None
    ) -> None:
        self.timelines = timelines
        self.tree = timelines.tree
        self._faults = faults or {}
        self._horizon = timelines.as_of + 1
        first = min(map(self._first_stop, self.tree.assets), default=math.inf)
        self._required = RequiredTime(self.tree, min(first, timelines.as_of) - DAY, self._horizon)
        self._known: dict[int, Outage] = {}

    def __getitem__(self, asset_id: int) -> Outage:
        if asset_id not in self._known:
            self._known[asset_id] = self._with_all_below(asset_id, ALWAYS)
        return self._known[asset_id]

    def covered(self, asset_id: int, bounds: Bounds) -> Bounds:
        """Cut the bounds to the asset's time in service; with no start, from its first record."""
        bounds = bounds.within(*service_period(self.tree, asset_id))
        if bounds.start > -math.inf:
            return bounds
        starts = []
        for below_id, stay in self.tree.stays_below(asset_id).items():
            since = self.tree[below_id].in_service_since
            first = min(self._first_stop(below_id), since.timestamp() if since else math.inf)
            starts += stay.within(first, math.inf).starts[:1].tolist()
        return bounds.within(min(starts, default=math.inf))

    def required(self, asset_id: int, covered: Bounds) -> Spans:
        """Return the asset's shifts within the bounds."""
        return self.tree.timetable(asset_id).spans(covered.start, covered.end)

    def own(self, asset_id: int) -> Outage:
        """Work out the outage from what is recorded on this very asset."""
        timeline, faults = self.timelines[asset_id], list(self._faults.get(asset_id, ()))
        stoppages = [stoppage for stoppage in timeline.stoppages if stoppage.stops_asset]
        failures = self._rows(
            [(stop.start, stop.end) for stop in stoppages if stop.is_failure] + faults
        )
        stops = self._rows([(stop.start, stop.end) for stop in stoppages] + faults)
        down = Spans.merged(*stops.T)
        repairs = [report for breakdown in timeline.breakdowns for report in breakdown.repairs]
        repairing = (_time_worked(repairs) | Spans.of(faults)) & down
        active = (
            _time_worked(report for report in timeline.reports if report.stops_asset) & down
        ) | repairing
        if len(repairing):  # nobody works through the night or weekend that a repair spans
            repairing -= self._required.shifts(asset_id).gaps_inside(repairing)
        return Outage(
            down, active, repairing, _join_overlapping(failures), _join_overlapping(stops)
        )

    def _with_all_below(self, asset_id: int, during: Spans) -> Outage:
        """Combine the asset's own outage with the time in which too few children were up.

        Only the assets that were its children in `during` count, so the result holds for that time.
        """
        stays = self._required.children(asset_id, during)
        if not stays:
            return self.own(asset_id)
        below = {
            child_id: self[child_id] if stay is ALWAYS else self._with_all_below(child_id, stay)
            for child_id, stay in stays.items()
        }
        group = self._required.k_out_of_n(
            asset_id, {child_id: outage.down for child_id, outage in below.items()}
        )
        failures, stops, active, repairing = [], [], [], []
        for child_id, outage in below.items():
            required, stay = self._required.of_child(asset_id, child_id), stays[child_id]
            failures.append(group.parent_stops(child_id, required, stay, outage.failures))
            stops.append(group.parent_stops(child_id, required, stay, outage.stops))
            active.append(outage.active & stay)
            repairing.append(outage.repairing & stay)
        from_below = Outage(
            down=group.short,
            active=Spans.covered_by(active) & group.short,
            repairing=Spans.covered_by(repairing) & group.short,
            failures=np.concatenate(failures),
            stops=np.concatenate(stops),
        )
        return _merge_outages([self.own(asset_id), from_below])

    def _rows(self, stretches: list[Stretch]) -> Floats:
        """Return stretches as rows of start and end, ending open ones just after `as_of`."""
        return np.minimum(floats(stretches).reshape(-1, 2), self._horizon)

    def _first_stop(self, asset_id: int) -> float:
        """Return the instant of the asset's first record, stop or fault; infinite if none."""
        timeline = self.timelines[asset_id]
        stops = [*timeline.stops, *self._faults.get(asset_id, ())]
        return min([timeline.first, *(start for start, _ in stops)])


def _time_worked(reports: Iterable[Report]) -> Spans:
    """Return the time in which someone worked on any of the reports."""
    reports = list(reports)
    unbroken = Spans.of((report.start, report.end) for report in reports if not report.pauses)
    return Spans.covered_by([unbroken, *(report.active for report in reports if report.pauses)])


def _merge_outages(parts: Sequence[Outage]) -> Outage:
    """Merge several outages into one, counting overlapping time once."""
    return Outage(
        down=Spans.covered_by(part.down for part in parts),
        active=Spans.covered_by(part.active for part in parts),
        repairing=Spans.covered_by(part.repairing for part in parts),
        failures=_join_overlapping(np.concatenate([part.failures for part in parts])),
        stops=_join_overlapping(np.concatenate([part.stops for part in parts])),
    )


def _join_overlapping(rows: Floats) -> Floats:
    """Join stretches that overlap or start together. Unlike `Spans`, keep those of no length."""
    if not len(rows):
        return rows
    starts, ends = rows[rows[:, 0].argsort()].T
    ends = np.maximum.accumulate(ends)
    fresh = (starts[1:] >= ends[:-1]) & (starts[1:] > starts[:-1])
    return np.column_stack([starts[np.append(True, fresh)], ends[np.append(fresh, True)]])
