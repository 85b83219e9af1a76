"""Closes the work requests that a report answers, and reopens them if it no longer does.

A report (an `Intervention`) answers a request if it records the work that was asked for. A request
is for due work (from a plan or a recurring task; it has an `occurrence`), follows up an earlier
report's finding (it has a `follows_id`), or else was raised by a person.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import fits
from app.base.messages import Listing, Message
from app.history.interventions.schemas import renews_by_default
from app.history.interventions.tables import CoveredPosition, Intervention
from app.planning.tasks.loading import TaskRecords
from app.plant.assets.tree import Tree, ids_below
from app.plant.tasks.rules import all_included, inclusions
from app.work.requests.tables import WorkRequest

REPAIRS = ("corrective", "condition_based")
_ROUNDING = timedelta(minutes=5)  # people round the times in a report
_RAISED_LATE = timedelta(days=1)
_FINISHING = "finishing request"
_PENDING_ON_ASSETS = WorkRequest.pending().where(
    WorkRequest.asset_id.in_(bindparam("asset_ids")), ~WorkRequest.wrong_data
)


@contextmanager
def finishing(change: Change, request: WorkRequest) -> Iterator[None]:
    """Mark the report written in this block as the request's own, so that it needs no matching."""
    change.session.info[_FINISHING] = request.id
    try:
        yield
    finally:
        del change.session.info[_FINISHING]


def being_finished(change: Change) -> int | None:
    """Return the id of the request whose report is being written, if there is one."""
    request_id: int | None = change.session.info.get(_FINISHING)
    return request_id


def renews(report: Intervention) -> bool:
    """Tell whether the report leaves its asset as good as new: as it states, or else by default."""
    if report.renews is not None:
        return report.renews
    return renews_by_default(report.type, report.installed_part is not None)


def close_answered(change: Change, report: Intervention) -> Iterator[Message]:
    """Finish the pending requests that a report answers, and yield a message for each.

    Where it is unclear which of people's requests it answers, they stay open, with a warning.
    """
    session, own_id = change.session, being_finished(change)
    reported = _reported_ids(session, report)
    pending = session.scalars(_PENDING_ON_ASSETS, {"asset_ids": list(reported)})
    here = [request for request in pending if request.id != own_id]
    since = [request for request in here if request.raised_at <= _last_instant(report)]
    answered = _answered_tasks(change, report, reported, own_id)
    answered += [request for request in since if _answers_due_or_finding(report, request)]
    asked = [request for request in since if not (request.occurrence or request.follows_id)]
    if not (own_id or report.task_id or _has_closed_any(session, report)):
        asked = [request for request in asked if _is_alike(report, request)]
        chosen = _chosen(report, asked, _stopped_lines_above(session, report))
        unsure = [] if chosen else asked or _raised_just_after(report, here)
        if unsure:
            yield Message(
                "report.requests_left_open",
                "This report may answer a work request that is still pending: {requests}. If so,"
                " cancel that.",
                requests=Listing([request.id for request in unsure[:10]]),
            )
        answered += chosen
    for request in answered:
        closed = {"state": "finished", "intervention_id": report.id, "closed_at": change.now}
        change.amend(request, closed, f"answered by intervention {report.id}")
        yield Message(
            "report.closed_request",
            "This report closed work request {request}.",
            request=request.id,
        )


def reopen_unanswered(change: Change, report: Intervention) -> Iterator[Message]:
    """Reopen the requests that a report had closed, if it is voided or now about another asset.

    Due work is not reopened: it falls due again, and gets a new request.
    """
    closed = WorkRequest.live().filter_by(intervention_id=report.id, occurrence=None)
    for request in change.session.scalars(closed).all():
        if report.voided_at or request.asset_id not in _concerned_ids(change.session, report):
            reopen(change, request, f"intervention {report.id} no longer answers it")
            yield Message(
                "report.reopened_request",
                "Work request {request} is pending again.",
                request=request.id,
            )


def reopen(change: Change, request: WorkRequest, reason: str) -> WorkRequest:
    """Put a finished or cancelled request back in the queue. Its report, if any, stays."""
    if request.occurrence or request.state not in ("finished", "cancelled"):
        raise Conflict(
            Message(
                "request.cannot_reopen",
                "only a finished or cancelled request can be reopened, and not one for due work,"
                " which comes back when its report or its skip is voided",
            )
        )
    cleared = ("intervention_id", "closed_at", "claimed_by", "started_at", "paused_at")
    return change.amend(request, dict.fromkeys(cleared) | {"state": "open", "pauses": []}, reason)


def _last_instant(report: Intervention) -> datetime:
    """Return the latest time at which the work may have ended."""
    end = report.ended_at or report.started_at
    return max(end, report.started_at + timedelta(days=report.date_only)) + _ROUNDING


