from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.work.requests.schemas import WorkDay, WorkRequestOut
from app.work.week import rules
from app.work.week.proposal import current_proposal, monday_of
from app.work.week.schemas import CommittedWeekOut, WeekCommitment, WeekOut, WeekPin
from app.work.week.tables import CommittedWeek

router = APIRouter(tags=["The week"])
_committed = Resource("/committed-weeks", CommittedWeek, CommittedWeekOut)


@router.get("/week")
def get_week(
    call: Viewer,
    day: Annotated[
        WorkDay | None, Query(description="In this week or the next. Default: today.")
    ] = None,
    asset: Annotated[Code | None, Query(description="Show the jobs at and below it.")] = None,
) -> WeekOut:
    """Who should do what on which day, at the least cost of delay and line stops."""
    return rules.week_of(call.database, day, asset)


@router.post("/week/pins", response_model=WorkRequestOut)
def pin_job(body: WeekPin, call: Planner) -> Response:
    """Pin a job to a day, a person or both, move it, or free it. The rest is planned around it."""
    proposal = current_proposal(call.database)
    return call.write(
        lambda change: WorkRequestOut.model_validate(rules.pin_job(change, proposal, body))
    )


@router.post("/committed-weeks", status_code=201, response_model=CommittedWeekOut)
def commit_week(body: WeekCommitment, call: Planner) -> Response:
    """Commit the proposed week: each of its jobs gets a request, a day and a person."""
    proposal = current_proposal(call.database)
    return _committed.create(call, lambda change: rules.commit_week(change, proposal, body))


@router.get("/committed-weeks")
def list_committed_weeks(
    call: Viewer,
    paging: Paged,
    day: Annotated[WorkDay | None, Query(description="Only the week that holds it.")] = None,
    include_voided: bool = False,
) -> Page[CommittedWeekOut]:
    """What was promised, week by week."""
    filters = [CommittedWeek.first_day == monday_of(day)] if day else []
    with call.read() as session:
        return _committed.page(session, paging, include_voided, *filters)


_committed.add_read_routes(router)
_committed.add_void_route(router, Planner)
