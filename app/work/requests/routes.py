from datetime import timedelta

from fastapi import APIRouter, Response

from app.base.change import Change
from app.base.http.call import Id, Planner, Technician, Viewer
from app.base.http.resource import Resource
from app.base.instants import now
from app.base.lookup import by_id
from app.base.paging import Page, Paged
from app.base.schemas import Code, Instant, Voiding
from app.plant.assets.filters import AssetWindowQuery, optional_asset
from app.plant.assets.tree import to_utc
from app.work.requests import rules
from app.work.requests.answering import reopen
from app.work.requests.checklists import checklist_for
from app.work.requests.due_work import due_work, raise_due_work
from app.work.requests.postponing import delay_cost, postpone
from app.work.requests.queue import queue, queue_order
from app.work.requests.schemas import (
    DelayCost,
    PostponedRequest,
    QueuedRequest,
    RaisedRequests,
    RaiseDue,
    RequestState,
    WorkChecklist,
    WorkClaim,
    WorkDay,
    WorkFinish,
    WorkPause,
    WorkPostponement,
    WorkRequestAmendment,
    WorkRequestIn,
    WorkRequestOut,
    WorkStep,
)
from app.work.requests.tables import WorkRequest

router = APIRouter(tags=["Work requests"])
_requests = Resource("/work-requests", WorkRequest, WorkRequestOut)


@router.post("/work-requests", status_code=201, response_model=WorkRequestOut)
def raise_work_request(body: WorkRequestIn, call: Viewer) -> Response:
    """Ask for maintenance, or flag wrong master data. Anyone who is signed in may."""
    rules.check_may_raise(call.actor, body)
    return _requests.create(call, lambda change: rules.raise_request(change, body))


@router.get("/work-requests")
def list_work_requests(
    call: Viewer,
    paging: Paged,
    window: AssetWindowQuery,
    state: RequestState | None = None,
    include_voided: bool = False,
) -> Page[WorkRequestOut]:
    with call.read() as session:
        filters = window.filters(session, WorkRequest.asset_id, WorkRequest.raised_at)
        if state:
            filters.append(WorkRequest.state == state)
        return _requests.page(session, paging, include_voided, *filters)


@router.get("/work-queue")
def list_work_queue(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    assignee: Code | None = None,
    trade: Code | None = None,
    scheduled_for: WorkDay | None = None,
) -> Page[QueuedRequest]:
    """The pending requests by priority and area; `asset` takes in all below it."""
    with call.read() as session:
        top = optional_asset(session, asset)
        queued = queue(session, top, assignee=assignee, trade=trade, scheduled_for=scheduled_for)
    return paging.of_list(queued, queue_order)


@router.post("/work-queue/raise-due", response_model=RaisedRequests)
def raise_due_work_requests(call: Planner, body: RaiseDue | None = None) -> Response:
    """Give each piece of due work its one request now. The service also does so by itself."""
    due, lead_time = due_work(call.database), timedelta(days=call.settings.lead_time_days)

    def work(change: Change) -> RaisedRequests:
        until = to_utc(change.session, None, body.until if body else None, "until")
        return raise_due_work(change, due, lead_time, until)

    return call.write(work)


@router.patch("/work-requests/{id}", response_model=WorkRequestOut)
def amend_work_request(id: Id, body: WorkRequestAmendment, call: Technician) -> Response:
    """Change a request, or give it an assignee and a day."""
    return _requests.alter(
        call, id, lambda change, request: rules.amend_request(change, request, body)
    )


@router.post("/work-requests/{id}/claim", response_model=WorkRequestOut)
def claim_work_request(id: Id, call: Technician, body: WorkClaim | None = None) -> Response:
    """Take the request. Of several who try at once, one wins and the others get 409."""

    def claim(change: Change, request: WorkRequest) -> WorkRequest:
        named = body.claimed_by if body else None
        return rules.claim(change, request, rules.claimant(change.session, call.actor, named))

    return _requests.alter(call, id, claim)


@router.post("/work-requests/{id}/release", response_model=WorkRequestOut)
def release_work_request(id: Id, call: Technician) -> Response:
    """Hand the request back for someone else to take. Work that has started is paused."""
    return _requests.alter(call, id, rules.release)


@router.post("/work-requests/{id}/start", response_model=WorkRequestOut)
def start_work_request(id: Id, call: Technician, body: WorkStep | None = None) -> Response:
    step = body or WorkStep()
    return _requests.alter(call, id, lambda change, request: rules.start(change, request, step))


@router.post("/work-requests/{id}/pause", response_model=WorkRequestOut)
def pause_work_request(id: Id, call: Technician, body: WorkPause | None = None) -> Response:
    step = body or WorkPause()
    return _requests.alter(call, id, lambda change, request: rules.pause(change, request, step))


@router.post("/work-requests/{id}/resume", response_model=WorkRequestOut)
def resume_work_request(id: Id, call: Technician, body: WorkStep | None = None) -> Response:
    step = body or WorkStep()
    return _requests.alter(call, id, lambda change, request: rules.resume(change, request, step))


@router.post("/work-requests/{id}/finish", response_model=WorkRequestOut)
def finish_work_request(id: Id, call: Technician, body: WorkFinish | None = None) -> Response:
    """Write the report, with the true start, pauses and end."""
    report = body or WorkFinish()
    return _requests.alter(call, id, lambda change, request: rules.finish(change, request, report))


@router.post("/work-requests/{id}/cancel", response_model=WorkRequestOut)
def cancel_work_request(id: Id, body: Voiding, call: Technician) -> Response:
    """Decide against the work. Due work is skipped this once, and its series goes on."""
    return _requests.alter(
        call, id, lambda change, request: rules.cancel(change, request, body.reason)
    )


@router.post("/work-requests/{id}/reopen", response_model=WorkRequestOut)
def reopen_work_request(id: Id, body: Voiding, call: Technician) -> Response:
    """Put a request back in the queue, as when a report closed it that was about other work."""
    return _requests.alter(call, id, lambda change, request: reopen(change, request, body.reason))


@router.get("/work-requests/{id}/delay-cost")
def get_work_request_delay_cost(id: Id, until: Instant, call: Viewer) -> DelayCost:
    """What postponing the request would cost, and whether it is allowed."""
    with call.read() as session:
        return delay_cost(session, by_id(session, WorkRequest, id), until, now())


@router.post("/work-requests/{id}/postpone", response_model=PostponedRequest)
def postpone_work_request(id: Id, body: WorkPostponement, call: Technician) -> Response:
    """Put the work off, and learn what that costs. A statutory date cannot be passed."""
    with call.read() as session:
        delay = delay_cost(session, by_id(session, WorkRequest, id), body.until, now())

    def work(change: Change) -> PostponedRequest:
        request = by_id(change.session, WorkRequest, id)
        call.check_version(request)
        reply = PostponedRequest.model_validate(postpone(change, request, delay, body.reason))
        return reply.model_copy(update={"expected_cost": delay.expected_cost})

    return call.write(work)


@router.get("/work-requests/{id}/checklist")
def get_work_request_checklist(id: Id, call: Viewer) -> WorkChecklist:
    """The steps to answer when the request is finished."""
    with call.read() as session:
        return checklist_for(session, by_id(session, WorkRequest, id))


_requests.add_read_routes(router)
_requests.add_void_route(router, Planner)
