from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.history.counts import rules
from app.history.counts.schemas import (
    ProductionCountAmendment,
    ProductionCountBatch,
    ProductionCountIn,
    ProductionCountOut,
)
from app.history.counts.tables import ProductionCount
from app.history.logs import LoggedBatch
from app.plant.assets.filters import AssetWindowQuery

router = APIRouter(tags=["Production"])
_counts = Resource("/production-counts", ProductionCount, ProductionCountOut)


@router.post("/production-counts", status_code=201, response_model=ProductionCountOut)
def record_production_count(body: ProductionCountIn, call: Technician) -> Response:
    """Log what an asset made in a stretch of time."""
    return _counts.create(call, lambda change: rules.record_count(change, body))


@router.post("/production-counts/batch", status_code=201, response_model=LoggedBatch)
def record_production_counts(body: ProductionCountBatch, call: Technician) -> Response:
    """Log many counts: all of them, or none if one is refused."""
    return call.write(lambda change: rules.record_counts(change, body.items), 201)


@router.get("/production-counts")
def list_production_counts(
    call: Viewer,
    paging: Paged,
    window: AssetWindowQuery,
    product: Code | None = None,
    include_voided: bool = False,
) -> Page[ProductionCountOut]:
    """The counts that start in a window, on an asset and all below it."""
    with call.read() as session:
        filters = window.filters(session, ProductionCount.asset_id, ProductionCount.started_at)
        filters += matching((ProductionCount.product, product))
        return _counts.page(session, paging, include_voided, *filters)


@router.patch("/production-counts/{id}", response_model=ProductionCountOut)
def amend_production_count(id: Id, body: ProductionCountAmendment, call: Technician) -> Response:
    """Correct a count."""
    return _counts.alter(call, id, lambda change, count: rules.amend_count(change, count, body))


_counts.add_read_routes(router)
_counts.add_void_route(router, Technician)
