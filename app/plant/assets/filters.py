"""The query parameters that lists and figures about assets share."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import Depends, Query
from sqlalchemy import ColumnElement, SQLColumnExpression, select
from sqlalchemy.orm import Session

from app.base.instants import check_order, now
from app.base.lookup import by_code
from app.base.schemas import Code, Instant
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.assets.tree import listed_below, to_utc

AsOf = Annotated[
    Instant | None, Query(description="Use only what had happened by then. Default: now.")
]
From = Annotated[Instant | None, Query(alias="from", description="Included.")]
To = Annotated[Instant | None, Query(description="Not included.")]


def moment(session: Session, asset: Asset | None, as_of: datetime | None) -> datetime:
    """The instant that a figure is for."""
    return now() if as_of is None else to_utc(session, asset, as_of, "as_of")


def optional_asset(session: Session, code: str | None) -> Asset | None:
    return None if code is None else by_code(session, Asset, code)


def holding(
    session: Session, asset_id: SQLColumnExpression[Any], component: str | None
) -> list[ColumnElement[bool]]:
    """A list's optional filter by the component that its records' positions hold."""
    if component is None:
        return []
    held = Asset.component_id == by_code(session, Component, component).id
    return [asset_id.in_(select(Asset.id).where(held))]


@dataclass(frozen=True)
class AssetWindow:
    """A list's filter: an asset with all below it, and a stretch of time. Each is optional."""

    asset: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    def filters(
        self, session: Session, asset_id: SQLColumnExpression[Any], at: SQLColumnExpression[Any]
    ) -> list[ColumnElement[bool]]:
        asset = optional_asset(session, self.asset)
        start = to_utc(session, asset, self.start, "from")
        end = to_utc(session, asset, self.end, "to")
        check_order(start, end, "from", "to")
        if asset and asset.kind == "site" and start is None:
            # Its rows are most of the table. The sum keeps SQLite from sorting them all by way of
            # the index, when the first few in order of id would fill the page.
            asset_id = asset_id + 0
        filters: list[ColumnElement[bool]] = []
        if asset:
            filters.append(asset_id.in_(listed_below(session, asset.id)))
        return filters + ([at >= start] if start else []) + ([at < end] if end else [])


async def _asset_window(
    asset: Code | None = None, start: From = None, to: To = None
) -> AssetWindow:
    return AssetWindow(asset, start, to)


Windowed = Annotated[AssetWindow, Depends(_asset_window)]
