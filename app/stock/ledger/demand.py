"""The quantities issued in each past period, from which demand is forecast."""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.stock.ledger.tables import DECIMALS, StockMovement, really_happened


def issues_per_period(
    session: Session,
    component_ids: Collection[int],
    as_of: datetime,
    period: timedelta,
    periods: int,
) -> dict[int, list[float | None]]:
    """Return, by component id, the quantity issued in each of the last `periods` periods.

    They are listed oldest first, and end at `as_of`. Historic issues (from before the ledger was
    opened) count, and reversed ones do not. A return is subtracted from the latest issues before
    it. A period is None if it ended before the component's records began.
    """
    happened = really_happened() & (StockMovement.moved_at <= as_of)
    opened_at = session.scalar(select(func.min(StockMovement.moved_at)).where(happened))
    if opened_at is None:
        return {component_id: [None] * periods for component_id in component_ids}

    def period_index(instant: datetime) -> int:
        return periods - 1 - (as_of - instant) // period

    movements = (
        select(
            StockMovement.component_id,
            StockMovement.action,
            StockMovement.moved_at,
            StockMovement.quantity,
        )
        .where(happened, StockMovement.component_id.in_(id_list(component_ids)))
        .order_by(StockMovement.moved_at, StockMovement.action)  # an issue before its return
    )
    used = {component_id: [0.0] * periods for component_id in component_ids}
    first: dict[int, int] = {}
    for component_id, action, moved_at, quantity in session.execute(movements):
        # What left the shelf before any receipt has been kept since the ledger began.
        first.setdefault(component_id, period_index(moved_at if action == "receipt" else opened_at))
        if action == "issue" and period_index(moved_at) >= 0:
            used[component_id][period_index(moved_at)] += quantity
        elif action == "return":
            _subtract_return(used[component_id], period_index(moved_at), quantity)
    return {
        component_id: [
            round(quantity, DECIMALS)
            if at >= first.get(component_id, period_index(opened_at))
            else None
            for at, quantity in enumerate(record)
        ]
        for component_id, record in used.items()
    }


def _subtract_return(record: list[float], latest: int, quantity: float) -> None:
    """Subtract a returned quantity from the periods' use, from `latest` backwards."""
    for at in range(latest, -1, -1):
        taken = min(record[at], quantity)
        record[at] -= taken
        quantity -= taken
        if not quantity:
            return
