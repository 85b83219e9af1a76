"""One asset's planned time, split by what stopped it.

*Logged* stops come from a machine's controller, and *reported* ones from technicians' reports. A
*count* is the number of parts made in a stretch of time. `Bounds` are the start and end of the time
that a figure covers.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sqlalchemy.orm import Session

from app.analysis.availability.redundancy import RequiredTime
from app.analysis.availability.windows import (
    Bounds,
    RequestedPeriod,
    Stopwatch,
    service_period,
    tree_for,
)
from app.analysis.oee.logs import ControllerStop, Counts, load_stops, logged_span
from app.analysis.oee.schemas import StoppedHours
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.ratings.rules import ratings_of
from app.plant.spans import ALWAYS, NEVER, Spans

MINOR_STOP_SECONDS = 300.0
FAULTS = ("machine", "unclassified")
_LONGEST_BY_DEFAULT = 366 * DAY


def logged_period(session: Session, asset: Asset, window: RequestedPeriod) -> tuple[Tree, Bounds]:
    """Load the asset's tree, and choose the bounds of a figure that rests on the logs.

    Without `to`, the bounds end with the last logged stop or count. Without `from`, they start with
    the first, but at most a year before their end.
    """
    bounds = window.to_bounds(session, asset)
    tree = tree_for(session, asset, bounds)
    bounds = bounds.within(*service_period(tree, asset.id))
    first, last = logged_span(session, tree.stays_below(asset.id), bounds) or (
        bounds.start,
        bounds.end,
    )
    if window.end is None:
        bounds = bounds.within(bounds.start, last)
    if window.start is None:
        bounds = bounds.within(max(first, bounds.end - _LONGEST_BY_DEFAULT))
    return tree, bounds


class Production:
    """One asset's production counts, logged stops and scheduled time within some bounds."""

    def __init__(
        self, session: Session, timelines: Timelines, asset: Asset, bounds: Bounds
    ) -> None:
        """Load the counts and stops. A count made wholly outside the shifts is overtime."""
        self.asset, self.timelines, self.tree = asset, timelines, timelines.tree
        self.covered = covered = bounds.within(*service_period(self.tree, asset.id))
        rating = ratings_of(session, [asset.id]).get(asset.id)
        self.target = rating.target_parts_per_hour if rating else None
        cycle = None
        if rating and rating.ideal_cycle_seconds:
            cycle = rating.ideal_cycle_seconds / rating.machines
        self.counts = counts = Counts(session, asset.id, covered, cycle)
        # A count that crosses an edge is shared by run time, so the time beyond matters too.
        start = float(counts.starts.min(initial=covered.start))
        end = float(counts.ends.max(initial=covered.end))
        self._loaded = replace(covered, start=start, end=end)
        self.below = self.tree.stays_below(asset.id)
        """By id, when each asset was this one or under it."""
        self._above = self.tree.stays_above(asset.id)
        self.stops = load_stops(session, self.below | self._above, self._loaded)
        shifts = self.tree.timetable(asset.id).spans(start, end)
        overtime = (Stopwatch(shifts).hours(counts.starts, counts.ends) == 0) & counts.made_any
        self.scheduled = shifts | Spans.merged(counts.starts[overtime], counts.ends[overtime])

    def split(self, minor_stop_seconds: float) -> dict[str, Spans]:
        """Split the scheduled time by what stopped the asset; the rest is under `working`.

        The other keys are the fields of `StoppedHours`. Time that falls in several categories
        counts for the first of them. A fault shorter than `minor_stop_seconds` is `minor`.
        """
        required = RequiredTime(self.tree, self._loaded.start, self._loaded.end)
        recorded: dict[str, dict[int, list[tuple[float, float]]]] = {
            category: defaultdict(list) for category in StoppedHours.model_fields
        }
        for below_id in self.below:
            for stop in self._stops_on(below_id, minor_stop_seconds):
                recorded[stop.category][below_id].append(stop[:2])
        for above_id, stay in self._above.items():
            for stop in cut_to(self._stops_on(above_id, minor_stop_seconds), stay):
                category = "planned" if stop.category == "planned" else "from_above"
                recorded[category][self.asset.id].append(stop[:2])
        # Categories are added in turn, so a spare machine's fault takes no other stop's time.
        so_far = dict.fromkeys(self.below, NEVER)
        left, split = self.scheduled, {}
        for category, by_asset in recorded.items():
            for asset_id, stretches in by_asset.items():
                so_far[asset_id] |= Spans.of(stretches)
            down = required.down(self.asset.id, so_far.__getitem__) if by_asset else Spans.of()
            split[category], left = left & down, left - down
        return split | {"working": left}

    def reported(self, asset_id: int, *, once: bool = False) -> Iterator[ControllerStop]:
        """Yield the stops that technicians reported on this very asset, in the form of logged ones.

        With `once`, leave out the time that a covering report on an ancestor already counts.
        """
        for stoppage in self.timelines[asset_id].stoppages:
            end = stoppage.own_end if once else stoppage.end
            counted_above = once and any(report.covering for report in stoppage.reports)
            if counted_above and end <= stoppage.start:
                continue
            if stoppage.stops_asset and end >= self._loaded.start:
                category = "machine" if stoppage.is_failure else "maintenance"
                end = min(end, self.timelines.as_of)
                yield ControllerStop(stoppage.start, end, category, stoppage.cause or "")

    def _stops_on(self, asset_id: int, minor_stop_seconds: float) -> Iterator[ControllerStop]:
        """Yield the reported and the logged stops of one asset, with short faults as `minor`."""
        yield from self.reported(asset_id)
        for stop in self.stops.get(asset_id, ()):
            minor = stop.category in FAULTS and stop.end - stop.start < minor_stop_seconds
            yield stop._replace(category="minor") if minor else stop


def cut_to(stops: Iterable[ControllerStop], stay: Spans) -> list[ControllerStop]:
    """Clip the stops to the time intervals in `stay`, dropping those wholly outside."""
    if stay is ALWAYS:
        return list(stops)
    stretches = stay.pairs()
    return [
        stop._replace(start=max(stop.start, start), end=min(stop.end, end))
        for stop in stops
        for start, end in stretches
        if stop.start < end and (stop.end > start or stop.start >= start)
    ]
