from app.base.change import Change
from app.base.lookup import free_code
from app.base.schemas import Amendment, amended
from app.plant.calendars.schemas import CalendarIn
from app.plant.calendars.tables import Calendar


def create_calendar(change: Change, body: CalendarIn) -> Calendar:
    code = free_code(change.session, Calendar, body.code)
    return change.add(Calendar, body.model_dump(mode="json") | code)


def amend_calendar(change: Change, calendar: Calendar, amendment: Amendment) -> Calendar:
    body = amended(CalendarIn, calendar, amendment)
    code = free_code(change.session, Calendar, body.code, calendar)
    return change.amend(calendar, body.model_dump(mode="json") | code, amendment.reason)
