"""The forms for receiving, issuing and ordering. Each first asks which component it is for."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_code, by_id
from app.base.messages import Message
from app.base.schemas import Body, Code, Instant, Text, checked
from app.catalogue.components.tables import Component
from app.history.parts.on_hand.rules import balances
from app.history.parts.rules import amend_part, create_part, find_part
from app.history.parts.schemas import PartAmendment, PartIn
from app.stock.ledger.rules import record_stock_movement, void_stock_movement
from app.stock.ledger.schemas import StockMovementIn
from app.stock.ledger.shortfalls import warnings_about
from app.stock.ledger.tables import StockMovement
from app.stock.orders.rules import create_stock_order, open_at
from app.stock.orders.schemas import StockOrderIn
from app.stock.orders.tables import StockOrder
from app.stock.stocking.rules import stocking_rules
from app.web.routing import page_router
from app.web.stores.rows import stores_of
from app.web.visit import OptionalId, Planner, Search, Technician, Visit

router = page_router()

_MOST_SERIALS = 200
_NEVER = datetime.max.replace(tzinfo=UTC)


class _Delivery(Body):
    """The fields of the receiving form that are not those of a stock movement."""

    serials: Text = ""
    lot: Code | None = None
    expires_at: Instant | None = None


@router.api_route("/stores/receive", methods=["GET", "POST"])
def receive_form(visit: Technician, component: Search = "", order: OptionalId = None) -> Response:
    """Book goods in, against an order if there is one, and register their lot or serials."""

    def show(session: Session, item: Component) -> dict[str, Any]:
        query = StockOrder.live().where(StockOrder.component_id == item.id, open_at(now()))
        orders = session.scalars(query.order_by(StockOrder.id)).all()
        for chosen in (row for row in orders if row.id == order or len(orders) == 1):
            visit.form.offer(
                {"order": chosen.id, "quantity": chosen.outstanding, "store": chosen.store}
            )
        return {"orders": orders}

    return _component_form(visit, "receive", component, show, _receive)


def _receive(change: Change, visit: Visit, item: Component) -> str:
    """Store one receipt, or one for each serial that the form lists."""
    form = visit.form
    delivery = form.body(_Delivery)
    fixed = {"action": "receipt", "component": item.code}
    serials = list(dict.fromkeys(filter(None, map(str.strip, delivery.serials.splitlines()))))
    if len(serials) > _MOST_SERIALS or (item.tracking == "serial" and not serials):
        reason = Message(
            "receipt.serials", "give from 1 to {most} serials, one on each line", most=_MOST_SERIALS
        )
        raise Invalid(reason, field="serials")
    if delivery.lot is None and (item.tracking == "lot" or (delivery.expires_at and not serials)):
        raise Invalid(
            Message("receipt.lot_required", "is required; copy it from the box"), field="lot"
        )
    bodies = [form.body(StockMovementIn, **fixed, serial=serial, quantity=1) for serial in serials]
    warnings = []
    for body in bodies or [form.body(StockMovementIn, **fixed)]:
        movement = record_stock_movement(change, body)
        if body.serial or body.lot:
            _register(change, body, delivery.expires_at)
        warnings += warnings_about(change.session, movement)
    visit.warn(warnings)
    return f"/stores/items/{item.id}?done=received&movement={movement.id}"


def _register(change: Change, receipt: StockMovementIn, expires_at: datetime | None) -> None:
    """Register a received serial or lot, or give one that is known the expiry that was typed."""
    lot = None if receipt.serial else receipt.lot
    name = PartIn(
        component=receipt.component, serial=receipt.serial, lot=lot, expires_at=expires_at
    )
    if (part := find_part(change.session, name)) is None:
        create_part(change, name)
    elif expires_at:
        values = {"expires_at": expires_at, "reason": "as given on a receipt"}
        amend_part(change, part, checked(PartAmendment, values))


@router.api_route("/stores/issue", methods=["GET", "POST"])
def issue_form(visit: Technician, component: Search = "") -> Response:
    """Hand out parts that no report accounts for, offering the lot that expires first."""

    def show(session: Session, item: Component) -> dict[str, Any]:
        levels = [row for row in balances(session, [item.id], now()) if row.on_hand > 0]
        levels.sort(key=lambda row: (row.expired, row.expires_at or _NEVER))
        visit.form.offer({"quantity": item.set_size})
        return {"levels": levels}

    def issue(change: Change, visit: Visit, item: Component) -> str:
        # A choice names its store, lot and serial, parted by tabs, which no code can hold.
        shelf = zip(("store", "lot", "serial"), visit.form["shelf"].split("\t"), strict=False)
        chosen = {name: code for name, code in shelf if code}
        action = "dispatch" if visit.form["scrapped"] == "true" else "issue"
        body = visit.form.body(StockMovementIn, action=action, component=item.code, **chosen)
        movement = record_stock_movement(change, body)
        visit.warn(warnings_about(change.session, movement))
        return f"/stores/items/{item.id}?done=issued&movement={movement.id}"

    return _component_form(visit, "issue", component, show, issue)


@router.api_route("/stores/order", methods=["GET", "POST"])
def order_form(visit: Planner, component: Search = "", quantity: OptionalId = None) -> Response:
    """Note an order, offering the last supplier and the day that the lead time gives."""

    def show(session: Session, item: Component) -> dict[str, Any]:
        earlier = StockOrder.live().where(StockOrder.component_id == item.id)
        last = session.scalar(earlier.order_by(StockOrder.id.desc()).limit(1))
        offered: dict[str, Any] = {"quantity": quantity, "supplier": last and last.supplier}
        if (rule := stocking_rules(session, [item.id]).get(item.id)) and rule.lead_time_days >= 1:
            offered["expected_at"] = (now() + timedelta(days=rule.lead_time_days)).date()
        visit.form.offer(offered)
        return {}

    def place(change: Change, visit: Visit, item: Component) -> str:
        # Goods that are expected on a day are not late until it ends.
        day = visit.form["expected_at"]
        expected = {"expected_at": f"{day}T23:59"} if day else {}
        create_stock_order(change, visit.form.body(StockOrderIn, component=item.code, **expected))
        return "/stores/orders?done=ordered"

    return _component_form(visit, "order", component, show, place)


@router.post("/stores/movements/{id}/undo")
def undo_movement(id: Id, visit: Technician) -> Response:
    """Void a receipt or an issue that was just saved by mistake."""

    def work(change: Change) -> str:
        movement = by_id(change.session, StockMovement, id)
        void_stock_movement(change, movement, "entered by mistake")
        return f"/stores/items/{movement.component_id}?done=movement_voided"

    if done := visit.submit(work):
        return done
    raise visit.form.faults[0]


def _component_form(
    visit: Visit,
    action: str,
    code: str,
    show: Callable[[Session, Component], dict[str, Any]],
    save: Callable[[Change, Visit, Component], str],
) -> Response:
    """Ask for a component if `code` names none; otherwise show the action's form, or save it.

    `show` returns the template's further values. `save` stores the form, and returns the path to go
    to.
    """
    form, item = visit.form, None
    if code:
        with visit.read() as session, form.catching():
            item = by_code(session, Component, code)
    if item is None:
        form.offer({"component": code})
        return visit.page("stores/choose.html", action=action)

    def work(change: Change) -> str:
        return save(change, visit, by_code(change.session, Component, code))

    if form.is_posted and (done := visit.submit(work)):
        return done
    with visit.read() as session:
        shown = {"component": item, "stores": stores_of(session), **show(session, item)}
        return visit.page(f"stores/{action}.html", **shown)
