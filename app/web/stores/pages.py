"""The stores' lists, and the page of one component."""

from fastapi import Response
from sqlalchemy.orm import Session

from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.base.translation import N_, _
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.catalogue.vendors.tables import VendorPart
from app.history.parts.tables import Part
from app.planning.spares.reorders import reorders
from app.planning.usage.rules import usage_of
from app.plant.assets.tables import Asset
from app.stock.ledger.tables import StockMovement, really_happened
from app.stock.orders.rules import open_at
from app.stock.orders.tables import StockOrder
from app.stock.stocking.rules import stocking_rules
from app.stock.stocking.tables import StockingRule
from app.web.listing import by_codes, mentioning
from app.web.navigation import MenuEntry
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.stores import counting, forms
from app.web.stores.rows import (
    ItemRow,
    item_link,
    item_rows,
    movement_columns,
    part_finder,
    stores_of,
)
from app.web.visit import OptionalId, Search, Viewer

router = page_router()
router.include_router(forms.router)
router.include_router(counting.router)

MENU = [
    MenuEntry("stores", N_("On hand"), "/stores", order=10),
    MenuEntry("stores", N_("To order"), "/reorder", order=20),
    MenuEntry("stores", N_("Orders"), "/stores/orders", order=30),
    MenuEntry("stores", N_("Movements"), "/stores/movements", order=60),
]
NOTICES = {
    "received": N_("Goods received."),
    "issued": N_("Parts issued."),
    "counted": N_("Count saved."),
    "ordered": N_("Order noted."),
    "movement_voided": N_("The movement is voided."),
}
_MOST_SHOWN = 12


@router.get("/stores")
def on_hand_page(visit: Viewer, q: Search = "", store: Search = "") -> Response:
    """List each component that is in stock or on order, with what needs attention."""
    visit.form.offer({"q": q, "store": store})
    columns = [
        Column("name", _("Component"), link=item_link, note=lambda row: row.component),
        Column("stores", _("Where"), desk_only=True),
        Column("expires_at", _("First expiry"), "day", desk_only=True),
        Column("on_hand", _("On hand"), "reading", note=_stock_warning),
        Column("on_order", _("On order"), "reading", value=lambda row: row.on_order or None),
        Column("value", _("Value"), "amount", desk_only=True),
    ]
    with visit.read() as session:
        rows = item_rows(session, q, store, now())
        return visit.page(
            "stores/on_hand.html",
            rows=rows,
            stock=sorted_list(visit.request, "stock", columns, rows),
            stores=stores_of(session),
            is_filtered=bool(q or store),
        )


def _stock_warning(row: ItemRow) -> str | None:
    """Return the note for stock that is below zero or partly expired."""
    return _("count it") if row.short else _("some expired") if row.expired else None


@router.get("/stores/items/{id}")
def item_page(id: Id, visit: Viewer, movement: OptionalId = None) -> Response:
    """Show one component: its shelves, orders, movements, positions and bills."""
    with visit.read() as session:
        component, at = by_id(session, Component, id), now()
        usage, family = usage_of(session, component, at), family_ids(component)
        ledger = StockMovement.live().where(
            really_happened(), StockMovement.component_id.in_(family)
        )
        newest = StockMovement.moved_at.desc(), StockMovement.id.desc()
        orders = StockOrder.live().where(StockOrder.component_id.in_(family), open_at(at))
        parts = session.scalars(Part.live().where(Part.component_id.in_(family))).all()
        just_saved = (
            session.scalar(ledger.where(StockMovement.id == movement)) if movement else None
        )
        bills = [line for line in usage.bills if line.current]
        return visit.page(
            "stores/item.html",
            component=component,
            usage=usage,
            on_hand=sum(row.on_hand for row in item_rows(session, "", "", at, family)),
            parts=parts,
            part_of=part_finder(parts),
            orders=session.scalars(orders.order_by(StockOrder.id)).all(),
            movements=session.scalars(ledger.order_by(*newest).limit(_MOST_SHOWN)).all(),
            rule=stocking_rules(session, [component.id]).get(component.id),
            vendor_parts=_vendor_parts(session, component),
            positions=by_codes(
                session, Asset, [use.asset for use in usage.positions[:_MOST_SHOWN]]
            ),
            bills=bills,
            components=by_codes(
                session, Component, [*usage.components, *(line.component for line in bills)]
            ),
            just_saved=just_saved,
        )


def _vendor_parts(session: Session, component: Component) -> list[VendorPart]:
    query = VendorPart.live().where(VendorPart.component_id == component.new_item_id)
    return list(session.scalars(query.order_by(VendorPart.id)))


@router.get("/stores/movements")
def movements_page(visit: Viewer, q: Search = "", component: OptionalId = None) -> Response:
    """List the stock ledger, newest first."""
    named = mentioning(
        q, Component.code_key, Component.name, StockMovement.lot_key, StockMovement.serial_key
    )
    query = StockMovement.live().join(Component, Component.id == StockMovement.component_id)
    query = query.where(really_happened(), named)
    with visit.read() as session:
        item = by_id(session, Component, component) if component else None
        query = query.where(StockMovement.component_id.in_(family_ids(item))) if item else query
        query = query.order_by(StockMovement.moved_at.desc(), StockMovement.id.desc())
        ledger = sorted_list(visit.request, "movements", movement_columns(), query, session)
        return visit.page("stores/movements.html", ledger=ledger, q=q, component=item)


@router.get("/stores/orders")
def orders_page(visit: Viewer, closed: bool = False) -> Response:
    """List the orders that still have parts to bring, or else the others."""
    at = now()

    def note(order: StockOrder) -> str:
        is_late = order.outstanding and order.expected_at and order.expected_at < at
        return " · ".join(filter(None, (order.supplier, _("late") if is_late else None)))

    columns = [
        Column("component", _("Component"), "code", link=item_link, note=note),
        Column("number", _("Order number"), desk_only=True),
        Column("ordered_at", _("Ordered on"), "day", desk_only=True),
        Column("expected_at", _("Expected on"), "day", desk_only=True),
        Column("quantity", _("Quantity ordered"), "reading", desk_only=not closed),
        Column("outstanding", _("Still to come"), "reading", desk_only=closed),
    ]
    query = StockOrder.live().where(~open_at(at) if closed else open_at(at))
    query = query.order_by(StockOrder.id.desc() if closed else StockOrder.expected_at.nulls_last())
    with visit.read() as session:
        orders = sorted_list(visit.request, "orders", columns, query, session)
        return visit.page("stores/orders.html", orders=orders, closed=closed)


@router.get("/reorder")
def reorder_page(visit: Viewer) -> Response:
    """List the spares that have fallen to their reorder point."""
    with visit.read() as session:
        wanted = reorders(session)
        components = by_codes(session, Component, [row.component for row in wanted])
        has_rules = session.scalar(StockingRule.live().limit(1)) is not None
    columns = [
        Column(
            "name",
            _("Component"),
            link=lambda row: f"/stores/items/{components[row.component].id}",
            note=lambda row: row.reason,
        ),
        Column("component", _("Code"), "code", desk_only=True),
        Column("quantity_to_order", _("To order"), "reading"),
        Column("on_hand", _("On hand"), "reading", desk_only=True),
        Column("reorder_point", _("Reorder point"), "reading", desk_only=True),
        Column("stockout_risk_with_incoming", _("Risk of running out"), "percent", desk_only=True),
        Column("order_value", _("Value"), "amount", desk_only=True),
    ]
    shown = sorted_list(visit.request, "reorders", columns, wanted)
    return visit.page("stores/reorder.html", reorders=shown, has_rules=has_rules)
