from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.instants import now
from app.base.lookup import id_of, matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.rules import of_component
from app.stock.orders import rules
from app.stock.orders.schemas import StockOrderAmendment, StockOrderIn, StockOrderOut
from app.stock.orders.tables import StockOrder
from app.stock.stores.tables import Store

router = APIRouter(tags=["Stock"])
_orders = Resource("/stock-orders", StockOrder, StockOrderOut)


@router.post("/stock-orders", status_code=201, response_model=StockOrderOut)
def create_stock_order(body: StockOrderIn, call: Planner) -> Response:
    """Note an order for spares. Receipts that name it fill it."""
    return _orders.create(call, lambda change: rules.create_stock_order(change, body))


@router.get("/stock-orders")
def list_stock_orders(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    open: bool | None = None,
    store: Code | None = None,
    number: Code | None = None,
    supplier: Code | None = None,
    include_voided: bool = False,
) -> Page[StockOrderOut]:
    """The orders; with `open=true`, those that still have parts to bring."""
    with call.read() as session:
        filters = of_component(session, StockOrder, component)
        filters += matching((StockOrder.number, number), (StockOrder.supplier, supplier))
        if store_id := id_of(session, Store, store):
            filters.append(StockOrder.store_id == store_id)
        if open is not None:
            filters.append(rules.open_at(now()) if open else ~rules.open_at(now()))
        return _orders.page(session, paging, include_voided, *filters)


@router.patch("/stock-orders/{id}", response_model=StockOrderOut)
def amend_stock_order(id: Id, body: StockOrderAmendment, call: Planner) -> Response:
    """Change an order, or give up the rest of it with `closed_at`."""
    return _orders.alter(
        call, id, lambda change, record: rules.amend_stock_order(change, record, body)
    )


_orders.add_read_routes(router)
_orders.add_void_route(router, Planner)
