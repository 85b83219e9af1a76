from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.plant.assets.filters import AssetWindowQuery
from app.plant.idle import rules
from app.plant.idle.schemas import IdlePeriodAmendment, IdlePeriodIn, IdlePeriodOut
from app.plant.idle.tables import IdlePeriod

router = APIRouter(tags=["Plant"])
_periods = Resource("/idle-periods", IdlePeriod, IdlePeriodOut)


@router.post("/idle-periods", status_code=201, response_model=IdlePeriodOut)
def record_idle_period(body: IdlePeriodIn, call: Planner) -> Response:
    """Lay an asset up. Its clock stops, and the time counts as neither uptime nor downtime."""
    return _periods.create(call, lambda change: rules.record_idle_period(change, body))


@router.get("/idle-periods")
def list_idle_periods(
    call: Viewer, paging: Paged, window: AssetWindowQuery, include_voided: bool = False
) -> Page[IdlePeriodOut]:
    """Idle periods in order of entry. `from` and `to` apply to their start."""
    with call.read() as session:
        filters = window.filters(session, IdlePeriod.asset_id, IdlePeriod.started_at)
        return _periods.page(session, paging, include_voided, *filters)


@router.patch("/idle-periods/{id}", response_model=IdlePeriodOut)
def amend_idle_period(id: Id, body: IdlePeriodAmendment, call: Planner) -> Response:
    """Correct an idle period, or end it by setting `ended_at`."""
    return _periods.alter(
        call, id, lambda change, period: rules.amend_idle_period(change, period, body)
    )


_periods.add_read_routes(router)
_periods.add_void_route(router, Planner)
