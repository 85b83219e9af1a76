"""The query parameters that lists and figures about assets share.

"Live" means not voided, that is, not withdrawn as a mistake. A position is an asset that holds a
component. A `Spans` is a set of time intervals.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import Depends, Query
from sqlalchemy import ColumnElement, SQLColumnExpression, and_, case, select, true
from sqlalchemy.orm import Session

from app.base.instants import check_order, from_seconds, now
from app.base.lookup import by_code, id_list
from app.base.schemas import Code, Instant
from app.catalogue.components.tables import Component
from app.plant.assets.subtrees import walk_below
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.changes.dated_fields import ASSET_FIELDS
from app.plant.changes.tables import AssetChange
from app.plant.spans import ALWAYS, Spans

AsOf = Annotated[
    Instant | None, Query(description="Use only what had happened by then. Default: now.")
]
From = Annotated[Instant | None, Query(alias="from", description="Included.")]
To = Annotated[Instant | None, Query(description="Not included.")]


def as_of_or_now(session: Session, asset: Asset | None, as_of: datetime | None) -> datetime:
    """Return the instant that a figure is for: `as_of` in UTC, or else now."""
    return now() if as_of is None else to_utc(session, asset, as_of, "as_of")


def period_in_utc(
    session: Session, asset: Asset | None, start: datetime | None, end: datetime | None
) -> tuple[datetime | None, datetime | None]:
    """Read `from` and `to` in the asset's time zone, and refuse them if they are out of order."""
    start, end = to_utc(session, asset, start, "from"), to_utc(session, asset, end, "to")
    check_order(start, end, "from", "to")
    return start, end


def optional_asset(session: Session, code: str | None) -> Asset | None:
    """Return the live asset with this code, or None if no code is given."""
    return None if code is None else by_code(session, Asset, code)


def holding(
    session: Session,
    asset_id: SQLColumnExpression[Any],
    component: str | None,
    at: SQLColumnExpression[Any] | None = None,
) -> list[ColumnElement[bool]]:
    """Filter records by the component that their position holds; no filter if none is named.

    `asset_id` and `at` are the records' columns. With `at`, what counts is the component that the
    position held at that time, and otherwise the one that it holds now.
    """
    if component is None:
        return []
    component_id = by_code(session, Component, component).id
    holders = select(Asset.id).where(Asset.component_id == component_id)
    changed = select(AssetChange.asset_id).where(
        AssetChange.component_id == component_id, AssetChange.voided_at.is_(None)
    )
    if at is None or not (changed_ids := set(session.scalars(changed))):
        return [asset_id.in_(holders)]
    stays = dict.fromkeys(session.scalars(holders), ALWAYS)
    for (holder_id, column), history in ASSET_FIELDS.histories(session, changed_ids).items():
        if column == "component_id":
            stays[holder_id] = history.spans_of(component_id)
    return [during(stays, asset_id, at)]


def below_at_the_time(
    session: Session,
    top_id: int,
    asset_id: SQLColumnExpression[Any],
    at: SQLColumnExpression[Any],
) -> ColumnElement[bool]:
    """Filter records by whether their asset was `top_id`, or under it, when they happened."""
    return during(stays_under(session, top_id), asset_id, at)


def stays_under(session: Session, top_id: int) -> dict[int, Spans]:
    """Map `top_id`, and each asset ever under it, to the times when it is in that subtree."""
    moves = select(AssetChange.asset_id, AssetChange.parent_id).where(
        AssetChange.field == "parent", AssetChange.voided_at.is_(None)
    )
    involved = {asset_id for move in session.connection().execute(moves) for asset_id in move}
    below = walk_below(session, top_id)
    if involved.isdisjoint(below):
        return dict.fromkeys(below, ALWAYS)
    return Tree.below(session, top_id).stays_below(top_id)


def during(
    stays: Mapping[int, Spans], asset_id: SQLColumnExpression[Any], at: SQLColumnExpression[Any]
) -> ColumnElement[bool]:
    """Filter records to those that happened within their asset's time intervals in `stays`.

    `stays` is keyed by asset id. `asset_id` and `at` are the records' columns.
    """
    ever = asset_id.in_(id_list(stays))
    if all(spans is ALWAYS for spans in stays.values()):
        return ever
    by_stretch = defaultdict(list)
    for held_id, spans in stays.items():
        for stretch in spans.pairs():
            by_stretch[stretch].append(held_id)
    # A CASE, since SQLite refuses a chain of a thousand ORs.
    stretches = [
        and_(
            asset_id.in_(id_list(ids)),
            at >= from_seconds(start) if start > -math.inf else true(),
            at < from_seconds(end) if end < math.inf else true(),
        )
        for (start, end), ids in by_stretch.items()
    ]
    return ever & (case(*((stretch, 1) for stretch in stretches), else_=0) == 1)


@dataclass(frozen=True)
class AssetWindow:
    """A list's filter: an asset with all below it, and a stretch of time. Each is optional."""

    asset: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    def filters(
        self, session: Session, asset_id: SQLColumnExpression[Any], at: SQLColumnExpression[Any]
    ) -> list[ColumnElement[bool]]:
        """Build the SQL conditions for records whose asset and time are in these columns.

        A record counts under the asset that was its ancestor when it happened.
        """
        asset = optional_asset(session, self.asset)
        start, end = period_in_utc(session, asset, self.start, self.end)
        if asset and asset.kind == "site" and start is None:
            # Its rows are most of the table. The sum keeps SQLite from sorting them all by way of
            # the index, when the first few in order of id would fill the page.
            asset_id = asset_id + 0
        filters: list[ColumnElement[bool]] = []
        if asset:
            filters.append(below_at_the_time(session, asset.id, asset_id, at))
        return filters + ([at >= start] if start else []) + ([at < end] if end else [])


async def _asset_window(
    asset: Code | None = None, start: From = None, to: To = None
) -> AssetWindow:
    return AssetWindow(asset, start, to)


AssetWindowQuery = Annotated[AssetWindow, Depends(_asset_window)]
"""A route's `asset`, `from` and `to` parameters."""
