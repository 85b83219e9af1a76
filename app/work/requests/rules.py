"""The life cycle of a work request: raise, claim, start, pause, resume, finish or cancel.

The maintainer, who does the work, is the actor of the `Change`. A request with an `occurrence`
stands for due work from a plan or a task. One with `wrong_data` only flags a mistake in the
records, and finishing it writes no report.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.accounts.roles import Actor
from app.base.change import Change
from app.base.errors import Conflict, Forbidden
from app.base.instants import HOUR, check_happened, check_order
from app.base.lookup import by_code, by_id
from app.base.messages import Message
from app.base.schemas import Amendment, amended, checked
from app.base.tables import key_of
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn, Pause
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.tasks.tables import Task, TaskSkip
from app.work.crews.rules import assignee_code, assignment_warnings, maintainer_code
from app.work.requests.answering import finishing
from app.work.requests.checklists import check_safety_answered, pick_lists
from app.work.requests.days import check_day, current_occurrence
from app.work.requests.schemas import (
    PENDING,
    RequestState,
    WorkFinish,
    WorkPause,
    WorkRequestIn,
    WorkStep,
)
from app.work.requests.tables import WorkRequest

_MOST_PAUSES = 200
_PLANNING_FIELDS = ("assignee", "scheduled_for", "delay_cost_per_day")


def raise_request(change: Change, body: WorkRequestIn) -> WorkRequest:
    """Store a person's request. The result carries the `warnings`."""
    asset = by_code(change.session, Asset, body.asset)
    raised_at = to_utc(change.session, asset, body.raised_at, "raised_at") or change.now
    check_happened(raised_at, change.now, "raised_at")
    raised = {"raised_at": raised_at, "raised_by": change.actor}
    request = change.add(WorkRequest, _columns(change, asset, body, None) | raised)
    return request.with_warnings(_warnings(change, request))


def check_may_raise(actor: Actor, body: WorkRequestIn) -> None:
    """Let anyone ask for work, but only a technician or above say who does it, and when."""
    if any(getattr(body, field) is not None for field in _PLANNING_FIELDS):
        actor.require("technician")


def amend_request(change: Change, request: WorkRequest, amendment: Amendment) -> WorkRequest:
    """Change a pending request; this is also how it gets its assignee and its day."""
    require_state(request, *PENDING)
    body = amended(WorkRequestIn, request, amendment)
    asset = by_code(change.session, Asset, body.asset)
    columns = _columns(change, asset, body, request)
    for column in ("asset_id", "due_at", "wrong_data") if request.occurrence else ():
        if columns[column] != getattr(request, column):
            reason = Message(
                "request.is_due_work",
                "the request stands for work due on {asset!r}",
                asset=request.asset,
            )
            raise Conflict(reason, field=column.removesuffix("_id"))
    if body.scheduled_for and body.scheduled_for != request.scheduled_for:
        check_day(change, request, body.scheduled_for)
        columns["postponed_until"] = None
    change.amend(request, columns, amendment.reason)
    return request.with_warnings(_warnings(change, request))


def _columns(
    change: Change, asset: Asset, body: WorkRequestIn, request: WorkRequest | None
) -> dict[str, Any]:
    """Check a request and turn it into its columns."""
    session, values = change.session, body.model_dump(exclude={"asset", "raised_at"})
    due_at = to_utc(session, asset, body.due_at, "due_at")
    first_due_at = (request and (request.first_due_at or request.due_at)) or due_at
    if body.assignee and not (request and request.assignee == body.assignee):
        values["assignee"] = assignee_code(session, body.assignee)
    if not (request and request.task_id):
        values["pick_list"] = (
            [] if body.wrong_data else pick_lists(session, [(asset, body.type)])[0]
        )
    return values | {"asset_id": asset.id, "due_at": due_at, "first_due_at": first_due_at}


