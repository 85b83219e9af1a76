from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.history.logs import LoggedBatch
from app.history.stops import rules
from app.history.stops.schemas import StopAmendment, StopBatch, StopCategory, StopIn, StopOut
from app.history.stops.tables import Stop
from app.plant.assets.filters import AssetWindowQuery

router = APIRouter(tags=["Production"])
_stops = Resource("/stops", Stop, StopOut)


@router.post("/stops", status_code=201, response_model=StopOut)
def record_stop(body: StopIn, call: Technician) -> Response:
    """Log one stop of a line or a machine."""
    return _stops.create(call, lambda change: rules.record_stop(change, body))


@router.post("/stops/batch", status_code=201, response_model=LoggedBatch)
def record_stops(body: StopBatch, call: Technician) -> Response:
    """Log many stops: all of them, or none if one is refused."""
    return call.write(lambda change: rules.record_stops(change, body.items), 201)


@router.get("/stops")
def list_stops(
    call: Viewer,
    paging: Paged,
    *,
    window: AssetWindowQuery,
    category: StopCategory | None = None,
    cause: Code | None = None,
    include_voided: bool = False,
) -> Page[StopOut]:
    """The stops that start in a window, on an asset and all below it."""
    with call.read() as session:
        filters = window.filters(session, Stop.asset_id, Stop.started_at)
        filters += matching((Stop.category, category), (Stop.cause, cause))
        return _stops.page(session, paging, include_voided, *filters)


@router.patch("/stops/{id}", response_model=StopOut)
def amend_stop(id: Id, body: StopAmendment, call: Technician) -> Response:
    """Correct a stop, or give it its category and cause."""
    return _stops.alter(call, id, lambda change, stop: rules.amend_stop(change, stop, body))


_stops.add_read_routes(router)
_stops.add_void_route(router, Technician)
