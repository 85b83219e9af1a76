"""The count sheet: the shelves of one store, each with a box for what was found there."""

from collections import defaultdict
from typing import NamedTuple

from fastapi import Response
from pydantic import Field
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid, Refusal
from app.base.instants import now
from app.base.messages import Message
from app.base.schemas import Body, Code, NonNegative, checked
from app.history.parts.on_hand.rules import balances
from app.stock.ledger.rules import record_stock_movement
from app.stock.ledger.schemas import StockMovementIn
from app.stock.ledger.tables import DECIMALS
from app.web.listing import slice_of
from app.web.routing import page_router
from app.web.stores.rows import item_rows, stores_of
from app.web.visit import PageNumber, Search, Technician

router = page_router()


class _CountedLine(Body):
    component: Code
    lot: Code | None = None
    serial: Code | None = None
    quantity: NonNegative | None = None


class _CountSheet(Body):
    lines: list[_CountedLine] = Field(default_factory=list, max_length=1000)


class _SheetLine(NamedTuple):
    """One line to count: a lot, a serial or, with neither, a component's whole shelf.

    `book` is the quantity on record.
    """

    name: str
    component: str
    lot: str | None
    serial: str | None
    book: float
    is_total: bool = False
    """It is a whole shelf whose lots or serials have lines of their own."""


@router.api_route("/stores/count", methods=["GET", "POST"])
def count_form(
    visit: Technician, q: Search = "", store: Search = "", page: PageNumber = 1
) -> Response:
    """Show the count sheet, or store a count for each box that was filled in."""

    def work(change: Change) -> str:
        lines = visit.form.body(_CountSheet).lines
        if all(line.quantity is None for line in lines):
            raise Invalid(Message("count.empty", "fill in at least one quantity"))
        for index, line in enumerate(lines):
            if line.quantity is not None:
                _count(change, line, store or None, f"lines.{index}.quantity")
        return "/stores?done=counted"

    if visit.form.is_posted and (done := visit.submit(work)):
        return done
    with visit.read() as session:
        stores = stores_of(session)
        shown = store or next(iter(stores), "")
        sheet = slice_of(_sheet(session, q, shown), page)
    visit.form.typed |= {"q": [q], "store": [shown]}
    sent = [
        tuple(
            visit.form[f"lines.{index}.{name}"] or None for name in ("component", "lot", "serial")
        )
        for index in range(visit.form.rows("lines"))
    ]
    if sent != [(line.component, line.lot, line.serial) for line in sheet.rows]:
        # The stock has changed since the sheet was opened, so a figure could land on another line.
        for index in range(len(sent)):
            visit.form.typed.pop(f"lines.{index}.quantity", None)
    return visit.page("stores/count.html", sheet=sheet, stores=stores, q=q, store=shown)


def _count(change: Change, line: _CountedLine, store: str | None, field: str) -> None:
    """Store one count, showing any refusal beside the line's own box."""
    try:
        values = line.model_dump() | {"action": "count", "store": store}
        record_stock_movement(change, checked(StockMovementIn, values))
    except Refusal as refusal:
        raise Invalid(refusal.reason, field=field) from None


def _sheet(session: Session, text: str, store: str) -> list[_SheetLine]:
    """List the lines to count in a store: each lot and serial, and each component's other stock."""
    at = now()
    items = item_rows(session, text, "", at)
    levels = defaultdict(list)
    for level in balances(session, [item.component_id for item in items], at):
        if level.store == store:
            levels[level.component].append(level)
    lines = []
    for item in items:
        own = levels[item.component]
        marked = [level for level in own if level.lot or level.serial]
        lines += [
            _SheetLine(item.name, item.component, level.lot, level.serial, level.on_hand)
            for level in marked
        ]
        if len(marked) < len(own) or not own:
            total = round(sum(level.on_hand for level in own), DECIMALS)
            lines.append(_SheetLine(item.name, item.component, None, None, total, bool(marked)))
    return lines
