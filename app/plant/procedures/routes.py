from fastapi import APIRouter, Response
from sqlalchemy import ColumnElement, or_

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.plant.assets.filters import optional_asset
from app.plant.procedures import rules
from app.plant.procedures.schemas import ProcedureAmendment, ProcedureIn, ProcedureOut
from app.plant.procedures.tables import Procedure

router = APIRouter(tags=["Documents"])
_procedures = Resource("/procedures", Procedure, ProcedureOut)


@router.post("/procedures", status_code=201, response_model=ProcedureOut)
def create_procedure(body: ProcedureIn, call: Planner) -> Response:
    """Write down the steps, tools, settings and materials of an inspection or a replacement."""
    return _procedures.create(call, lambda change: rules.create_procedure(change, body))


@router.get("/procedures")
def list_procedures(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    component: Code | None = None,
    include_voided: bool = False,
) -> Page[ProcedureOut]:
    """The procedures. With `asset`, those in force for it: its own, or else its component's."""
    with call.read() as session:
        filters: list[ColumnElement[bool]] = []
        if position := optional_asset(session, asset):
            in_force = rules.procedures_of(session, [position])[position.id].values()
            ids = [procedure.id for procedure in in_force]
            filters.append(or_(Procedure.id.in_(ids), Procedure.asset_id == position.id))
        if component_id := id_of(session, Component, component):
            filters.append(Procedure.component_id == component_id)
        return _procedures.page(session, paging, include_voided, *filters)


@router.patch("/procedures/{id}", response_model=ProcedureOut)
def amend_procedure(id: Id, body: ProcedureAmendment, call: Planner) -> Response:
    """Change a procedure. Its earlier versions stay readable."""
    return _procedures.alter(
        call, id, lambda change, procedure: rules.amend_procedure(change, procedure, body)
    )


_procedures.add_read_routes(router)
_procedures.add_void_route(router, Planner)
