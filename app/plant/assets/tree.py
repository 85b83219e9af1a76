"""Walking the plant tree as it stands at any instant, and what an asset inherits through it.

A lineage is an asset and its ancestors, nearest first. A position is an asset that holds a
component. A timetable is the shifts worked over all time, and a `Spans` is a set of time intervals.
In an idle period an asset stands unused.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cached_property, reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple, Self, overload
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.base.instants import from_seconds, in_utc, now
from app.base.lookup import remembered
from app.plant.assets.history import PlantHistory, load_with_ancestors
from app.plant.assets.subtrees import ids_below, ids_ever_below, listed_below
from app.plant.assets.tables import Asset
from app.plant.calendars.timetable import Timetable
from app.plant.changes.dated_fields import FieldHistory
from app.plant.spans import ALWAYS, NEVER, Spans

__all__ = ["UTC_ZONE", "Placement", "Tree", "ids_below", "listed_below", "to_utc", "zone_of"]

UTC_ZONE = ZoneInfo("UTC")
_DATED_COLUMNS = ("parent_id", "calendar_id", "component_id")


class Placement(NamedTuple):
    """A stretch of time in which an asset keeps its ancestors, its component and its calendar."""

    start: float
    end: float
    lineage: list[Asset]
    """The asset, its parent, and so on up to the root."""
    component_id: int | None
    calendar_id: int | None
    """Its own, or the one that it inherits."""


class Tree:
    """Some of the plant's assets, with every ancestor that they have at any time.

    Methods answer for `instant` unless they say otherwise. Plain numbers for instants are seconds
    since 1970. The columns of the assets themselves always hold what is in force now.
    """

    def __init__(self, history: PlantHistory, at: datetime | float | None = None) -> None:
        at = now() if at is None else at
        self.instant = at.timestamp() if isinstance(at, datetime) else at
        self.assets = history.assets
        self._history = history
        self._lineages: dict[int, list[Asset]] = {}
        self._retirements: dict[int, datetime | None] = {}
        self._placements: dict[int, list[Placement]] = {}
        self._timetables: dict[int, Timetable] = {}

    @classmethod
    def of(cls, session: Session, assets: Iterable[Asset], at: datetime | None = None) -> Self:
        """Load the tree of `assets`, which must include all their present ancestors."""
        return cls(PlantHistory.load(session, assets), at)

    @classmethod
    def whole(cls, session: Session, at: datetime | None = None) -> Self:
        """Load every asset that has not been voided."""
        return cls.of(session, session.scalars(Asset.live()), at)

    @classmethod
    def above(
        cls, session: Session, asset_ids: Collection[int], at: datetime | None = None
    ) -> Self:
        """Load these assets and their ancestors."""
        return cls.of(session, load_with_ancestors(session, asset_ids), at)

    @classmethod
    def below(cls, session: Session, asset_id: int, at: datetime | None = None) -> Self:
        """Load this asset, all that is under it at any time, and the ancestors of them all."""
        return cls.above(session, ids_ever_below(session, asset_id), at)

    def at(self, instant: datetime | float) -> Self:
        """Return the same tree, answering for another instant."""
        view = type(self)(self._history, instant)
        view._placements, view._timetables = self._placements, self._timetables
        return view

    def before(self, instant: float, *, keep_idle: bool = False) -> Self:
        """Return the tree as if nothing had changed at or after this instant.

        With `keep_idle`, later idle periods are kept.
        """
        return type(self)(self._history.before(instant, keep_idle=keep_idle), self.instant)

    def changes_between(self, start: float, end: float) -> bool:
        """Tell whether a dated change or an idle period begins from `start` to `end` inclusive."""
        return self._history.changes_between(start, end)

    def __getitem__(self, asset_id: int) -> Asset:
        return self.assets[asset_id]

    def parent_id(self, asset_id: int) -> int | None:
        return self._value(asset_id, "parent_id")

    def component_id(self, asset_id: int) -> int | None:
        return self._value(asset_id, "component_id")

    def component_history(self, asset_id: int) -> FieldHistory:
        """Return the ids of the components that the position is recorded to hold over time."""
        history = self._history.fields.get((asset_id, "component_id"))
        return history or FieldHistory([-math.inf], [self.assets[asset_id].component_id])

    def component_since(self, asset_id: int) -> datetime | None:
        """Find when the position last changed its component; None if it has not so far."""
        starts = self.component_history(asset_id).starts[1:]
        return max((from_seconds(at) for at in starts if at <= self.instant), default=None)

    def lineage(self, asset_id: int) -> list[Asset]:
        """List the asset, its parent, and so on up to the root."""
        if asset_id not in self._lineages:
            parent_id = self.parent_id(asset_id)
            above = [] if parent_id is None else self.lineage(parent_id)
            self._lineages[asset_id] = [self.assets[asset_id], *above]
        return self._lineages[asset_id]

    @cached_property
    def _children(self) -> dict[int | None, list[Asset]]:
        children = defaultdict(list)
        for asset_id in sorted(self.assets):
            children[self.parent_id(asset_id)].append(self.assets[asset_id])
        return children

    def children(self, asset_id: int | None) -> list[Asset]:
        """List the loaded children in the order they were created. The roots are under `None`."""
        return self._children.get(asset_id, [])

    def descendants(self, asset_id: int) -> list[Asset]:
        """List the asset and all loaded under it, each before its children."""
        below = [asset for child in self.children(asset_id) for asset in self.descendants(child.id)]
        return [self.assets[asset_id], *below]

    def line_of(self, asset_id: int) -> Asset | None:
        """Return the production line that the asset is, or is under; None if there is none."""
        return next((above for above in self.lineage(asset_id) if above.kind == "line"), None)

    def calendar_id(self, asset_id: int) -> int | None:
        """Find the asset's own calendar, or else the nearest ancestor's."""
        kept = (self._value(above.id, "calendar_id") for above in self.lineage(asset_id))
        return next(filter(None, kept), None)

    def zone(self, asset_id: int) -> ZoneInfo:
        """Find the nearest time zone up the tree, or else the calendar's, or else UTC."""
        if name := next(filter(None, (above.timezone for above in self.lineage(asset_id))), None):
            return ZoneInfo(name)
        calendar_id = self.calendar_id(asset_id)
        return self._history.timetables[calendar_id].zone if calendar_id else UTC_ZONE

    def zones(self, asset_id: int) -> FieldHistory:
        """Return the asset's time zone over time."""
        starts = [placement.start for placement in self.placements(asset_id)]
        return FieldHistory(starts, [self.at(start).zone(asset_id) for start in starts])

    def observed_since(self, asset_id: int) -> datetime | None:
        """Return when the asset's records begin: its own date, or else the nearest ancestor's.

        The ancestors are those that it had before any move.
        """
        lineage = self.placements(asset_id)[0].lineage
        return next(filter(None, (above.observed_since for above in lineage)), None)

    def dated_by(self, asset_id: int) -> Asset | None:
        """Find the asset itself, or its nearest original ancestor, that has `in_service_since`."""
        lineage = self.placements(asset_id)[0].lineage
        return next((above for above in lineage if above.in_service_since), None)

    def retired_at(self, asset_id: int) -> datetime | None:
        """Return when the asset, or an ancestor it then had, was or will be retired; else None.

        One that has since been moved out of a retired ancestor was only idle.
        """
        if asset_id not in self._retirements:
            self._retirements[asset_id] = self._retirement(asset_id)
        return self._retirements[asset_id]

    def is_retired(self, asset_id: int, at: datetime | None = None) -> bool:
        """Tell whether the asset has been retired by `at`, or else by the tree's own instant."""
        retired_at, until = self.retired_at(asset_id), at.timestamp() if at else self.instant
        return retired_at is not None and retired_at.timestamp() <= until

    def _retirement(self, asset_id: int) -> datetime | None:
        """Work out `retired_at`, going back through the asset's placements."""
        retired = None
        for placement in reversed(self.placements(asset_id)):
            since = _retired_from(placement)
            if placement.end <= self.instant and (
                retired is None or retired > placement.end or since >= placement.end
            ):
                break
            if since < placement.end:
                retired = since
        return None if retired is None else from_seconds(retired)

    def idle_time(self, asset_ids: Iterable[int]) -> Spans:
        """Return the union of these assets' own idle periods, without those of their ancestors."""
        idle = self._history.idle
        return reduce(or_, (idle[asset_id] for asset_id in asset_ids if asset_id in idle), NEVER)

    def timetable(self, asset_id: int) -> Timetable:
        """Return the shifts that the asset works over all time, less its idle periods."""
        if asset_id not in self._timetables:
            self._timetables[asset_id] = self._timetable(asset_id)
        return self._timetables[asset_id]

    def placements(self, asset_id: int) -> list[Placement]:
        """Split all time into the periods in which the asset's `Placement` stays the same."""
        if asset_id not in self._placements:
            placements: list[Placement] = []
            for start, end in pairwise([-math.inf, *self.instants_above(asset_id), math.inf]):
                then = self.at(start) if self._history.fields else self
                state = (
                    then.lineage(asset_id),
                    then.component_id(asset_id),
                    then.calendar_id(asset_id),
                )
                if placements and placements[-1][2:] == state:
                    placements[-1] = placements[-1]._replace(end=end)
                else:
                    placements.append(Placement(start, end, *state))
            self._placements[asset_id] = placements
        return self._placements[asset_id]

    def placement_at(self, asset_id: int, instant: float) -> Placement:
        """Return the asset's ancestors, component and calendar at an instant."""
        return next(placement for placement in self.placements(asset_id) if instant < placement.end)

    def change_instants(self, asset_id: int) -> list[float]:
        """List when the asset's ancestors, component or calendar change, past and to come."""
        return [placement.start for placement in self.placements(asset_id)[1:]]

    def timetable_changes(self, asset_id: int) -> list[float]:
        """List when a dated change of the asset or of its calendars may alter its shifts."""
        kept = (self._kept_during(placement) for placement in self.placements(asset_id))
        return [*self.change_instants(asset_id), *(at for table in kept for at in table.changes)]

    def instants_above(self, asset_id: int) -> list[float]:
        """List when the asset, or any ancestor it ever has, has a dated change. Safe on a cycle."""
        fields = self._history.fields
        instants: set[float] = set()
        seen, unread = set(), {asset_id} if fields else set()
        while unread:
            seen.add(reading := unread.pop())
            for column in _DATED_COLUMNS:
                if history := fields.get((reading, column)):
                    instants.update(history.starts[1:])
            moves = fields.get((reading, "parent_id"))
            parents = moves.values if moves else [self.assets[reading].parent_id]
            unread |= {parent for parent in parents if parent} - seen
        return sorted(instants)

    def stays_above(self, asset_id: int) -> dict[int, Spans]:
        """Map each asset that is ever an ancestor to the time for which it is."""
        placements = self.placements(asset_id)
        stays = defaultdict(list)
        for placement in placements:
            for above in placement.lineage[1:]:
                stays[above.id].append(placement[:2])
        return {
            above_id: ALWAYS if len(stretches) == len(placements) else Spans.of(stretches)
            for above_id, stretches in stays.items()
        }

    def stays_below(self, asset_id: int) -> dict[int, Spans]:
        """Map the asset, and each loaded one that is ever under it, to the time for which it is."""
        if not self._history.fields:
            return {asset.id: ALWAYS for asset in self.descendants(asset_id)}
        stays, unread = {asset_id: ALWAYS}, list(self.stays_of_children(asset_id))
        while unread:
            below_id = unread.pop()
            if below_id not in stays:
                stays[below_id] = self.stays_above(below_id).get(asset_id, Spans.of())
                unread += self.stays_of_children(below_id)
        return {below_id: spans for below_id, spans in stays.items() if len(spans)}

    def stays_of_children(self, asset_id: int) -> dict[int, Spans]:
        """Map each loaded asset that is ever a child of this one to the time for which it is."""
        return self._child_stays.get(asset_id, {})

    @cached_property
    def _child_stays(self) -> dict[int, dict[int, Spans]]:
        """For each parent, the time for which each loaded asset is its child."""
        stays: dict[int, dict[int, Spans]] = defaultdict(dict)
        for child_id in sorted(self.assets):
            if moves := self._history.fields.get((child_id, "parent_id")):
                for parent_id in set(moves.values):
                    stays[parent_id][child_id] = moves.spans_of(parent_id)
            elif parent_id := self.assets[child_id].parent_id:
                stays[parent_id][child_id] = ALWAYS
        return stays

    def _value(self, asset_id: int, column: str) -> int | None:
        """Return the value that one of an asset's dated columns has at `instant`."""
        history = self._history.fields.get((asset_id, column))
        value: int | None = (
            history.at(self.instant) if history else getattr(self.assets[asset_id], column)
        )
        return value

    def _timetable(self, asset_id: int) -> Timetable:
        """Join the timetables of the asset's placements, leaving out its idle time.

        Time under a retired ancestor counts as idle, except in the last placement.
        """
        placements, idle = self.placements(asset_id), self._history.idle
        if len(placements) == 1 and not any(above.id in idle for above in placements[0].lineage):
            return self._kept_during(placements[0])
        parts = []
        for placement in placements:
            stood = self.idle_time(above.id for above in placement.lineage)
            if placement is not placements[-1]:
                stood |= Spans.of([(_retired_from(placement), math.inf)])
            running = Spans.of([placement[:2]]) - stood
            kept = self._kept_during(placement)
            parts += [(start, end, kept) for start, end in running.pairs()]
        return Timetable.spliced(self._kept_during(placements[-1]).zone, parts)

    def _kept_during(self, placement: Placement) -> Timetable:
        """Return the timetable of a placement: its calendar, or else round the clock."""
        if placement.calendar_id:
            return self._history.timetables[placement.calendar_id]
        name = next(filter(None, (above.timezone for above in placement.lineage)), None)
        return Timetable.round_the_clock(ZoneInfo(name) if name else UTC_ZONE)


