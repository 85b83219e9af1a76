"""One asset's planned time, split by what stopped it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy.orm import Session

from app.analysis.availability.redundancy import RequiredTime
from app.analysis.availability.stoppages import stoppages_of
from app.analysis.availability.windows import Bounds, RequestedPeriod, Stopwatch, service_of
from app.analysis.oee.logs import ControllerStop, Counts, load_stops, logged_span
from app.analysis.oee.schemas import StoppedHours
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.ratings.rules import ratings_of
from app.plant.spans import Spans

MINOR_STOP_SECONDS = 300.0
FAULTS = ("machine", "unclassified")
_DEFAULT_REACH = 366 * DAY


def logged_bounds(session: Session, tree: Tree, asset: Asset, window: RequestedPeriod) -> Bounds:
    """An edge that is left out follows the logs, back to a year before their end at most."""
    bounds = window.settled(session, asset).within(*service_of(tree, asset.id))
    below = [one.id for one in tree.descendants(asset.id)]
    first, last = logged_span(session, below, bounds) or (bounds.start, bounds.end)
    if window.end is None:
        bounds = bounds.within(bounds.start, last)
    return bounds if window.start else bounds.within(max(first, bounds.end - _DEFAULT_REACH))


class Production:
    """The counts, stops and scheduled time of one asset, from which any part of it is read."""

    def __init__(
        self, session: Session, timelines: Timelines, asset: Asset, bounds: Bounds
    ) -> None:
        self.asset, self.timelines, self.tree = asset, timelines, timelines.tree
        self.covered = covered = bounds.within(*service_of(self.tree, asset.id))
        rating = ratings_of(session, [asset.id]).get(asset.id)
        self.target = rating.target_parts_per_hour if rating else None
        cycle = None
        if rating and rating.ideal_cycle_seconds:
            cycle = rating.ideal_cycle_seconds / rating.machines
        self.counts = counts = Counts(session, asset.id, covered, cycle)
        # A count that crosses an edge is shared by run time, so the time beyond matters too.
        start = float(counts.starts.min(initial=covered.start))
        end = float(counts.ends.max(initial=covered.end))
        self._reach = replace(covered, start=start, end=end)
        self.below = self.tree.descendants(asset.id)
        self._above = self.tree.lineage(asset.id)[1:]
        self.stops = load_stops(session, [a.id for a in self.below + self._above], self._reach)
        shifts = self.tree.timetable(asset.id).spans(start, end)
        overtime = (Stopwatch(shifts).hours(counts.starts, counts.ends) == 0) & counts.made_any
        self.scheduled = shifts | Spans.merged(counts.starts[overtime], counts.ends[overtime])

    def split(self, minor_stop_seconds: float) -> dict[str, Spans]:
        """The scheduled time under each field of `StoppedHours`, and the rest as `working`."""
        duties = RequiredTime(self.tree, self._reach.start, self._reach.end)
        recorded: dict[str, dict[int, list[tuple[float, float]]]] = {
            category: defaultdict(list) for category in StoppedHours.model_fields
        }
        for one in self.below:
            for stop in self._stops_on(one, minor_stop_seconds):
                recorded[stop.category][one.id].append(stop[:2])
        for one in self._above:
            for stop in self._stops_on(one, minor_stop_seconds):
                category = "planned" if stop.category == "planned" else "from_above"
                recorded[category][self.asset.id].append(stop[:2])
        # Categories are added in turn, so a spare machine's fault takes no other stop's time.
        so_far = {one.id: Spans.of() for one in self.below}
        left, split = self.scheduled, {}
        for category, by_asset in recorded.items():
            for asset_id, stretches in by_asset.items():
                so_far[asset_id] |= Spans.of(stretches)
            down = duties.down(self.asset.id, so_far.__getitem__) if by_asset else Spans.of()
            split[category], left = left & down, left - down
        return split | {"working": left}

    def reported(self, asset: Asset) -> Iterator[ControllerStop]:
        """What the reports on this very asset say stopped it, as if it had been logged."""
        for one in stoppages_of(self.timelines[asset.id]):
            if one.stops_asset and one.end >= self._reach.start:
                category = "machine" if one.is_failure else "maintenance"
                end = min(one.end, self.timelines.as_of)
                yield ControllerStop(one.start, end, category, one.cause or "")

    def _stops_on(self, asset: Asset, minor_stop_seconds: float) -> Iterator[ControllerStop]:
        yield from self.reported(asset)
        for stop in self.stops.get(asset.id, ()):
            minor = stop.category in FAULTS and stop.end - stop.start < minor_stop_seconds
            yield stop._replace(category="minor") if minor else stop
