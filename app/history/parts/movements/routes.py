from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.change import Change
from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.rules import of_component
from app.history.parts.expiry import expiry_warnings
from app.history.parts.movements import rules
from app.history.parts.movements.schemas import (
    PartMovementAmendment,
    PartMovementIn,
    PartMovementOut,
    RecordedPartMovement,
)
from app.history.parts.rules import of_part
from app.history.parts.tables import PartMovement
from app.plant.assets.filters import AssetWindowQuery

router = APIRouter(tags=["Parts"])
_moves = Resource("/part-movements", PartMovement, PartMovementOut)

PartFilter = Annotated[int | None, Query(ge=1, le=2**53, description="The id of a part.")]
_ReportFilter = Annotated[int | None, Query(ge=1, le=2**53, description="The id of a report.")]


@router.post("/part-movements", status_code=201, response_model=RecordedPartMovement)
def record_part_movement(body: PartMovementIn, call: Technician) -> Response:
    """Send a part to a store, the workshop, a repairer or scrap, or put it into an assembly."""

    def work(change: Change) -> RecordedPartMovement:
        move = rules.record_movement(change, body)
        reply = RecordedPartMovement.model_validate(move)
        reply.warnings = expiry_warnings(change.session, PartMovement.id == move.id)
        return reply

    return call.write(work, 201, _moves.path)


@router.get("/part-movements")
def list_part_movements(
    call: Viewer,
    paging: Paged,
    *,
    window: AssetWindowQuery,
    part: PartFilter = None,
    assembly: PartFilter = None,
    component: Code | None = None,
    serial: Code | None = None,
    lot: Code | None = None,
    intervention: _ReportFilter = None,
    include_voided: bool = False,
) -> Page[PartMovementOut]:
    """Movements, those that reports made included."""
    with call.read() as session:
        filters = window.filters(session, PartMovement.asset_id, PartMovement.moved_at)
        filters += of_component(session, PartMovement, component)
        filters += of_part(PartMovement.part_id, serial, lot)
        ids = (
            (PartMovement.part_id, part),
            (PartMovement.assembly_id, assembly),
            (PartMovement.intervention_id, intervention),
        )
        filters += [column == wanted for column, wanted in ids if wanted]
        return _moves.page(session, paging, include_voided, *filters)


@router.patch("/part-movements/{id}", response_model=PartMovementOut)
def amend_part_movement(id: Id, body: PartMovementAmendment, call: Technician) -> Response:
    """Correct a movement, provided that every serial stays in one place."""
    return _moves.alter(call, id, lambda change, record: rules.amend_movement(change, record, body))


_moves.add_read_routes(router)
_moves.add_void_route(router, Technician, rules.void_movement)