def _retired_from(placement: Placement) -> float:
    """Return the earliest retirement in a placement's lineage, or infinity if there is none.

    A retirement before the placement's start counts as at its start.
    """
    dates = [above.retired_at.timestamp() for above in placement.lineage if above.retired_at]
    return max(min(dates, default=math.inf), placement.start)


def zone_of(session: Session, asset: Asset | None, at: datetime | None = None) -> ZoneInfo:
    """Return the asset's time zone, now or `at` an instant.

    For no asset, it is the zone that all the plant's roots share, or else UTC.
    """
    known = remembered(session)
    key = ("zone", asset and asset.id)
    if key not in known:
        if asset is None:
            roots = session.scalars(Asset.live().where(Asset.parent_id.is_(None))).all()
            tree = Tree.of(session, roots)
            zones = {tree.zone(root.id) for root in roots}
            known[key] = FieldHistory([-math.inf], [zones.pop() if len(zones) == 1 else UTC_ZONE])
        else:
            known[key] = Tree.above(session, [asset.id]).zones(asset.id)
    history: FieldHistory = known[key]
    if len(history.values) > 1:
        at = at or now()
        zone: ZoneInfo = history.at(at.replace(tzinfo=at.tzinfo or UTC_ZONE).timestamp())
    else:
        zone = history.values[0]
    return zone


@overload
def to_utc(session: Session, asset: Asset | None, instant: datetime, field: str) -> datetime: ...
@overload
def to_utc(session: Session, asset: Asset | None, instant: None, field: str) -> None: ...
def to_utc(
    session: Session, asset: Asset | None, instant: datetime | None, field: str
) -> datetime | None:
    """Return the instant in UTC. One without an offset is read in the zone the asset had then.

    `field` is the input that an error names.
    """
    if instant is None:
        return None
    return in_utc(instant, UTC_ZONE if instant.tzinfo else zone_of(session, asset, instant), field)
