from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.history.failures import rules
from app.history.failures.schemas import FailureAmendment, FailureIn, FailureOut
from app.history.failures.tables import FAILED_BY, Failure
from app.plant.assets.filters import AssetWindowQuery, holding

router = APIRouter(tags=["History"])
_failures = Resource("/failures", Failure, FailureOut)


@router.post("/failures", status_code=201, response_model=FailureOut)
def record_failure(body: FailureIn, call: Technician) -> Response:
    return _failures.create(call, lambda change: rules.record_failure(change, body))


@router.get("/failures")
def list_failures(
    call: Viewer,
    paging: Paged,
    *,
    window: AssetWindowQuery,
    component: Code | None = None,
    mode: Code | None = None,
    cause: Code | None = None,
    include_voided: bool = False,
) -> Page[FailureOut]:
    with call.read() as session:
        filters = window.filters(session, Failure.asset_id, FAILED_BY)
        filters += holding(session, Failure.asset_id, component, FAILED_BY)
        filters += matching((Failure.mode, mode), (Failure.cause, cause))
        return _failures.page(session, paging, include_voided, *filters)


@router.patch("/failures/{id}", response_model=FailureOut)
def amend_failure(id: Id, body: FailureAmendment, call: Technician) -> Response:
    return _failures.alter(
        call, id, lambda change, failure: rules.amend_failure(change, failure, body)
    )


_failures.add_read_routes(router)
_failures.add_void_route(router, Technician, rules.void_failure)
