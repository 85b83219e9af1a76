"""Issues from stock the materials of a report or a bench repair.

A report is a technician's record of an intervention, and a bench repair is the repair of a removed
part. An issue is a ledger entry that takes stock out. It is never amended: a reversal, which is a
matching return, cancels it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.chain import stored_values
from app.base.lookup import by_code
from app.stock.ledger.book import shelf_holding
from app.stock.ledger.rules import item_columns
from app.stock.ledger.tables import StockMovement, really_happened
from app.stock.stores.rules import default_store
from app.stock.stores.tables import Store

# The columns in which two issues agree if they are of the same item, or are the same issue.
_ITEM = ("component_id", "lot_key", "serial_key")
_ISSUE = (*_ITEM, "store_id", "quantity", "moved_at", "historic")

ReportColumn = Literal["intervention_id", "part_repair_id"]
"""The column by which a movement names the report, or the bench repair, that made it."""


@dataclass(frozen=True)
class Draw:
    """One material that a report takes from stock."""

    component_id: int
    quantity: float
    lot: str | None = None
    serial: str | None = None
    store: str | None = None
    """A store's code."""
    at: datetime | None = None
    """In place of the report's instant."""


def report_issues(
    session: Session, report_id: int, column: ReportColumn = "intervention_id"
) -> Sequence[StockMovement]:
    """Return the issues of a report that have not been reversed."""
    query = StockMovement.live().filter_by(**{column: report_id})
    return session.scalars(query.where(really_happened()).order_by(StockMovement.id)).all()


def set_report_issues(
    change: Change,
    report_id: int,
    at: datetime,
    materials: Sequence[Draw],
    reason: str | None,
    *,
    historic: bool = False,
    column: ReportColumn = "intervention_id",
) -> None:
    """Make a report's stock issues equal `materials`, by adding issues and reversals.

    A lack of stock never blocks an issue. One that is no longer wanted is reversed at its own
    instant, so that a count taken since still holds. `reason` goes on those reversals. `historic`
    issues count as demand but change no stock level. `column` says whether `report_id` is that of
    an intervention or of a bench repair.
    """
    booked = list(map(stored_values, report_issues(change.session, report_id, column)))
    stores_used = {_key(issue, _ITEM): issue["store_id"] for issue in booked}
    unmatched = defaultdict(list)
    for issue in booked:
        unmatched[_key(issue, _ISSUE)].append(issue)
    issues = []
    for draw in materials:
        issue = {
            "action": "issue",
            "component_id": draw.component_id,
            "quantity": float(draw.quantity),
            "moved_at": draw.at or at,
            column: report_id,
            "historic": historic,
            **item_columns(draw.lot, draw.serial),
        }
        if draw.store is None and _key(issue, _ITEM) in stores_used:
            issue["store_id"] = stores_used[_key(issue, _ITEM)]
        else:
            issue["store_id"] = _store_id(change.session, draw, draw.at or at)
        if same := unmatched[_key(issue, _ISSUE)]:
            same.pop()
        elif draw.quantity:
            issues.append(issue)
    reversals = [
        issue | {"action": "return", "reverses_id": issue["id"], "reason": reason}
        for left in unmatched.values()
        for issue in left
    ]
    if reversals or issues:
        change.add_rows(StockMovement, reversals + issues)


def _key(issue: dict[str, Any], names: tuple[str, ...]) -> tuple[Any, ...]:
    return tuple(issue[name] for name in names)


def _store_id(session: Session, draw: Draw, at: datetime) -> int | None:
    """Choose the store to issue from: the one named, the one with the serial, or the default.

    Returns None if the plant has no store.
    """
    if draw.store is not None:
        return by_code(session, Store, draw.store, "materials.store").id
    default = default_store(session)
    if (
        default
        and draw.serial
        and (held := shelf_holding(session, draw.component_id, draw.serial, at))
    ):
        return held[1]
    return default.id if default else None