def _reported_ids(session: Session, report: Intervention) -> set[int]:
    """Return the ids of the report's asset and of the positions that it covers."""
    if not report.covers:
        return {report.asset_id}
    covered = select(CoveredPosition.asset_id).filter_by(intervention_id=report.id, voided_at=None)
    return {report.asset_id, *session.scalars(covered)}


def _concerned_ids(session: Session, report: Intervention) -> set[int]:
    """Return the ids of the assets whose requests the report could have answered."""
    lineage = Tree.above(session, [report.asset_id]).lineage(report.asset_id)
    return _reported_ids(session, report) | {above.id for above in lineage}


def _has_closed_any(session: Session, report: Intervention) -> bool:
    """Tell whether an earlier version of this report has already closed a request."""
    if report.version == 1:
        return False
    closed = WorkRequest.live().filter_by(intervention_id=report.id)
    return session.scalar(closed.limit(1)) is not None


def _answered_tasks(
    change: Change, report: Intervention, reported: set[int], own_id: int | None
) -> list[WorkRequest]:
    """List the pending requests for the report's task, or tasks it includes, that it completes.

    `reported` holds the ids of the report's assets. The request `own_id` is left out.
    """
    if report.task is None:
        return []
    session = change.session
    codes = all_included([report.task], inclusions(session))
    query = WorkRequest.pending().where(
        WorkRequest.task_id.is_not(None), WorkRequest.asset_id.in_(ids_below(*reported))
    )
    named = [
        request
        for request in session.scalars(query)
        if request.task in codes and request.id != own_id
    ]
    done_at = report.ended_at or report.started_at
    records = TaskRecords(
        session, {request.asset_id for request in named}, max(change.now, done_at)
    )
    moved_on = {
        key: series.occurrence
        for key, series in records.all_series().items()
        if series.done_at == done_at
    }
    return [
        request
        for request in named
        if moved_on.get((request.task_id or 0, request.asset_id), request.occurrence)
        != request.occurrence
    ]


def _answers_due_or_finding(report: Intervention, request: WorkRequest) -> bool:
    """Tell whether the report does the work of a plan's request, or mends a finding."""
    if request.due_kind == "inspection":
        return report.type == "inspection" or report.finding is not None or renews(report)
    if request.due_kind == "replacement":  # a repair alone does not restart a life limit
        return bool(report.renews) or (renews(report) and report.installed_part is not None)
    if request.follows_id and request.follows_id != report.id and request.priority != "safety":
        return report.type in REPAIRS or renews(report)
    return False


def _is_alike(report: Intervention, request: WorkRequest) -> bool:
    """Tell whether both are for the same type of work, counting all repairs as one type."""
    return report.type == request.type or (report.type in REPAIRS and request.type in REPAIRS)


def _raised_just_after(report: Intervention, requests: Sequence[WorkRequest]) -> list[WorkRequest]:
    """List people's requests for such work that were raised soon after the report's work ended.

    One may have been raised late or may be about a new fault, so the report cannot close it.
    """
    return [
        request
        for request in requests
        if not (request.occurrence or request.follows_id) and _is_alike(report, request)
        if request.raised_at <= _last_instant(report) + _RAISED_LATE
    ]


def _stopped_lines_above(session: Session, report: Intervention) -> list[WorkRequest]:
    """List the `line_stopped` requests on the ancestors of a repair that stopped its asset."""
    if report.type not in REPAIRS or not report.stops_asset:
        return []
    stopped = WorkRequest.pending().filter_by(priority="line_stopped", occurrence=None)
    query = stopped.where(WorkRequest.raised_at <= _last_instant(report), ~WorkRequest.wrong_data)
    if not (requests := session.scalars(query).all()):
        return []
    lineage = Tree.above(session, [report.asset_id]).lineage(report.asset_id)
    ancestors = {above.id for above in lineage[1:]}
    return [request for request in requests if request.asset_id in ancestors]


def _chosen(
    report: Intervention, asked: list[WorkRequest], stopped_above: list[WorkRequest]
) -> list[WorkRequest]:
    """Pick, among people's requests, those that the report surely answers.

    `asked` are on the report's asset, and `stopped_above` on its ancestors. The first rule that
    applies decides: all `line_stopped` requests in `asked`; the only one claimed by or assigned to
    the report's technician; the only one in `stopped_above`; the only one in `asked`. A safety
    request can be picked only by the second rule.
    """
    if stopped := [request for request in asked if request.priority == "line_stopped"]:
        return stopped
    held = [
        request
        for request in asked
        if report.technician and fits(request.claimed_by or request.assignee, report.technician)
    ]
    for candidates in (held, stopped_above, asked):
        if len(candidates) == 1 and (candidates is held or candidates[0].priority != "safety"):
            return candidates
    return []
