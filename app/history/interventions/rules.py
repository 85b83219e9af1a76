"""Recording, amending and voiding reports.

A *report* is the record of one maintenance job (an `Intervention`). A report on a machine *covers*
the positions in it that the work also counts for.
"""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.chain import stored_values
from app.base.instants import check_happened, check_order, start_of_day
from app.base.lookup import by_code, id_of
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.history.interventions.covers import cover_warnings, covered_assets, set_covered
from app.history.interventions.effects import apply_effects, has_effects, undo_effects
from app.history.interventions.schemas import InterventionIn
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.interventions.tracking import TRACKED_FIELDS, check_tracking
from app.history.parts.work_fields import work_columns
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc, zone_of
from app.plant.tasks.tables import Task


def record_intervention(change: Change, body: InterventionIn) -> Intervention:
    """Store a report, its part movements, stock issues and covers; return it with warnings."""
    report = change.add(Intervention, intervention_columns(change, body))
    if has_effects(body):
        apply_effects(change, report, body)
    if body.covers:
        set_covered(change, report, report.covers, "")
    return report.with_warnings([*cover_warnings(change.session, body), *react_to(change, report)])


def amend_intervention(change: Change, report: Intervention, amendment: Amendment) -> Intervention:
    """Correct a report, and bring its parts, its stock and its covered positions into line."""
    before, given = stored_values(report), amendment.model_fields_set
    body = amended(InterventionIn, report, amendment)
    if "started_at" in given and "date_only" not in given:
        body.date_only &= body.started_at.time() == datetime.min.time()
    if report.covers and "covers" not in given:  # they may have been renamed or merged since
        links = CoveredPosition.live().where(CoveredPosition.intervention_id == report.id)
        body.covers = [link.asset for link in change.session.scalars(links)]
    if "task" in given:
        columns = _columns(change, body)
    else:  # the task may have been voided since
        columns = _columns(change, body.model_copy(update={"task": None}))
        del columns["task_id"]
    if given & TRACKED_FIELDS:  # the class may be stricter now than it was
        check_tracking(change.session, body)
    if given & {"asset", "covers"}:
        _check_covers(change.session, columns)
    else:
        del columns["covers"]
    change.amend(report, columns, amendment.reason)
    apply_effects(change, report, body)
    if "covers" in given:
        set_covered(change, report, report.covers, f"intervention {report.id} was amended")
    return report.with_warnings(
        [*cover_warnings(change.session, body), *react_to(change, report, before)]
    )


def void_intervention(change: Change, report: Intervention, reason: str) -> Intervention:
    """Take a report out of every figure, and undo what it did to other records."""
    before = stored_values(report)
    undo_effects(change, report, reason)
    if report.covers:
        set_covered(change, report, [], reason)
    change.void(report, reason)
    return report.with_warnings(react_to(change, report, before))


def writes_other_records(body: InterventionIn) -> bool:
    """Tell whether a report must go through `record_intervention`, and cannot be added in bulk."""
    return has_effects(body) or bool(body.covers)


def intervention_columns(change: Change, body: InterventionIn) -> dict[str, Any]:
    """Validate a report and return its column values, without storing it.

    Many such rows can go to `Change.add_rows` at once, unless the report `writes_other_records`.
    """
    columns = _columns(change, body)
    check_tracking(change.session, body)
    _check_covers(change.session, columns)
    return columns


def _check_covers(session: Session, columns: dict[str, Any]) -> None:
    """Check the positions in `columns["covers"]`, and replace them with their stored codes."""
    if columns["covers"]:
        asset = session.get_one(Asset, columns["asset_id"])
        covered = covered_assets(session, asset, columns["covers"], columns["started_at"])
        columns["covers"] = [position.code for position in covered]


def _columns(change: Change, body: InterventionIn) -> dict[str, Any]:
    """Turn a report into its columns: instants in UTC, and codes as the catalogue has them."""
    session = change.session
    asset = by_code(session, Asset, body.asset)
    if body.date_only and body.started_at.tzinfo is None:
        start = start_of_day(body.started_at, zone_of(session, asset, body.started_at))
    else:
        start = to_utc(session, asset, body.started_at, "started_at")
    end = to_utc(session, asset, body.ended_at, "ended_at")
    check_happened(start, change.now, "started_at")
    check_happened(end, change.now, "ended_at")
    check_order(start, end, "started_at", "ended_at")

    columns = body.model_dump()
    del columns["asset"]
    columns["task_id"] = id_of(session, Task, columns.pop("task"))
    return columns | {"asset_id": asset.id} | work_columns(session, asset, body, start, end)
