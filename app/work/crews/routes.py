from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching, of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.work.crews import rules
from app.work.crews.schemas import (
    AbsenceAmendment,
    AbsenceIn,
    AbsenceOut,
    CrewAmendment,
    CrewIn,
    CrewOut,
)
from app.work.crews.tables import Absence, Crew

router = APIRouter(tags=["The week"])
_crews = Resource("/crews", Crew, CrewOut)
_absences = Resource("/absences", Absence, AbsenceOut)


@router.post("/crews", status_code=201, response_model=CrewOut)
def create_crew(body: CrewIn, call: Planner) -> Response:
    """Say who works which shifts, in which trades."""
    return _crews.create(call, lambda change: rules.create_crew(change, body))


@router.get("/crews")
def list_crews(
    call: Viewer, paging: Paged, code: Code | None = None, include_voided: bool = False
) -> Page[CrewOut]:
    """The crews, with their members."""
    with call.read() as session:
        return _crews.page(session, paging, include_voided, *of_code(Crew, code))


@router.patch("/crews/{id}", response_model=CrewOut)
def amend_crew(id: Id, body: CrewAmendment, call: Planner) -> Response:
    """Change a crew's members, trades or shifts."""
    return _crews.alter(call, id, lambda change, crew: rules.amend_crew(change, crew, body))


@router.post("/absences", status_code=201, response_model=AbsenceOut)
def record_absence(body: AbsenceIn, call: Planner) -> Response:
    """Note the days on which a person takes no work."""
    return _absences.create(call, lambda change: rules.record_absence(change, body))


@router.get("/absences")
def list_absences(
    call: Planner, paging: Paged, person: Code | None = None, include_voided: bool = False
) -> Page[AbsenceOut]:
    """The absences of everybody, or of one person."""
    with call.read() as session:
        return _absences.page(session, paging, include_voided, *matching((Absence.person, person)))


@router.patch("/absences/{id}", response_model=AbsenceOut)
def amend_absence(id: Id, body: AbsenceAmendment, call: Planner) -> Response:
    """Change the days of an absence."""
    return _absences.alter(
        call, id, lambda change, absence: rules.amend_absence(change, absence, body)
    )


_crews.add_read_routes(router)
_crews.add_void_route(router, Planner)
_absences.add_read_routes(router, Planner)
_absences.add_void_route(router, Planner)
