"""What to order now, and why."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.paging import Key
from app.catalogue.components.tables import Component
from app.planning.spares.calculators import value_of
from app.planning.spares.forecast import forecast, supply_of
from app.planning.spares.items import Spare, spares_of
from app.planning.spares.levels import standing_of
from app.planning.spares.schemas import ReorderOut, SpareStanding
from app.plant.assets.filters import moment
from app.reliability.errors import ReliabilityError
from app.stock.ledger.tables import StockMovement
from app.stock.orders.tables import StockOrder
from app.stock.stocking.tables import StockingRule

_ITEMS_AT_ONCE = 100
NEW_ITEM_ID = func.coalesce(Component.repaired_variant_of_id, Component.id)


def reorders(session: Session, as_of: datetime | None = None) -> list[ReorderOut]:
    """The components with a stocking rule that have fallen to their reorder point, by urgency."""
    found = reorders_by_item(session, moment(session, None, as_of))
    return sorted(filter(None, found.values()), key=urgency)


def reorders_by_item(
    session: Session, as_of: datetime, only: Collection[int] | None = None
) -> dict[int, ReorderOut | None]:
    """By the id of each new item that has a stocking rule; None where nothing need be ordered."""
    ruled = select(NEW_ITEM_ID).select_from(Component).join(StockingRule)
    ruled_ids = set(session.scalars(ruled.where(StockingRule.voided_at.is_(None))))
    ids = sorted(ruled_ids if only is None else ruled_ids.intersection(only))
    orders, moves = _last_supplies(session, ids, as_of)
    found: dict[int, ReorderOut | None] = dict.fromkeys(ids)
    for start in range(0, len(ids), _ITEMS_AT_ONCE):
        for spare in spares_of(session, ids[start : start + _ITEMS_AT_ONCE], as_of):
            standing, item = _standing(spare), spare.component
            if standing and standing.quantity_to_order:
                found[item.id] = ReorderOut(
                    **dict(standing),
                    order_value=value_of(standing.quantity_to_order, item.unit_cost),
                    reason=_reason(standing),
                    episode=f"{item.id}-{orders.get(item.id, 0)}-{moves.get(item.id, 0)}",
                )
    return found


def urgency(reorder: ReorderOut) -> Key:
    """Positions that the shelf cannot serve come first, then the likeliest to run out."""
    served = int(reorder.waiting <= reorder.on_hand)
    risks = reorder.stockout_risk_with_incoming, reorder.stockout_risk
    return served, *(-(risk or 0.0) for risk in risks), reorder.component


def _standing(spare: Spare) -> SpareStanding | None:
    supply = supply_of(spare)
    if spare.rule is None or supply is None:
        return None
    try:
        expected = forecast(spare, supply)
        return standing_of(spare, supply, expected, spare.rule.service_level) if expected else None
    except ReliabilityError:
        return None  # its own figures say why; it must not hide the other components


def _last_supplies(
    session: Session, ids: list[int], as_of: datetime
) -> tuple[dict[int, int], dict[int, int]]:
    """By new item, the last order and the last movement that could have ended a shortage.

    A voided order counts, since the shortage that comes back with its voiding is news. A receipt
    against an order does not: it was counted when it was ordered.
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


def _reason(standing: SpareStanding) -> str:
    incoming = {"on order": standing.on_order, "in repair": standing.in_repair}
    stock = [f"{standing.on_hand:,.10g} on hand"]
    stock += [f"{units:,.10g} {where}" for where, units in incoming.items() if units]
    waiting = f", with {standing.waiting:,} needed at once" if standing.waiting else ""
    risk = standing.stockout_risk_with_incoming or 0.0
    chance = "under 1%" if risk < 0.01 else f"{risk:.0%}"
    return (
        f"Order {standing.quantity_to_order:,}: {' plus '.join(stock)} is not above the reorder"
        f" point of {standing.reorder_point:,}{waiting}, and the chance of running out within the"
        f" {standing.lead_time_days:g}-day lead time is {chance}."
    )