def _warnings(change: Change, request: WorkRequest) -> Iterator[Message]:
    """Warn if the request's asset is retired, or its assignee is unsuited or absent."""
    retired_at = Tree.above(change.session, [request.asset_id]).retired_at(request.asset_id)
    if retired_at and retired_at <= change.now:
        yield Message(
            "request.asset_retired",
            "{asset} was retired on {at:%Y-%m-%d}; check that this work is still wanted.",
            asset=request.asset,
            at=retired_at,
        )
    if request.assignee:
        yield from assignment_warnings(
            change.session, request.assignee, day=request.scheduled_for, trade=request.trade
        )


def claimant(session: Session, actor: Actor, claimed_by: str | None) -> str:
    """Return the person who is to claim a request. Only a planner may name someone else."""
    if claimed_by is None or key_of(claimed_by) == key_of(actor.name):
        return actor.name
    if not actor.may("planner"):
        reason = Message("request.claim_for_other", "only a planner may claim for someone else")
        raise Forbidden(reason, field="claimed_by")
    return maintainer_code(session, claimed_by, "claimed_by")


def claim(change: Change, request: WorkRequest, maintainer: str | None = None) -> WorkRequest:
    """Take the request, for the actor unless `maintainer` is given."""
    maintainer = maintainer or change.actor
    _require_own(maintainer, request, "open", "claimed", "paused")
    state = "claimed" if request.state == "open" else request.state
    return change.amend(request, {"state": state, "claimed_by": maintainer})


def release(change: Change, request: WorkRequest) -> WorkRequest:
    """Give up the claim on a request, pausing its work if that has started.

    Anyone may release it, so that an absent person does not block the work.
    """
    require_state(request, "claimed", "started", "paused")
    if request.state == "claimed":
        return change.amend(request, {"state": "open", "claimed_by": None})
    paused_at = request.paused_at or max(change.now, last_step(request))
    return change.amend(request, {"state": "paused", "paused_at": paused_at, "claimed_by": None})


def start(change: Change, request: WorkRequest, step: WorkStep) -> WorkRequest:
    """Start the work, which claims it too."""
    _require_own(change.actor, request, "open", "claimed")
    started = {"state": "started", "started_at": _when(change, request, step)}
    return change.amend(request, started | {"claimed_by": change.actor})


def pause(change: Change, request: WorkRequest, step: WorkPause) -> WorkRequest:
    """Pause the work that the actor has started, noting when and why."""
    _require_own(change.actor, request, "started")
    if len(request.pauses) >= _MOST_PAUSES:
        raise Conflict(
            Message(
                "request.too_many_pauses",
                "a report holds {most} pauses at most; finish this request",
                most=_MOST_PAUSES,
            )
        )
    paused = {"state": "paused", "paused_at": _when(change, request, step)}
    return change.amend(request, paused | {"pause_reason": step.reason})


def resume(change: Change, request: WorkRequest, step: WorkStep) -> WorkRequest:
    """Go on with paused work, which the actor then holds."""
    _require_own(change.actor, request, "paused")
    unpaused = _unpaused(request, _when(change, request, step))
    return change.amend(request, unpaused | {"state": "started", "claimed_by": change.actor})


def finish(change: Change, request: WorkRequest, body: WorkFinish) -> WorkRequest:
    """Write the report and close the request. The result carries the report's `warnings`."""
    _require_own(change.actor, request, *PENDING)
    end = _when(change, request, body)
    unpaused = _unpaused(request, end)
    finished = unpaused | {"state": "finished", "claimed_by": change.actor, "closed_at": change.now}
    if request.wrong_data:
        return change.amend(request, finished, body.notes)
    report = _report(change, request, end, body) | {"pauses": unpaused["pauses"]}
    checked_report = checked(InterventionIn, report)
    check_safety_answered(change.session, request, checked_report.answers)
    with finishing(change, request):
        written = record_intervention(change, checked_report)
    change.amend(request, finished | {"intervention_id": written.id})
    return request.with_warnings(written.warnings)


