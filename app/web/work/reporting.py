"""Turns a technician's form into a report, finishing the work request for it if there is one.

Everything is dated by when the form was filled in (`visit.made_at`), which without a signal is
before it arrives.
"""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.messages import Message
from app.base.schemas import Body, Instant, checked
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.web.forms import Form
from app.web.visit import Visit
from app.web.work.measuring import check_form_within_limits, readings_and_answers
from app.web.work.parts_used import parts_used
from app.work.requests import rules
from app.work.requests.schemas import PENDING, WorkFinish, WorkPause, WorkRequestIn, WorkStep
from app.work.requests.tables import WorkRequest

Step = Literal["start", "pause", "resume", "release"]


class _Times(Body):
    started_at: Instant | None = None


def pending_at(session: Session, asset_id: int) -> list[WorkRequest]:
    query = WorkRequest.pending().where(WorkRequest.asset_id == asset_id)
    return list(session.scalars(query.order_by(WorkRequest.id)))


def take_step(change: Change, request: WorkRequest, step: Step, visit: Visit) -> None:
    """Start, pause, resume or hand back a job."""
    at = _step_time(request, visit)
    if step == "release":
        rules.release(change, request)
    elif step == "pause":
        rules.pause(change, request, visit.form.body(WorkPause, at=at))
    else:
        (rules.start if step == "start" else rules.resume)(change, request, WorkStep(at=at))


def ask_for_work(change: Change, asset: Asset, visit: Visit) -> WorkRequest:
    """Raise a work request on an asset from the form, which must describe the problem."""
    if not visit.form["description"].strip():
        reason = Message("request.undescribed", "say what is wrong, for whoever takes the work")
        raise Invalid(reason, field="description")
    body = visit.form.body(WorkRequestIn, asset=asset.code, raised_at=visit.made_at)
    rules.check_may_raise(visit.actor, body)
    request = rules.raise_request(change, body)
    visit.warn(request.warnings)
    return request


def start_work(change: Change, asset: Asset, visit: Visit) -> None:
    """Start work at an asset, on a matching request or else on one that is raised for it."""
    asked = visit.form.body(WorkRequestIn, asset=asset.code, raised_at=visit.made_at)
    request = _own_request(change, asset, asked.type) or rules.raise_request(change, asked)
    if request.state != "started":
        take_step(change, request, "resume" if request.state == "paused" else "start", visit)


def file_clean_inspection(change: Change, asset: Asset, visit: Visit) -> list[Intervention]:
    """File an "all OK" inspection, and return its report in a list.

    It finishes a pending inspection request, unless someone else has claimed that.
    """
    check_form_within_limits(change.session, asset, visit.form)
    found = readings_and_answers(visit.form) | {"finding": "ok"}
    request = _own_request(change, asset, "inspection")
    if request and request.raised_at <= visit.made_at:
        body = checked(WorkFinish, found | {"at": _step_time(request, visit)})
        return _finish(change, request, body, visit)
    return [file_inspection(change, asset, visit, found)]


def file_inspection(
    change: Change, asset: Asset, visit: Visit, fields: dict[str, Any]
) -> Intervention:
    """File an inspection that took no measurable time."""
    here = {"asset": asset.code, "type": "inspection", "started_at": visit.made_at}
    body = checked(InterventionIn, here | {"technician": change.actor} | fields)
    return _record(change, body, visit)


def file_report(change: Change, asset: Asset, visit: Visit) -> list[Intervention]:
    """File a report on completed work, and return it in a list.

    If the form gives no start and no task, and the technician has started a job of that type on the
    asset, the report finishes that job.
    """
    form = visit.form
    request = None if form["started_at"] else _own_request(change, asset, form["type"])
    if request and request.started_at and request.claimed_by and not form["task"]:
        return finish_request(change, request, visit)
    return _report_alone(change, asset, visit, {})


def finish_request(change: Change, request: WorkRequest, visit: Visit) -> list[Intervention]:
    """Finish a request from the form, and return the reports written (one or none).

    If the request was closed meanwhile, refuse; with `alone` set, the form is instead filed as a
    report by itself.
    """
    asset, form = change.session.get_one(Asset, request.asset_id), visit.form
    if form["alone"] == "true":
        of_job = {"type": request.type, "task": request.task}
        return _report_alone(change, asset, visit, of_job)
    if request.voided_at or request.state not in PENDING:
        raise Conflict(Message("request.gone", "this job was finished or withdrawn meanwhile"))
    at, fields = _step_time(request, visit), {}
    if not request.wrong_data:
        fields = _details(change.session, asset, form, request.type, request.started_at or at)
    body = form.body(WorkFinish, at=at, **fields)
    return _finish(change, request, body, visit)


def _report_alone(
    change: Change, asset: Asset, visit: Visit, fields: dict[str, Any]
) -> list[Intervention]:
    """Record the form as an intervention by itself, without finishing any work request."""
    form = visit.form
    typed = to_utc(change.session, asset, form.body(_Times).started_at, "started_at")
    started_at = typed or visit.made_at
    details = _details(change.session, asset, form, fields.get("type", form["type"]), started_at)
    here = {"asset": asset.code, "technician": change.actor, "started_at": started_at}
    return [_record(change, form.body(InterventionIn, **here, **fields, **details), visit)]


def _details(
    session: Session, asset: Asset, form: Form, work_type: str, started_at: datetime
) -> dict[str, Any]:
    """Read a report's parts, readings and checklist answers from the form.

    For a position, the form must say whether the part was replaced, unless it reports an inspection
    that found nothing wrong.
    """
    is_sound = work_type == "inspection" and form["finding"] in ("", "ok")
    if asset.kind == "position" and not (is_sound or form["renews"]):
        reason = Message("report.replaced_unanswered", "say whether you replaced it")
        raise Invalid(reason, field="renews")
    return readings_and_answers(form) | parts_used(session, asset, form, started_at)


def _record(change: Change, body: InterventionIn, visit: Visit) -> Intervention:
    report = record_intervention(change, body)
    visit.warn(report.warnings)
    return report


def _finish(
    change: Change, request: WorkRequest, body: WorkFinish, visit: Visit
) -> list[Intervention]:
    """Finish a request, and return its report. One that flags wrong data writes none."""
    visit.warn(rules.finish(change, request, body).warnings)
    report_id = request.intervention_id
    return [change.session.get_one(Intervention, report_id)] if report_id else []


def _step_time(request: WorkRequest, visit: Visit) -> datetime:
    """Return the instant of a step: when its form was filled in, but never before the last step.

    A slow signal can make two quick taps arrive in the wrong order.
    """
    return max(visit.made_at, rules.last_step(request))


def _own_request(change: Change, asset: Asset, work_type: str) -> WorkRequest | None:
    """Find a pending request for such work that the technician has claimed, or else a free one."""
    alike = [
        request
        for request in pending_at(change.session, asset.id)
        if request.type == work_type and not (request.task_id or request.wrong_data)
    ]
    own = [request for request in alike if request.claimed_by == change.actor]
    return next(iter(own or [request for request in alike if request.claimed_by is None]), None)
