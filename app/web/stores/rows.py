"""The rows and columns that several of the stores' pages share."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.lookup import fits
from app.base.tables import key_of
from app.base.translation import _, label, pgettext
from app.catalogue.components.tables import Component
from app.history.parts.on_hand.rules import balances
from app.history.parts.tables import Part
from app.stock.ledger.schemas import StockBalance
from app.stock.ledger.tables import DECIMALS, StockMovement
from app.stock.orders.rules import on_order
from app.stock.orders.tables import StockOrder
from app.stock.stores.tables import Store
from app.web.listing import mentioning
from app.web.sortable import Column


@dataclass(frozen=True)
class ItemRow:
    """One component's stock, over all its lots and serials."""

    component_id: int
    component: str
    name: str
    on_hand: float
    on_order: float
    stores: str
    value: float | None
    expires_at: datetime | None
    expired: bool
    short: bool


def item_rows(
    session: Session, text: str, store: str, at: datetime, only: Select[int] | None = None
) -> list[ItemRow]:
    """Sum up the stock of each component that matches `text`, in one store or (if blank) all.

    `only` is a query for the ids of the components to list. Without it, those that were never
    stocked or ordered are listed only when searched for.
    """
    query = Component.live().where(mentioning(text, Component.code_key, Component.name))
    if only is not None:
        query = query.where(Component.id.in_(only))
    elif not text:
        stocked = select(StockMovement.component_id).where(
            StockMovement.voided_at.is_(None), StockMovement.store_id.is_not(None)
        )
        ordered = select(StockOrder.component_id).where(StockOrder.voided_at.is_(None))
        query = query.where(Component.id.in_(stocked.union(ordered)))
    components = session.scalars(query.order_by(Component.name, Component.id)).all()
    ids = [component.id for component in components]
    levels, coming = defaultdict(list), on_order(session, ids, at)
    for level in balances(session, ids, at):
        if fits(level.store, store or None):
            levels[level.component].append(level)
    return [
        _item_row(component, levels[component.code], coming[component.id])
        for component in components
        if levels[component.code] or not store
    ]


def _item_row(component: Component, levels: list[StockBalance], coming: float) -> ItemRow:
    """Sum up a component's stock levels, with the quantity on order as `coming`.

    A store whose level is below zero counts as empty.
    """
    by_store: dict[str, float] = defaultdict(float)
    for level in levels:
        by_store[level.store] += level.on_hand
    on_hand = round(sum(max(total, 0) for total in by_store.values()), DECIMALS)
    dated = [level for level in levels if level.expires_at and level.on_hand > 0]
    return ItemRow(
        component_id=component.id,
        component=component.code,
        name=component.name,
        on_hand=on_hand,
        on_order=coming,
        stores=", ".join(code for code, total in by_store.items() if total > 0),
        value=None if component.unit_cost is None else on_hand * component.unit_cost,
        expires_at=min(filter(None, (level.expires_at for level in dated)), default=None),
        expired=any(level.expired for level in dated),
        short=any(level.short for level in levels),
    )


def item_link(row: Any) -> str:
    return f"/stores/items/{row.component_id}"


def stores_of(session: Session) -> dict[str, str]:
    """Return the stores' names by code, with the default store first."""
    query = Store.live().order_by(Store.is_default.desc(), Store.id)
    return {store.code: store.name for store in session.scalars(query)}


def part_finder(parts: Iterable[Part]) -> Callable[[StockBalance], Part | None]:
    """Return a function that finds, among these parts, the serial or lot of a row of stock."""
    known = {
        (part.serial_key, part.lot_key and (part.component, part.lot_key)): part for part in parts
    }

    def part_of(row: StockBalance) -> Part | None:
        if row.serial:
            return known.get((key_of(row.serial), None))
        return known.get((None, (row.component, key_of(row.lot or ""))))

    return part_of


def movement_columns() -> list[Column]:
    """Return the columns of the stock ledger."""
    return [
        Column("moved_at", _("Date"), "day"),
        Column("component", _("Component"), "code", link=item_link),
        Column("part", _("Serial or lot"), value=lambda row: row.serial or row.lot, desk_only=True),
        Column("action", _("Movement"), "label", desk_only=True),
        Column("quantity", _("Quantity"), "reading", note=lambda row: label(row.action)),
        Column("store", pgettext("place", "Store"), value=_stores_named, desk_only=True),
        Column("reason", _("Reason"), value=_reason, desk_only=True),
    ]


def _stores_named(movement: StockMovement) -> str:
    return " \N{RIGHTWARDS ARROW} ".join(filter(None, (movement.store, movement.to_store)))


def _reason(movement: StockMovement) -> str | None:
    """Say why stock moved: the report or repair that moved it, or else its stated reason."""
    if movement.intervention_id:
        return _("Report {id}", id=str(movement.intervention_id))
    if movement.part_repair_id:
        return _("Bench repair {id}", id=str(movement.part_repair_id))
    return movement.reason
