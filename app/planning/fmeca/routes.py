from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.planning.fmeca import rules
from app.planning.fmeca.schemas import (
    FailureModeAmendment,
    FailureModeIn,
    FailureModeOut,
    FmecaSheet,
)
from app.planning.fmeca.sheet import sheet_of
from app.planning.fmeca.tables import FailureMode
from app.plant.assets.filters import AsOf, as_of_or_now

router = APIRouter(tags=["FMECA"])
_modes = Resource("/failure-modes", FailureMode, FailureModeOut)


@router.post("/failure-modes", status_code=201, response_model=FailureModeOut)
def create_failure_mode(body: FailureModeIn, call: Planner) -> Response:
    """Add a line to a component's FMECA sheet."""
    return _modes.create(call, lambda change: rules.create_failure_mode(change, body))


@router.get("/failure-modes")
def list_failure_modes(
    call: Viewer, paging: Paged, component: Code | None = None, include_voided: bool = False
) -> Page[FailureModeOut]:
    """The modes as they were typed. /fmeca ranks them."""
    with call.read() as session:
        component_id = id_of(session, Component, component)
        own = [FailureMode.component_id == component_id] if component_id else []
        return _modes.page(session, paging, include_voided, *own)


@router.patch("/failure-modes/{id}", response_model=FailureModeOut)
def amend_failure_mode(id: Id, body: FailureModeAmendment, call: Planner) -> Response:
    return _modes.alter(call, id, lambda change, mode: rules.amend_failure_mode(change, mode, body))


_modes.add_read_routes(router)
_modes.add_void_route(router, Planner)


@router.get("/fmeca")
def get_fmeca_sheet(call: Viewer, paging: Paged, component: Code, as_of: AsOf = None) -> FmecaSheet:
    """A component's failure modes, highest rank first, with occurrence taken from its history."""
    with call.read() as session:
        subject = by_code(session, Component, component)
        return sheet_of(session, subject, paging, as_of_or_now(session, None, as_of))
