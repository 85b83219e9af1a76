"""What to order now, and why.

A *spare* is a component as bought new (the *new item*) together with its repaired variants.
"""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.messages import Listing, Message
from app.base.paging import Key
from app.catalogue.components.tables import Component
from app.planning.spares.calculators import value_of
from app.planning.spares.forecast import forecast, supply_of
from app.planning.spares.items import Spare, coming_task_uses, spares_of
from app.planning.spares.levels import stock_status
from app.planning.spares.schemas import ReorderOut, SpareStatus
from app.plant.assets.filters import as_of_or_now
from app.reliability.errors import ReliabilityError
from app.stock.ledger.tables import StockMovement
from app.stock.orders.tables import StockOrder
from app.stock.stocking.tables import StockingRule

_ITEMS_AT_ONCE = 100
NEW_ITEM_ID = func.coalesce(Component.repaired_variant_of_id, Component.id)


def reorders(session: Session, as_of: datetime | None = None) -> list[ReorderOut]:
    """List the stocked components that have fallen to their reorder point, by urgency."""
    found = reorders_by_item(session, as_of_or_now(session, None, as_of))
    return sorted(filter(None, found.values()), key=urgency)


def reorders_by_item(
    session: Session, as_of: datetime, only: Collection[int] | None = None
) -> dict[int, ReorderOut | None]:
    """Return what to order of each stocked new item, by its id; None where nothing is needed."""
    ruled = select(NEW_ITEM_ID).select_from(Component).join(StockingRule)
    ruled_ids = set(session.scalars(ruled.where(StockingRule.voided_at.is_(None))))
    ids = sorted(ruled_ids if only is None else ruled_ids.intersection(only))
    orders, moves = _last_supplies(session, ids, as_of)
    found: dict[int, ReorderOut | None] = dict.fromkeys(ids)
    task_uses = coming_task_uses(session, as_of) if ids else {}
    for start in range(0, len(ids), _ITEMS_AT_ONCE):
        for spare in spares_of(session, ids[start : start + _ITEMS_AT_ONCE], as_of, task_uses):
            status, item = _status(spare), spare.component
            if status and status.quantity_to_order:
                found[item.id] = ReorderOut(
                    **dict(status),
                    order_value=value_of(status.quantity_to_order, item.unit_cost),
                    reason=_reason(status),
                    episode=f"{item.id}-{orders.get(item.id, 0)}-{moves.get(item.id, 0)}",
                )
    return found


def urgency(reorder: ReorderOut) -> Key:
    """Return a sort key: less on hand than is needed now first, then by stockout risk."""
    served = int(reorder.waiting <= reorder.on_hand)
    risks = reorder.stockout_risk_with_incoming, reorder.stockout_risk
    return served, *(-(risk or 0.0) for risk in risks), reorder.component


def _status(spare: Spare) -> SpareStatus | None:
    """Return where a spare's stock stands; None if it has no rule or cannot be sized."""
    supply = supply_of(spare)
    if spare.rule is None or supply is None:
        return None
    try:
        expected = forecast(spare, supply)
        return stock_status(spare, supply, expected, spare.rule.service_level) if expected else None
    except ReliabilityError:
        return None  # its own figures say why; it must not hide the other components


def _last_supplies(
    session: Session, ids: list[int], as_of: datetime
) -> tuple[dict[int, int], dict[int, int]]:
    """Return two maps by new item id: the ids of its last order and last restocking movement.

    A change in either starts a new shortage `episode`. A voided order counts, since the shortage
    that comes back with its voiding is a new one. A receipt against an order does not: it was
    counted when it was ordered.
    """
    move = StockMovement
    orders = select(NEW_ITEM_ID, func.max(StockOrder.id)).join_from(StockOrder, Component)
    moves = select(NEW_ITEM_ID, func.max(move.id)).join_from(move, Component)
    family = select(Component.id).where(NEW_ITEM_ID.in_(id_list(ids))).correlate(None)
    orders = orders.where(StockOrder.component_id.in_(family), StockOrder.ordered_at <= as_of)
    moves = moves.where(
        move.component_id.in_(family),
        move.action.in_(("receipt", "return", "count")),
        move.order_id.is_(None),
        move.reverses_id.is_(None),
        ~move.historic,
        move.moved_at <= as_of,
    )
    return (
        dict(session.execute(orders.group_by(NEW_ITEM_ID)).all()),
        dict(session.execute(moves.group_by(NEW_ITEM_ID)).all()),
    )


def _reason(status: SpareStatus) -> Message:
    """Say how much to order, and why."""
    stock = [Message("reorder.on_hand", "{units:,.10g} on hand", units=status.on_hand)]
    if status.expired:
        stock.append(
            Message("reorder.expired", "(not counting {units:,.10g} expired)", units=status.expired)
        )
    if status.on_order:
        stock.append(
            Message("reorder.on_order", "plus {units:,.10g} on order", units=status.on_order)
        )
    if status.in_repair:
        stock.append(
            Message("reorder.in_repair", "plus {units:,} in repair", units=status.in_repair)
        )
    point = Message("reorder.point", "the reorder point of {units:,}", units=status.reorder_point)
    if status.waiting:
        point = Message(
            "reorder.point_with_waiting",
            "{point}, with {units:,} needed at once",
            point=point,
            units=status.waiting,
        )
    risk = status.stockout_risk_with_incoming or 0.0
    chance = Message("reorder.chance", "{risk:.0%}", risk=risk)
    return Message(
        "reorder.reason",
        "Order {units:,}: {stock} is not above {point}, and the chance of running out within the"
        " {days:g}-day lead time is {chance}.",
        units=status.quantity_to_order,
        stock=Listing(stock, " "),
        point=point,
        days=status.lead_time_days,
        chance=Message("reorder.slight_chance", "under 1%") if risk < 0.01 else chance,
    )
