from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.history.interventions import rules
from app.history.interventions.filters import about_parts, in_window, on_the_page
from app.history.interventions.schemas import (
    Finding,
    InterventionAmendment,
    InterventionIn,
    InterventionOut,
    InterventionType,
)
from app.history.interventions.tables import Intervention
from app.plant.assets.filters import AssetWindowQuery

router = APIRouter(tags=["History"])
_reports = Resource("/interventions", Intervention, InterventionOut)


@router.post("/interventions", status_code=201, response_model=InterventionOut)
def record_intervention(body: InterventionIn, call: Technician) -> Response:
    """File a report. It may be late: figures depend on when things happened."""
    return _reports.create(call, lambda change: rules.record_intervention(change, body))


@router.get("/interventions")
def list_interventions(
    call: Viewer,
    paging: Paged,
    *,
    window: AssetWindowQuery,
    type: InterventionType | None = None,
    finding: Finding | None = None,
    component: Code | None = None,
    serial: Code | None = None,
    lot: Code | None = None,
    technician: Code | None = None,
    mode: Code | None = None,
    cause: Code | None = None,
    include_voided: bool = False,
) -> Page[InterventionOut]:
    """Reports, in the order in which they were entered.

    `component` finds the work on its positions, and the reports that fit, remove or use it.
    """
    with call.read() as session:
        filters = in_window(session, window)
        filters += about_parts(session, component, serial, lot)
        filters += matching(
            (Intervention.type, type),
            (Intervention.finding, finding),
            (Intervention.technician, technician),
            (Intervention.mode, mode),
            (Intervention.cause, cause),
        )
        filters = on_the_page(session, paging, filters, include_voided=include_voided)
        return _reports.page(session, paging, include_voided, *filters)


@router.patch("/interventions/{id}", response_model=InterventionOut)
def amend_intervention(id: Id, body: InterventionAmendment, call: Technician) -> Response:
    """Correct a report. Its parts and its draw on stock follow."""
    return _reports.alter(
        call, id, lambda change, report: rules.amend_intervention(change, report, body)
    )


_reports.add_read_routes(router)
_reports.add_void_route(router, Technician, rules.void_intervention)