def _report(
    change: Change, request: WorkRequest, end: datetime, body: WorkFinish
) -> dict[str, Any]:
    """Return the fields of the report that finishes a request at `end`; `body` overrides them.

    If the request was never started, the report starts at `end` and has no end time.
    """
    began = request.started_at or end
    stood = (began - request.raised_at).total_seconds() / HOUR
    report = {
        "asset": request.asset,
        "type": request.type,
        "technician": change.actor,
        "started_at": began,
        "ended_at": end if request.started_at else None,
        "waiting_hours": stood if request.priority == "line_stopped" else None,
        "notes": None if request.occurrence else request.description,
        "renews": True if request.due_kind == "replacement" else None,
        "task": _live_task_code(change.session, request),
        **({"stops_asset": False} if request.needs_stop is False else {}),
        **body.model_dump(exclude={"at"}, exclude_unset=True),
    }
    if request.due_kind == "inspection" and report["type"] == "preventive":
        report["finding"] = report.get("finding") or "ok"  # it is still the inspection asked for
    return report


def _live_task_code(session: Session, request: WorkRequest) -> str | None:
    task = session.get(Task, request.task_id) if request.task_id else None
    return task.code if task and not task.voided_at else None


def cancel(change: Change, request: WorkRequest, reason: str) -> WorkRequest:
    """Cancel a request. For a task this skips one occurrence; a statutory task is refused."""
    require_state(request, *PENDING)
    pending = current_occurrence(change.session, request, change.now)
    if pending and pending.statutory:
        raise Conflict(
            Message(
                "request.statutory_skip",
                "the task {task!r} is statutory, so it cannot be skipped; do it, or amend the task",
                task=pending.task,
            )
        )
    if pending:
        skip = {"task_id": pending.task_id, "asset_id": pending.asset_id, "due_at": pending.due_at}
        when = {"occurrence": pending.occurrence, "skipped_at": change.now, "reason": reason}
        change.add(TaskSkip, skip | when)
    return change.amend(request, {"state": "cancelled", "closed_at": change.now}, reason)


def require_state(request: WorkRequest, *states: RequestState) -> None:
    """Refuse a step that the request's state does not allow."""
    if request.state not in states:
        raise Conflict(
            Message(
                "request.wrong_state",
                "work request {request} is {state}, so this step cannot be taken",
                request=request.id,
                state=request.state,
            )
        )


def _require_own(maintainer: str, request: WorkRequest, *states: RequestState) -> None:
    """Refuse a request that someone else has claimed, or that is in none of these states."""
    if request.state in PENDING and request.claimed_by not in (None, maintainer):
        raise Conflict(
            Message(
                "request.claimed",
                "work request {request} is claimed by {maintainer}; release it first",
                request=request.id,
                maintainer=request.claimed_by,
            )
        )
    require_state(request, *states)


def last_step(request: WorkRequest) -> datetime:
    """Return when the request was last raised, started, paused or resumed."""
    resumed = [datetime.fromisoformat(ended["ended_at"]) for ended in request.pauses]
    return max(filter(None, [request.raised_at, request.started_at, request.paused_at, *resumed]))


def _when(change: Change, request: WorkRequest, step: WorkStep) -> datetime:
    """Return the instant of a step, which may not precede the one before."""
    if step.at is None:
        return max(change.now, last_step(request))
    at = to_utc(change.session, by_id(change.session, Asset, request.asset_id), step.at, "at")
    check_happened(at, change.now, "at")
    check_order(last_step(request), at, "the request's last step", "at")
    return at


def _unpaused(request: WorkRequest, at: datetime) -> dict[str, Any]:
    """Return the columns that end the request's pause, if it has one."""
    pauses = list(request.pauses)
    if request.paused_at:
        ended = Pause(started_at=request.paused_at, ended_at=at, reason=request.pause_reason)
        pauses.append(ended.model_dump(mode="json"))
    return {"pauses": pauses, "paused_at": None, "pause_reason": None}
