"""Walking the plant tree, and what an asset inherits through it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cached_property
from typing import Any, Self, overload
from zoneinfo import ZoneInfo

from sqlalchemy import BindParameter, Select, select
from sqlalchemy.orm import Session

from app.base.instants import in_utc
from app.base.lookup import id_list, remembered
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.calendars.timetable import Timetable

UTC_ZONE = ZoneInfo("UTC")


def ids_below(*asset_ids: int) -> Select[int]:
    """A subquery: these assets and all under them."""
    assets = Asset.__table__
    below = select(assets.c.id).where(assets.c.id.in_(id_list(asset_ids))).cte(recursive=True)
    children = select(assets.c.id).join(below, assets.c.parent_id == below.c.id)
    return select(below.union(children.where(assets.c.voided_at.is_(None))).c.id)


def listed_below(session: Session, asset_id: int) -> BindParameter[Any]:
    """`ids_below`, fetched, for a query on a long table.

    PostgreSQL cannot tell how few ids a recursive subquery will give, and would read every row.
    """
    return id_list(session.scalars(ids_below(asset_id)).all())


def _ids_above(asset_ids: Collection[int]) -> Select[int]:
    assets = Asset.__table__
    links = select(assets.c.id, assets.c.parent_id)
    above = links.where(assets.c.id.in_(id_list(asset_ids))).cte(recursive=True)
    return select(above.union(links.join(above, assets.c.id == above.c.parent_id)).c.id)


class Tree:
    """Some of the plant's assets, always with all their ancestors, loaded in two queries."""

    def __init__(self, session: Session, assets: Iterable[Asset]) -> None:
        self.assets = {asset.id: asset for asset in assets}
        used = {asset.calendar_id for asset in self.assets.values() if asset.calendar_id}
        calendars = session.scalars(select(Calendar).where(Calendar.id.in_(used))) if used else ()
        self._timetables = {calendar.id: Timetable.of(calendar) for calendar in calendars}

    @classmethod
    def whole(cls, session: Session) -> Self:
        return cls(session, session.scalars(Asset.live()))

    @classmethod
    def above(cls, session: Session, asset_ids: Collection[int]) -> Self:
        """These assets and their ancestors."""
        query = select(Asset).where(Asset.id.in_(_ids_above(asset_ids)))
        return cls(session, session.scalars(query))

    @classmethod
    def below(cls, session: Session, asset_id: int) -> Self:
        """This asset, all under it, and its ancestors."""
        return cls.above(session, session.scalars(ids_below(asset_id)).all())

    def __getitem__(self, asset_id: int) -> Asset:
        return self.assets[asset_id]

    def lineage(self, asset_id: int) -> list[Asset]:
        """The asset, its parent, and so on up to the root."""
        lineage = [self.assets[asset_id]]
        while lineage[-1].parent_id is not None:
            lineage.append(self.assets[lineage[-1].parent_id])
        return lineage

    @cached_property
    def _children(self) -> dict[int | None, list[Asset]]:
        children = defaultdict(list)
        for asset in sorted(self.assets.values(), key=lambda asset: asset.id):
            children[asset.parent_id].append(asset)
        return children

    def children(self, asset_id: int | None) -> list[Asset]:
        """Those that are loaded, in the order they were created. The roots are under `None`."""
        return self._children.get(asset_id, [])

    def descendants(self, asset_id: int) -> list[Asset]:
        """The asset and all loaded under it, each before its children."""
        below = [one for child in self.children(asset_id) for one in self.descendants(child.id)]
        return [self.assets[asset_id], *below]

    def line_of(self, asset_id: int) -> Asset | None:
        return next((one for one in self.lineage(asset_id) if one.kind == "line"), None)

    def calendar_id(self, asset_id: int) -> int | None:
        return next((one.calendar_id for one in self.lineage(asset_id) if one.calendar_id), None)

    def timetable(self, asset_id: int) -> Timetable:
        if calendar_id := self.calendar_id(asset_id):
            return self._timetables[calendar_id]
        return Timetable.round_the_clock(self.zone(asset_id))

    def zone(self, asset_id: int) -> ZoneInfo:
        if name := next((one.timezone for one in self.lineage(asset_id) if one.timezone), None):
            return ZoneInfo(name)
        calendar_id = self.calendar_id(asset_id)
        return self._timetables[calendar_id].zone if calendar_id else UTC_ZONE

    def observed_since(self, asset_id: int) -> datetime | None:
        return next((a.observed_since for a in self.lineage(asset_id) if a.observed_since), None)

    def retired_at(self, asset_id: int) -> datetime | None:
        return min((a.retired_at for a in self.lineage(asset_id) if a.retired_at), default=None)


def zone_of(session: Session, asset: Asset | None) -> ZoneInfo:
    """The asset's zone. For no asset, the zone that all the plant's roots share, or else UTC."""
    known = remembered(session)
    key = ("zone", asset and asset.id)
    if key not in known:
        if asset is None:
            tree = Tree(session, session.scalars(Asset.live().where(Asset.parent_id.is_(None))))
            zones = {tree.zone(root) for root in tree.assets}
            known[key] = zones.pop() if len(zones) == 1 else UTC_ZONE
        else:
            known[key] = Tree.above(session, [asset.id]).zone(asset.id)
    zone: ZoneInfo = known[key]
    return zone


@overload
def to_utc(session: Session, asset: Asset | None, instant: datetime, field: str) -> datetime: ...
@overload
def to_utc(session: Session, asset: Asset | None, instant: None, field: str) -> None: ...
def to_utc(
    session: Session, asset: Asset | None, instant: datetime | None, field: str
) -> datetime | None:
    """The instant in UTC; one without an offset is read in the asset's zone."""
    if instant is None:
        return None
    return in_utc(instant, UTC_ZONE if instant.tzinfo else zone_of(session, asset), field)
