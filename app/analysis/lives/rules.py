"""The lives of a set of positions, with the ages that serials carry between them."""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy.orm import Session

from app.analysis.lives.life import LifeRecord
from app.analysis.lives.walk import PositionFacts, walk
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timelines
from app.history.parts.installations import Installation, SerialHistory, serial_histories_through
from app.plant.assets.tree import Tree


def _seconds(instant: datetime | None) -> float | None:
    return None if instant is None else instant.timestamp()


class Lives:
    """Loads all that the lives of `asset_ids` rest on, in a fixed number of queries."""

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
        for career in serial_histories_through(session, asset_ids).values():
            for stay in career.installations:
                visited.add(stay.asset_id)
                if not stay.carried:
                    self._stays[stay.asset_id].append((career, stay))
        self.tree = Tree.above(session, visited)
        self.timelines = Timelines(session, self.tree, as_of, settled=settled)

    def of(self, asset_id: int, until: float | None = None) -> LifeRecord:
        """A life still running counts as far as `until`, by default the instant asked about."""
        asset, timeline = self.tree[asset_id], self.timelines[asset_id]
        retired_at = self.tree.retired_at(asset_id)
        position = PositionFacts(
            asset_id,
            _seconds(asset.in_service_since),
            _seconds(self.tree.observed_since(asset_id)),
            retired_at.timestamp() if retired_at else math.inf,
            asset.hidden_failures,
            self._removals(asset_id),
            lambda report: self._age_on_fitting(asset_id, report),
        )
        until = self.timelines.as_of if until is None else until
        return walk(position, timeline, self.timelines.clock(asset_id), until)

    def milestones(self, asset_id: int) -> list[float]:
        """The instants, past or to come, at which the position changes without a report."""
        leavings = [stay.removed_at for _, stay in self._stays[asset_id]]
        return [at.timestamp() for at in (self.tree.retired_at(asset_id), *leavings) if at]

    def hours_since_overhaul(self, asset_id: int, at: float) -> float | None:
        """What the serial now in the position had run by `at`, whatever the reports renewed."""
        for career, stay in self._stays[asset_id]:
            if stay.installed_at.timestamp() <= at < (_seconds(stay.removed_at) or math.inf):
                return self._hours_run(career, at, in_place_renewals=False)
        return None

    def _removals(self, asset_id: int) -> list[float]:
        left = [_seconds(stay.removed_at) for _, stay in self._stays[asset_id]]
        if not left:
            return []
        fitted = [report for report in self.timelines[asset_id].reports if report.installs]
        # A fitting that renews nothing only puts a part back, or names the one already there.
        put_back = max((report.end for report in fitted if not report.renews), default=-math.inf)
        refilled = {report.end for report in fitted}
        return [at for at in left if at and at > put_back and at not in refilled]

    def _age_on_fitting(self, asset_id: int, report: Report) -> float:
        for career, stay in self._stays[asset_id]:
            if stay.installed_at.timestamp() == report.end:
                return self._hours_run(career, report.end, in_place_renewals=True)
        return 0.0

    def _hours_run(self, career: SerialHistory, until: float, *, in_place_renewals: bool) -> float:
        """A serial's hours since it was last made new, summed over its positions' clocks."""
        overhauls = [at.timestamp() for at in career.overhauls if at.timestamp() <= until]
        renewed = max(overhauls, default=-math.inf)
        hours = 0.0 if overhauls else career.initial_hours
        for stay in career.installations:
            start = max(stay.installed_at.timestamp(), renewed)
            end = min(_seconds(stay.removed_at) or math.inf, until)
            if end <= start:
                continue
            for report in self.timelines[stay.asset_id].reports if in_place_renewals else ():
                if report.renews and not report.installs and start < report.end < end:
                    hours, start = 0.0, report.end
            hours += self.timelines.clock(stay.asset_id).hours_between(start, end)
        return round(hours, 6)
