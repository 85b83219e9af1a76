"""The reports, breakdowns, downtime and operating clock of a set of assets.

An asset's *clock* turns instants into operating hours. A *placement* is a stretch of time in which
an asset keeps the same ancestors (its `lineage`), component and calendar. A meter's *pace* is the
hours that it gains per hour of shift.
"""

import math
from datetime import datetime
from functools import cache, partial

from sqlalchemy.orm import Session

from app.analysis.timeline.loading import (
    load_failures,
    load_logged_stops,
    load_readings,
    load_reports,
)
from app.analysis.timeline.plain_inspections import NO_INSPECTIONS
from app.analysis.timeline.timeline import Timeline
from app.base.instants import DAY
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Placement, Tree
from app.plant.clock import Clock, Pace
from app.plant.readings.meter import Meter
from app.plant.spans import Spans

_PACE_OUTDATED_AFTER = 365 * DAY
"""A meter that went unread for so long while other records came in says nothing of the future."""


class Timelines:
    """Loads the records of every asset in `tree`, in a fixed number of queries.

    A stop that is still open counts as downtime up to `as_of`. With `settled` it is left out, so
    that the results change only when the records do, and not as `as_of` advances.
    """

    def __init__(
        self, session: Session, tree: Tree, as_of: datetime, *, settled: bool = False
    ) -> None:
        """Load the reports, failures, readings and logged stops; the rest is derived on demand."""
        self.as_of = as_of.timestamp()
        self.tree = tree.at(as_of)
        self.inherited_starts: dict[int, float] = {}
        """When positions without a date began. Fill it in before asking for their clocks."""
        self._settled = settled
        self._reports, self._plain_inspections = load_reports(session, tree, self.as_of)
        self._failures = load_failures(session, tree)
        self._readings = load_readings(session, tree)
        self._logged = load_logged_stops(session, logs) if (logs := _logs_in_clocks(tree)) else {}
        self._timelines: dict[int, Timeline] = {}
        self._own_downtime: dict[int, Spans] = {}
        self._downtime: dict[int, Spans] = {}
        self._clocks: dict[int, Clock] = {}
        self._split_meters: dict[int, Meter] = {}
        self._unchanged_from = cache(partial(self.tree.before, keep_idle=True))
        self._meter_paces: dict[int, float | None] = {}

    def __getitem__(self, asset_id: int) -> Timeline:
        if asset_id not in self._timelines:
            self._timelines[asset_id] = Timeline.as_known_at(
                self.as_of,
                self._reports.pop(asset_id, []),
                self._plain_inspections.pop(asset_id, NO_INSPECTIONS),
                self._failures.pop(asset_id, []),
                self._readings.pop(asset_id, []),
            )
        return self._timelines[asset_id]

    def own_downtime(self, asset_id: int) -> Spans:
        """Return the downtime recorded on this very asset, inside shifts or not."""
        if asset_id not in self._own_downtime:
            open_until = -math.inf if self._settled else self.as_of
            self._own_downtime[asset_id] = self[asset_id].downtime(open_until)
        return self._own_downtime[asset_id]

    def downtime_above(self, asset_id: int) -> Spans:
        """Return the downtime recorded on the asset's ancestors, each while it was one."""
        first, *later = self.tree.placements(asset_id)
        if not later:
            return self.downtime(first.lineage[1].id) if first.lineage[1:] else Spans.of()
        stays = self.tree.stays_above(asset_id).items()
        return Spans.covered_by(self.own_downtime(above_id) & stay for above_id, stay in stays)

    def downtime(self, asset_id: int) -> Spans:
        """Return the downtime recorded on the asset or on an ancestor."""
        if asset_id not in self._downtime:
            self._downtime[asset_id] = self.own_downtime(asset_id) | self.downtime_above(asset_id)
        return self._downtime[asset_id]

    def clock(self, asset_id: int) -> Clock:
        """Return the asset's operating clock. Its zero is arbitrary: use differences of hours."""
        if asset_id not in self._clocks:
            self._clocks[asset_id] = self.clock_from(asset_id, self._first_instant(asset_id))
        return self._clocks[asset_id]

    def clock_from(self, asset_id: int, start: float) -> Clock:
        """Build a clock that shows zero at `start`, which may precede the asset's records."""
        halted = self.downtime(asset_id)
        if self._logged:
            halted |= self._logged_stops(asset_id)
        timetable, end = self.tree.timetable(asset_id), self[asset_id].last
        return Clock(timetable, start, end, halted, self._meters(asset_id))

    def planning_clock(
        self, asset_id: int, start: float | None = None, *, for_children: bool = False
    ) -> Clock:
        """Return the clock with which to turn ages into future dates.

        It agrees with `clock`, or with `clock_from` if `start` is given, up to the asset's last
        record. After that and the last reading, it runs at the pace that the meter lately showed.
        With `for_children` that pace holds from the last reading, as it does for a child.
        """
        paces = self._paces(asset_id, -math.inf if for_children else self._recorded_until(asset_id))
        clock = self.clock(asset_id) if start is None else self.clock_from(asset_id, start)
        return clock.at_paces(paces)

    def _logged_stops(self, asset_id: int) -> Spans:
        """Return the controllers' stops that halt the asset's clock, up to `as_of`."""
        return Spans.covered_by(
            self._logged[logger.id].within(placement.start, min(placement.end, self.as_of))
            for placement in self.tree.placements(asset_id)
            if any(above.stops_halt_clock for above in placement.lineage)
            for logger in placement.lineage
            if logger.id in self._logged
        )

    def _metered(self, placement: Placement) -> list[Asset]:
        """List the assets whose meters count in a placement, nearest first.

        An ancestor's meter counts for all below it that keep the same calendar.
        """
        metered = [above for above in placement.lineage if self[above.id].readings]
        return [
            above
            for above in metered
            if self.tree.placement_at(above.id, placement.start).calendar_id
            == placement.calendar_id
        ]

    def _meters(self, asset_id: int) -> list[Meter]:
        """List the meters that count for the asset, each cut to the time for which it does."""
        meters = []
        for placement in self.tree.placements(asset_id):
            for above in reversed(self._metered(placement)):
                if above.id != asset_id:
                    between = placement.lineage[: placement.lineage.index(above)]
                    idle = self.tree.idle_time(below.id for below in between)
                    meter = self._split_meter(above.id)
                    if len(idle) or placement[:2] != (-math.inf, math.inf):
                        counts = Spans.of([placement[:2]]) - idle
                        meter = meter.cut(counts, self.tree.timetable(above.id))
                    meters.append(meter)
        return [*meters, self._split_meter(asset_id)] if self[asset_id].readings else meters

    def _split_meter(self, asset_id: int) -> Meter:
        """Return the asset's own meter, with its hours split at each change of its timetable."""
        if asset_id not in self._split_meters:
            self._split_meters[asset_id] = self[asset_id].meter.split(
                self.tree.timetable_changes(asset_id),
                lambda change: self._unchanged_from(change).timetable(asset_id),
            )
        return self._split_meters[asset_id]

    def _recorded_until(self, asset_id: int) -> float:
        """Find the last instant so far that a record of the asset, or one of its dates, names."""
        tree = self.tree
        dates = (
            tree[asset_id].in_service_since,
            tree.observed_since(asset_id),
            tree.component_since(asset_id),
        )
        return max([self[asset_id].last, *(date.timestamp() for date in dates if date)])

    def _paces(self, asset_id: int, recorded_until: float) -> list[Pace]:
        """List, for each placement, the pace at which to project the asset's future hours.

        It is the pace of the nearest meter still in use, and applies from the later of
        `recorded_until` and the last reading. A placement with no such meter is left out.
        """
        paces = []
        for placement in self.tree.placements(asset_id):
            metered = [
                above for above in self._metered(placement) if len(self[above.id].meter.ends)
            ]
            read_until = [self[above.id].meter.ends[-1] for above in metered]
            start = max([placement.start, recorded_until, *read_until])
            for above, last_read in zip(metered, read_until, strict=True):
                in_use = recorded_until - last_read < _PACE_OUTDATED_AFTER
                if start < placement.end and in_use and (factor := self._meter_pace(above.id)):
                    paces.append(Pace(start, placement.end, factor))
                    break
        return paces

    def _meter_pace(self, asset_id: int) -> float | None:
        """Return the hours that the asset's meter lately gained per hour of shift, if known."""
        if asset_id not in self._meter_paces:
            self._meter_paces[asset_id] = self[asset_id].meter.pace(self.tree.timetable(asset_id))
        return self._meter_paces[asset_id]

    def _first_instant(self, asset_id: int) -> float:
        """Find the earliest instant at which one of the asset's lives can have begun."""
        dates = (self.tree[asset_id].in_service_since, self.tree.observed_since(asset_id))
        return min(
            self.as_of,
            self[asset_id].first,
            self.inherited_starts.get(asset_id, math.inf),
            *(date.timestamp() for date in dates if date),
            *self.tree.component_history(asset_id).starts[1:2],
        )


def _logs_in_clocks(tree: Tree) -> set[int]:
    """Find the assets whose logged stops may halt a clock: all above or below one that opts in."""
    opted = [asset.id for asset in tree.assets.values() if asset.stops_halt_clock]
    below = {below_id for asset_id in opted for below_id in tree.stays_below(asset_id)}
    return below.union(*(tree.stays_above(asset_id) for asset_id in opted))
