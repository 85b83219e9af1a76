"""Raises a follow-up: a work request to repair the faults that a maintenance report found."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.messages import Message
from app.base.tables import key_of
from app.history.interventions.tables import Intervention
from app.planning.measurements.limits import limits_of
from app.planning.plans.policy import WARNING_SIGN
from app.planning.plans.tables import Plan
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import ChecklistStep
from app.work.requests.answering import REPAIRS, being_finished, renews
from app.work.requests.checklists import pick_lists
from app.work.requests.schemas import Priority
from app.work.requests.tables import WorkRequest, described_by

_MOST_LISTED = 20
_LONGEST_TEXT = 20_000


class _Fault(NamedTuple):
    priority: Priority
    text: Message


def follow_up(
    change: Change, report: Intervention, steps: Sequence[ChecklistStep]
) -> Iterator[Message]:
    """Raise one request for the faults that a report leaves, or add them to the pending one."""
    session = change.session
    faults = [] if report.voided_at else _faults(session, report, steps)
    if not faults:
        if report.version > 1:
            _withdraw(change, report)
        return
    own = WorkRequest.live().filter_by(asset_id=report.asset_id, follows_id=report.id)
    if session.scalar(own.limit(1)) or _mended_since(session, report):
        return
    priority = min((fault.priority for fault in faults), key=get_args(Priority).index)
    work_type = "corrective" if report.finding == "failed" else "condition_based"
    found: list[str] = [fault.text for fault in faults[:_MOST_LISTED]]
    pending = WorkRequest.pending().where(
        WorkRequest.asset_id == report.asset_id,
        WorkRequest.follows_id.is_not(None),
        WorkRequest.id != (being_finished(change) or 0),
    )
    if request := session.scalar(pending.limit(1)):
        parts = list(dict.fromkeys(request.description_parts + found))
        worse = {
            "priority": min(priority, request.priority, key=get_args(Priority).index),
            "type": work_type if work_type == "corrective" else request.type,
            **(described_by(parts) if len(" ".join(parts)) < _LONGEST_TEXT else {}),
        }
        change.amend(request, worse, f"found again by intervention {report.id}")
    else:
        asset = session.get_one(Asset, report.asset_id)
        values = {
            "asset_id": asset.id,
            "priority": priority,
            "type": work_type,
            **described_by(found),
            "raised_at": min(report.ended_at or report.started_at, change.now),
            "raised_by": change.actor,
            "pick_list": pick_lists(session, [(asset, work_type)])[0],
            "follows_id": report.id,
        }
        request = change.add(WorkRequest, values)
    yield Message(
        "report.follow_up", "Work request {request} follows up what was found.", request=request.id
    )


def _withdraw(change: Change, report: Intervention) -> None:
    """Withdraw the follow-up of a report that no longer finds a fault, if nobody has touched it."""
    untouched = WorkRequest.pending().filter_by(follows_id=report.id, state="open", version=1)
    for request in change.session.scalars(untouched).all():
        change.void(request, f"intervention {report.id} no longer finds a fault")


def _mended_since(session: Session, report: Intervention) -> bool:
    """Tell whether a later report has repaired or renewed the asset."""
    later = Intervention.live().where(
        Intervention.asset_id == report.asset_id, Intervention.started_at > report.started_at
    )
    return any(other.type in REPAIRS or renews(other) for other in session.scalars(later))


def _faults(session: Session, report: Intervention, steps: Sequence[ChecklistStep]) -> list[_Fault]:
    """List the faults that remain after a report: failed steps, its finding and bad readings.

    For a repair or a renewal only failed steps count, since the rest describes the state before it.
    """
    faults = list(_failed_steps(report, steps))
    if report.type in REPAIRS or renews(report):
        return faults
    if report.finding == "failed":
        faults.append(_Fault("medium", Message("follow_up.failed", "Found failed.")))
    elif report.finding == "degraded" and not _replaced_on_warning_sign(session, report):
        faults.append(_Fault("low", Message("follow_up.degraded", "Found degraded.")))
    if report.measurements:
        faults += _crossed_limits(session, report, steps)
    return faults


def _replaced_on_warning_sign(session: Session, report: Intervention) -> bool:
    """Tell whether the asset's plan replaces a part as soon as it is found degraded.

    That replacement gets a request of its own, so it needs no follow-up.
    """
    plan = select(Plan.id).filter_by(asset_id=report.asset_id, policy=WARNING_SIGN, voided_at=None)
    return session.scalar(plan) is not None


def _failed_steps(report: Intervention, steps: Sequence[ChecklistStep]) -> Iterator[_Fault]:
    """Yield a fault for each checklist step that was not in order, with its priority."""
    safety = {key_of(step.text) for step in steps if step.safety}
    for answer in report.answers:
        if answer["result"] == "not_ok":
            text = Message("follow_up.step", "Not in order: {step}.", step=answer["step"])
            yield _Fault("safety" if key_of(answer["step"]) in safety else "medium", text)


def _crossed_limits(
    session: Session, report: Intervention, steps: Sequence[ChecklistStep]
) -> Iterator[_Fault]:
    """Yield the readings that are past a measurement limit, or outside a checklist's range."""
    limits = limits_of(session, [session.get_one(Asset, report.asset_id)])[report.asset_id]
    for reading in report.measurements:
        name, value = reading["name"], reading["value"]
        passed: list[tuple[Priority, float]] = [
            ("medium" if level == "failure" else "low", bound)
            for limit in limits
            if _is_reading_of(reading, limit.name, limit.unit)
            for level, bound in limit.levels.items()
            if limit.is_reached(value, bound)
        ]
        for asked in (step.reading for step in steps if step.reading):
            if _is_reading_of(reading, asked.name, asked.unit):
                if asked.min is not None and value < asked.min:
                    passed.append(("medium", asked.min))
                if asked.max is not None and value > asked.max:
                    passed.append(("medium", asked.max))
        if passed:
            priority, bound = passed[-1]
            text = Message(
                "follow_up.limit",
                "{name} reads {value:g}, against a limit of {limit:g}.",
                name=name,
                value=value,
                limit=bound,
            )
            yield _Fault(priority, text)


def _is_reading_of(reading: dict[str, Any], name: str, unit: str | None) -> bool:
    """Tell whether a reading has this name and unit. A missing unit matches any."""
    units = {key_of(text) for text in (unit, reading.get("unit")) if text}
    return key_of(name) == key_of(reading["name"]) and len(units) < 2
