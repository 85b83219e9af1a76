from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, and_, or_, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.instants import check_happened, check_order
from app.base.lookup import by_code, id_list, id_of
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.plant.assets.tree import to_utc
from app.stock.ledger.tables import DECIMALS, StockMovement
from app.stock.orders.schemas import StockOrderIn
from app.stock.orders.tables import StockOrder, received_quantity
from app.stock.stores.tables import Store


def create_stock_order(change: Change, body: StockOrderIn) -> StockOrder:
    return change.add(StockOrder, _columns(change, body, change.now))


def amend_stock_order(change: Change, order: StockOrder, amendment: Amendment) -> StockOrder:
    body = amended(StockOrderIn, order, amendment)
    return change.amend(order, _columns(change, body, order.ordered_at), amendment.reason)


def open_at(as_of: datetime) -> ColumnElement[bool]:
    """Return a filter for the orders that were placed, and neither filled nor closed, by then."""
    not_closed = or_(StockOrder.closed_at.is_(None), StockOrder.closed_at > as_of)
    return and_(StockOrder.ordered_at <= as_of, not_closed, _outstanding(as_of) > 10**-DECIMALS)


def on_order(session: Session, component_ids: Collection[int], as_of: datetime) -> dict[int, float]:
    """Return, by component id, the quantity still to be received on orders open at `as_of`."""
    totals = dict.fromkeys(component_ids, 0.0)
    query = select(StockOrder.component_id, _outstanding(as_of)).where(
        StockOrder.voided_at.is_(None),
        StockOrder.component_id.in_(id_list(component_ids)),
        open_at(as_of),
    )
    for component_id, quantity in session.execute(query):
        totals[component_id] = round(totals[component_id] + quantity, DECIMALS)
    return totals


def _outstanding(as_of: datetime) -> ColumnElement[float]:
    """Return the SQL expression for the quantity of an order not received by `as_of`."""
    return StockOrder.quantity - received_quantity(StockMovement.moved_at <= as_of)


def _columns(change: Change, body: StockOrderIn, default_at: datetime) -> dict[str, Any]:
    """Check an order's dates and return its columns. `default_at` fills a missing `ordered_at`."""
    session = change.session
    ordered_at = to_utc(session, None, body.ordered_at, "ordered_at") or default_at
    check_happened(ordered_at, change.now, "ordered_at")
    values = body.model_dump(exclude={"component", "store"})
    for name in ("expected_at", "closed_at"):
        values[name] = to_utc(session, None, values[name], name)
        check_order(ordered_at, values[name], "ordered_at", name)
    return values | {
        "component_id": by_code(session, Component, body.component).id,
        "store_id": id_of(session, Store, body.store),
        "ordered_at": ordered_at,
    }
