"""Recording and voiding stock movements.

No movement is refused for lack of stock, since it may be the recorded level that is wrong. To void
a movement is to soft-delete it. A reversal is a return that cancels an issue.
"""

from typing import Any

from sqlalchemy import select

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened
from app.base.lookup import by_code, id_of, referred
from app.base.messages import Message
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.plant.assets.tree import to_utc
from app.stock.ledger.schemas import StockMovementIn
from app.stock.ledger.tables import StockMovement
from app.stock.orders.tables import StockOrder
from app.stock.stores.rules import store_or_default
from app.stock.stores.tables import Store


def record_stock_movement(change: Change, body: StockMovementIn) -> StockMovement:
    """Check and store one entry of the ledger."""
    session = change.session
    component = by_code(session, Component, body.component)
    moved_at = to_utc(session, None, body.moved_at, "moved_at") or change.now
    check_happened(moved_at, change.now, "moved_at")
    order = referred(session, StockOrder, body.order, "order") if body.order else None
    if order and order.component_id != component.id:
        raise Invalid(
            Message(
                "stock.order_for_another",
                "stock_order {order} is for {component}; check the id",
                order=order.id,
                component=order.component,
            ),
            field="order",
        )
    to_store_id = id_of(session, Store, body.to_store, "to_store")
    store = store_or_default(change, body.store or (order.store if order else None))
    if to_store_id == store.id:
        raise Invalid(
            Message("stock.same_store", "is the store that the parts leave; name another"),
            field="to_store",
        )
    values = body.model_dump(include={"action", "quantity", "reason", "historic"}) | {
        "component_id": component.id,
        "moved_at": moved_at,
        "store_id": store.id,
        "to_store_id": to_store_id,
        "order_id": body.order,
        **item_columns(body.lot, body.serial),
    }
    if body.action == "count" and not body.historic:
        _refuse_rival_count(change, values)
    if body.order and body.serial:
        _refuse_second_delivery(change, values)
    return change.add(StockMovement, values)


def void_stock_movement(change: Change, movement: StockMovement, reason: str) -> StockMovement:
    """Void a ledger entry, unless a part movement or a report's materials created it.

    The exception is a report's issue that has been reversed: it is voided with its reversal.
    """
    if movement.part_movement_id and not movement.voided_at:
        raise Conflict(
            Message(
                "stock.books_a_movement",
                "it books part_movement {id}; amend or void that instead",
                id=movement.part_movement_id,
            )
        )
    if not (movement.intervention_id or movement.part_repair_id) or movement.voided_at:
        return change.void(movement, reason)
    issue_id = movement.reverses_id or movement.id
    reversal = change.session.scalar(
        StockMovement.live().where(StockMovement.reverses_id == issue_id)
    )
    if reversal is None:
        raise Conflict(
            Message(
                "stock.books_a_report",
                "it stands for the materials of {report}; amend or void that report instead",
                report=report_name(movement.intervention_id, movement.part_repair_id),
            )
        )
    change.void(reversal, reason)
    change.void(change.session.get_one(StockMovement, issue_id), reason)
    return movement


def report_name(intervention_id: int | None, part_repair_id: int | None) -> Message:
    """Name, for a message, the report or the bench repair that made a movement."""
    if intervention_id:
        return Message("name.intervention", "intervention {id}", id=intervention_id)
    return Message("name.part_repair", "part_repair {id}", id=part_repair_id)


def item_columns(lot: str | None, serial: str | None) -> dict[str, str | None]:
    """Return the columns that name a movement's lot and serial."""
    return {
        "lot": lot,
        "lot_key": lot and key_of(lot),
        "serial": serial,
        "serial_key": serial and key_of(serial),
    }


def _refuse_second_delivery(change: Change, receipt: dict[str, Any]) -> None:
    """Refuse a receipt of a serial that was already received on the same order."""
    same = {name: receipt[name] for name in ("order_id", "serial_key")}
    earlier = select(StockMovement.id).filter_by(voided_at=None, **same)
    if other := change.session.scalar(earlier.limit(1)):
        raise Conflict(
            Message(
                "stock.received_twice",
                "stock_movement {id} already received it on this order; check the serial",
                id=other,
            ),
            field="serial",
        )


def _refuse_rival_count(change: Change, count: dict[str, Any]) -> None:
    """Refuse a stock count if another of the same item, store and instant has another quantity."""
    same = ["action", "component_id", "moved_at", "store_id", "serial_key", "historic"]
    same += [] if count["serial"] else ["lot_key"]
    rivals = (
        select(StockMovement.id)
        .filter_by(voided_at=None, **{name: count[name] for name in same})
        .where(StockMovement.quantity != count["quantity"])
    )
    if rival := change.session.scalar(rivals.limit(1)):
        raise Conflict(
            Message(
                "stock.counted_twice",
                "stock_movement {id} counted another quantity at the same instant;"
                " void it, or give the time of the new count",
                id=rival,
            ),
            field="moved_at",
        )
