"""The lives of a set of positions, with the ages that serials carry between them.

A *position* is a place in a machine that holds one part. A *life* is a stretch of one part's
running time that ends in a failure or is censored. A *serial* is a part with a serial number, and a
*stay* is its time in one position. A report *renews* a position if it starts a new life there, as a
replacement does.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy.orm import Session

from app.analysis.lives.components import HeldComponents, part_events
from app.analysis.lives.life import LifeRecord
from app.analysis.lives.starts import start_givers
from app.analysis.lives.walk import PositionFacts, walk
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timelines
from app.history.parts.installations import Installation, SerialHistory, serial_histories_through
from app.plant.assets.tree import Tree


def _seconds(instant: datetime | None) -> float | None:
    return None if instant is None else instant.timestamp()


class Lives:
    """Works out the lives of `asset_ids`, from records loaded in a fixed number of queries.

    With `settled`, a stop that is still open does not count as downtime.
    """

    def __init__(
        self,
        session: Session,
        asset_ids: Collection[int],
        as_of: datetime,
        *,
        settled: bool = False,
    ) -> None:
        self._stays: dict[int, list[tuple[SerialHistory, Installation]]] = defaultdict(list)
        visited = set(asset_ids)
        for history in serial_histories_through(session, asset_ids).values():
            for stay in history.installations:
                visited.add(stay.asset_id)
                if not stay.carried:
                    self._stays[stay.asset_id].append((history, stay))
        self.tree = Tree.above(session, visited, as_of)
        self.timelines = Timelines(session, self.tree, as_of, settled=settled)
        self._part_events = part_events(session, self.tree, asset_ids)
        self._start_givers = start_givers(session, self.timelines, asset_ids)
        for asset_id, giver in self._start_givers.items():
            self.timelines.inherited_starts[asset_id] = _seconds(giver.in_service_since) or 0.0

    def of(self, asset_id: int, until: float | None = None) -> LifeRecord:
        """Work out a position's lives. One still running counts to `until`, by default `as_of`."""
        asset, timeline = self.tree[asset_id], self.timelines[asset_id]
        retired_at = self.tree.retired_at(asset_id)
        giver = self._start_givers.get(asset_id)
        position = PositionFacts(
            asset_id=asset_id,
            in_service_since=_seconds((giver or asset).in_service_since),
            observed_since=_seconds(self.tree.observed_since(asset_id)),
            retired_at=retired_at.timestamp() if retired_at else math.inf,
            hidden_failures=asset.hidden_failures,
            removals=self._removals(asset_id),
            age_on_fitting=lambda report: self._age_on_fitting(asset_id, report),
            components=self._components(asset_id),
            start_inherited_from=giver.code if giver else None,
        )
        until = self.timelines.as_of if until is None else until
        return walk(position, timeline, self.timelines.clock(asset_id), until)

    def milestones(self, asset_id: int) -> list[float]:
        """List the instants, other than reports, at which the position's lives or state change.

        They are its retirement, the removals of serials, the changes of component, and any change
        of the asset that is dated after `as_of`.
        """
        leavings = [stay.removed_at for _, stay in self._stays[asset_id]]
        endings = [at.timestamp() for at in (self.tree.retired_at(asset_id), *leavings) if at]
        if not (changes := self.tree.change_instants(asset_id)):
            return endings
        endings += [at for at in self._components(asset_id).changes if at < math.inf]
        return endings + [at for at in changes if at > self.timelines.as_of]

    def hours_since_overhaul(self, asset_id: int, at: float) -> float | None:
        """Return the hours since overhaul of the serial in the position at `at`; None if none is.

        A report that renews the position and leaves the serial in place does not reset them.
        """
        for history, stay in self._stays[asset_id]:
            if stay.installed_at.timestamp() <= at < (_seconds(stay.removed_at) or math.inf):
                return self._hours_run(history, at, in_place_renewals=False)
        return None

    def _components(self, asset_id: int) -> HeldComponents:
        """Work out which component the position held at each time."""
        recorded, events = (
            self.tree.component_history(asset_id),
            self._part_events.get(asset_id, ()),
        )
        return HeldComponents(recorded, events, self.timelines[asset_id].detailed_reports)

    def _removals(self, asset_id: int) -> list[float]:
        """List when a serial left the position and nothing took its place."""
        left = [_seconds(stay.removed_at) for _, stay in self._stays[asset_id]]
        if not left:
            return []
        fitted = [report for report in self.timelines[asset_id].detailed_reports if report.installs]
        # A fitting that renews nothing only puts a part back, or names the one already there.
        put_back = max((report.end for report in fitted if not report.renews), default=-math.inf)
        refilled = {report.end for report in fitted}
        return [at for at in left if at and at > put_back and at not in refilled]

    def _age_on_fitting(self, asset_id: int, report: Report) -> float:
        """Find the hours that the serial which a report fits had already run."""
        for history, stay in self._stays[asset_id]:
            fitted_at = stay.installed_at.timestamp()
            if stay.intervention_id == report.id or fitted_at == report.end:
                return self._hours_run(history, fitted_at, in_place_renewals=True)
        return 0.0

    def _hours_run(self, history: SerialHistory, until: float, *, in_place_renewals: bool) -> float:
        """Sum a serial's operating hours up to `until`, since its last overhaul or since new.

        With `in_place_renewals`, a report that renews its position and fits no part resets them
        too.
        """
        overhauls = [at.timestamp() for at in history.overhauls if at.timestamp() <= until]
        renewed = max(overhauls, default=-math.inf)
        hours = 0.0 if overhauls else history.initial_hours
        for stay in history.installations:
            start = max(stay.installed_at.timestamp(), renewed)
            end = min(_seconds(stay.removed_at) or math.inf, until)
            if end <= start:
                continue
            for report in (
                self.timelines[stay.asset_id].detailed_reports if in_place_renewals else ()
            ):
                if report.renews and not report.installs and start < report.end < end:
                    hours, start = 0.0, report.end
            hours += self.timelines.clock(stay.asset_id).hours_between(start, end)
        return round(hours, 6)
