"""Queries for the assets below another or with a component: now, at an instant, or ever.

"Live" means not voided, that is, not withdrawn as a mistake. A move is a dated change of parent.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    BindParameter,
    ColumnElement,
    Select,
    exists,
    or_,
    select,
    union_all,
)
from sqlalchemy.orm import Session, aliased

from app.base.lookup import id_list, id_list_named
from app.plant.assets.tables import Asset
from app.plant.changes.tables import AssetChange


def ids_below(*asset_ids: int, at: datetime | None = None) -> Select[int]:
    """Select these assets and all under them: now, or as the tree stands `at` an instant."""
    return _below(id_list(asset_ids), at)


def _below(tops: BindParameter[Any], at: datetime | None) -> Select[int]:
    """Build the query of `ids_below`, for a bound list of ids."""
    assets = Asset.__table__
    below = select(assets.c.id).where(assets.c.id.in_(tops)).cte(recursive=True)
    links = assets if at is None else union_all(*_links_at(at)).subquery()
    children = select(links.c.id).join(below, links.c.parent_id == below.c.id)
    return select(below.union(children.where(links.c.voided_at.is_(None))).c.id)


def has_children(at: datetime) -> ColumnElement[bool]:
    """Return a filter for the assets that have a live asset under them at an instant."""
    children = (
        links.where(
            links.selected_columns.parent_id == Asset.id, links.selected_columns.voided_at.is_(None)
        )
        for links in _links_at(at)
    )
    return or_(*(query.exists() for query in children))


def _links_at(at: datetime) -> list[Select[int, int | None, datetime | None]]:
    """Select each asset's id, the parent_id that it has at an instant, and its voided_at.

    One query has the assets that never moved, and the other the rest.
    """

    def moves(row: type[AssetChange], asset_id: Any) -> list[Any]:
        return [row.asset_id == asset_id, row.field == "parent", row.voided_at.is_(None)]

    asset, move, later = aliased(Asset), aliased(AssetChange), aliased(AssetChange)
    unmoved = select(asset.id, asset.parent_id, asset.voided_at).where(
        ~exists().where(*moves(later, asset.id))
    )
    overtaken = exists().where(
        *moves(later, move.asset_id),
        later.effective_at <= at,
        or_(move.effective_at.is_(None), later.effective_at > move.effective_at),
    )
    moved = select(asset.id, move.parent_id, asset.voided_at).where(
        *moves(move, asset.id),
        or_(move.effective_at.is_(None), move.effective_at <= at),
        ~overtaken,
    )
    return [unmoved, moved]


def walk_below(session: Session, asset_id: int) -> list[int]:
    """List the ids of the asset and all now under it, with a query for each level of the tree.

    This avoids the recursive query of `ids_below`, for which PostgreSQL reads all the plant's
    assets, once for each level.
    """
    found: list[int] = []
    level = [asset_id]
    while level:
        found += level
        children = select(Asset.id).where(
            Asset.parent_id.in_(id_list(level)), Asset.voided_at.is_(None)
        )
        level = list(session.connection().scalars(children))
    return found


def listed_below(session: Session, asset_id: int) -> BindParameter[Any]:
    """Fetch the ids of the asset and all under it, as a bound list for an IN on a large table.

    PostgreSQL cannot tell how few ids a recursive subquery will give, and would read every row.
    """
    return id_list(session.scalars(ids_below(asset_id)).all())


_BELOW_NOW = _below(id_list_named("ids"), None)
_MOVED_UNDER = select(AssetChange.asset_id).where(
    AssetChange.parent_id.in_(id_list_named("ids")),
    AssetChange.voided_at.is_(None),
    exists().where(Asset.id == AssetChange.asset_id, Asset.voided_at.is_(None)),
)


def ids_ever_below(session: Session, *asset_ids: int) -> set[int]:
    """Find these assets and all that are, were or will be under them, or under one that is."""
    found: set[int] = set()
    tops = set(asset_ids)
    while tops:
        fresh = set(session.connection().scalars(_BELOW_NOW, {"ids": list(tops)})) - found
        found |= fresh
        tops = set(session.connection().scalars(_MOVED_UNDER, {"ids": list(fresh)})) - found
    return found


def ever_holds(component_ids: Select[Any]) -> ColumnElement[bool]:
    """Return a filter for the assets that hold, held or will hold one of these components."""
    component_ids = component_ids.correlate(None)
    at_times = select(AssetChange.asset_id).where(
        AssetChange.component_id.in_(component_ids), AssetChange.voided_at.is_(None)
    )
    return Asset.component_id.in_(component_ids) | Asset.id.in_(at_times.correlate(None))
