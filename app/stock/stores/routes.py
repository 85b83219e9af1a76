from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.stock.stores import rules
from app.stock.stores.schemas import StoreAmendment, StoreIn, StoreOut
from app.stock.stores.tables import Store

router = APIRouter(tags=["Stock"])
_stores = Resource("/stores", Store, StoreOut)


@router.post("/stores", status_code=201, response_model=StoreOut)
def create_store(body: StoreIn, call: Planner) -> Response:
    """Add a place where spares are kept."""
    return _stores.create(call, lambda change: rules.create_store(change, body))


@router.get("/stores")
def list_stores(
    call: Viewer, paging: Paged, code: Code | None = None, include_voided: bool = False
) -> Page[StoreOut]:
    """The stores, oldest first."""
    with call.read() as session:
        return _stores.page(session, paging, include_voided, *of_code(Store, code))


@router.patch("/stores/{id}", response_model=StoreOut)
def amend_store(id: Id, body: StoreAmendment, call: Planner) -> Response:
    """Rename a store, or make it the default."""
    return _stores.alter(call, id, lambda change, record: rules.amend_store(change, record, body))


_stores.add_read_routes(router)
_stores.add_void_route(router, Planner)
