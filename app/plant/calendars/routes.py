from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.calendars import rules
from app.plant.calendars.schemas import CalendarAmendment, CalendarIn, CalendarOut
from app.plant.calendars.tables import Calendar

router = APIRouter(tags=["Plant"])
_calendars = Resource("/calendars", Calendar, CalendarOut)


@router.post("/calendars", status_code=201, response_model=CalendarOut)
def create_calendar(body: CalendarIn, call: Planner) -> Response:
    return _calendars.create(call, lambda change: rules.create_calendar(change, body))


@router.get("/calendars")
def list_calendars(
    call: Viewer, paging: Paged, code: Code | None = None, include_voided: bool = False
) -> Page[CalendarOut]:
    filters = of_code(Calendar, code)
    with call.read() as session:
        return _calendars.page(session, paging, include_voided, *filters)


@router.patch("/calendars/{id}", response_model=CalendarOut)
def amend_calendar(id: Id, body: CalendarAmendment, call: Planner) -> Response:
    """Correct a calendar or, with `effective_at`, change it from that instant on."""
    return _calendars.alter(
        call, id, lambda change, calendar: rules.amend_calendar(change, calendar, body)
    )


_calendars.add_read_routes(router)
_calendars.add_void_route(router, Planner, rules.void_calendar)
