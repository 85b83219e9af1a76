from fastapi import APIRouter, Response
from sqlalchemy import null

from app.base.change import Change
from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, by_id, matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.parts.movements.routes import PartFilter
from app.history.parts.repairs import rules
from app.history.parts.repairs.schemas import (
    PartRepairAmendment,
    PartRepairIn,
    PartRepairOut,
    RecordedPartRepair,
)
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.rules import of_part
from app.plant.assets.filters import AssetWindow, From, To

router = APIRouter(tags=["Parts"])
_repairs = Resource("/part-repairs", PartRepair, PartRepairOut)


@router.post("/part-repairs", status_code=201, response_model=RecordedPartRepair)
def record_part_repair(body: PartRepairIn, call: Technician) -> Response:
    """Report work on a serial, on the bench or outside. It draws stock, and stops no asset."""
    return call.write(
        lambda change: _with_warnings(change, rules.record_repair(change, body)), 201, _repairs.path
    )


@router.get("/part-repairs")
def list_part_repairs(
    call: Viewer,
    paging: Paged,
    *,
    part: PartFilter = None,
    component: Code | None = None,
    serial: Code | None = None,
    technician: Code | None = None,
    repairer: Code | None = None,
    start: From = None,
    to: To = None,
    include_voided: bool = False,
) -> Page[PartRepairOut]:
    """Repairs, in the order in which they were entered. `component` takes in its variants."""
    filters = [PartRepair.part_id == part] if part else []
    filters += of_part(PartRepair.part_id, serial, None)
    filters += matching((PartRepair.technician, technician), (PartRepair.repairer, repairer))
    with call.read() as session:
        filters += AssetWindow(None, start, to).filters(session, null(), PartRepair.started_at)
        if component:
            family = family_ids(by_code(session, Component, component))
            filters.append(PartRepair.component_id.in_(family))
        return _repairs.page(session, paging, include_voided, *filters)


@router.patch("/part-repairs/{id}", response_model=RecordedPartRepair)
def amend_part_repair(id: Id, body: PartRepairAmendment, call: Technician) -> Response:
    """Correct a repair. Its parts and its draw on stock follow."""

    def work(change: Change) -> RecordedPartRepair:
        repair = by_id(change.session, PartRepair, id)
        call.check_version(repair)
        return _with_warnings(change, rules.amend_repair(change, repair, body))

    return call.write(work)


def _with_warnings(change: Change, repair: PartRepair) -> RecordedPartRepair:
    reply = RecordedPartRepair.model_validate(repair)
    reply.warnings = rules.repair_warnings(change.session, repair)
    return reply


_repairs.add_read_routes(router)
_repairs.add_void_route(router, Technician, rules.void_repair)
