from fastapi import APIRouter, Response

from app.base.change import Change
from app.base.http.call import Id, Planner, Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code, Voiding
from app.planning.due.rules import all_due
from app.plant.assets.filters import Windowed, optional_asset
from app.plant.assets.tree import to_utc
from app.work.requests import rules
from app.work.requests.due_work import NOTICE, raise_due_work
from app.work.requests.schemas import (
    QueuedRequest,
    RaisedRequests,
    RaiseDue,
    RequestState,
    WorkFinish,
    WorkPause,
    WorkRequestAmendment,
    WorkRequestIn,
    WorkRequestOut,
    WorkStep,
)
from app.work.requests.tables import WorkRequest

router = APIRouter(tags=["Work requests"])
_requests = Resource("/work-requests", WorkRequest, WorkRequestOut)


@router.post("/work-requests", status_code=201, response_model=WorkRequestOut)
def raise_work_request(body: WorkRequestIn, call: Technician) -> Response:
    """Ask for maintenance."""
    return _requests.create(call, lambda change: rules.raise_request(change, body))


@router.get("/work-requests")
def list_work_requests(
    call: Viewer,
    paging: Paged,
    window: Windowed,
    state: RequestState | None = None,
    include_voided: bool = False,
) -> Page[WorkRequestOut]:
    with call.read() as session:
        filters = window.filters(session, WorkRequest.asset_id, WorkRequest.raised_at)
        if state:
            filters.append(WorkRequest.state == state)
        return _requests.page(session, paging, include_voided, *filters)


@router.get("/work-queue")
def list_work_queue(call: Viewer, paging: Paged, asset: Code | None = None) -> Page[QueuedRequest]:
    """The pending requests by priority and area; `asset` takes in all below it."""
    with call.read() as session:
        queued = rules.queue(session, optional_asset(session, asset))
    return paging.of_list(queued, rules.queue_order)


@router.post("/work-queue/raise-due", response_model=RaisedRequests)
def raise_due_work_requests(call: Planner, body: RaiseDue | None = None) -> Response:
    """Give each piece of due work its one request now. The service also does so by itself."""
    due = all_due(call.database)

    def work(change: Change) -> RaisedRequests:
        until = to_utc(change.session, None, body.until if body else None, "until")
        return raise_due_work(change, due, until or change.now + NOTICE)

    return call.write(work)


@router.patch("/work-requests/{id}", response_model=WorkRequestOut)
def amend_work_request(id: Id, body: WorkRequestAmendment, call: Technician) -> Response:
    return _requests.alter(call, id, lambda change, one: rules.amend_request(change, one, body))


@router.post("/work-requests/{id}/claim", response_model=WorkRequestOut)
def claim_work_request(id: Id, call: Technician) -> Response:
    """Take it. Of several who try at once, one wins and the others get 409."""
    return _requests.alter(call, id, rules.claim)


@router.post("/work-requests/{id}/release", response_model=WorkRequestOut)
def release_work_request(id: Id, call: Technician) -> Response:
    """Hand it back for someone else to take. Work that has started is paused."""
    return _requests.alter(call, id, rules.release)


@router.post("/work-requests/{id}/start", response_model=WorkRequestOut)
def start_work_request(id: Id, call: Technician, body: WorkStep | None = None) -> Response:
    step = body or WorkStep()
    return _requests.alter(call, id, lambda change, one: rules.start(change, one, step))


@router.post("/work-requests/{id}/pause", response_model=WorkRequestOut)
def pause_work_request(id: Id, call: Technician, body: WorkPause | None = None) -> Response:
    step = body or WorkPause()
    return _requests.alter(call, id, lambda change, one: rules.pause(change, one, step))


@router.post("/work-requests/{id}/resume", response_model=WorkRequestOut)
def resume_work_request(id: Id, call: Technician, body: WorkStep | None = None) -> Response:
    step = body or WorkStep()
    return _requests.alter(call, id, lambda change, one: rules.resume(change, one, step))


@router.post("/work-requests/{id}/finish", response_model=WorkRequestOut)
def finish_work_request(id: Id, call: Technician, body: WorkFinish | None = None) -> Response:
    """Write the report, with the true start, pauses and end."""
    report = body or WorkFinish()
    return _requests.alter(call, id, lambda change, one: rules.finish(change, one, report))


@router.post("/work-requests/{id}/cancel", response_model=WorkRequestOut)
def cancel_work_request(id: Id, body: Voiding, call: Technician) -> Response:
    """Decide against the work. Due work that is cancelled is not raised again."""
    return _requests.alter(call, id, lambda change, one: rules.cancel(change, one, body.reason))


_requests.add_read_routes(router)
_requests.add_void_route(router, Planner)
