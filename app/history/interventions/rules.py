"""Recording, amending and voiding reports."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import check_happened, check_order, start_of_day
from app.base.lookup import by_code
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.history.interventions.effects import apply_effects, has_effects, undo_effects
from app.history.interventions.schemas import InterventionIn, Pause
from app.history.interventions.tables import Intervention
from app.history.interventions.tracking import TRACKED_FIELDS, check_tracking
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc, zone_of


def record_intervention(change: Change, body: InterventionIn) -> Intervention:
    report = change.add(Intervention, intervention_columns(change, body))
    if has_effects(body):
        apply_effects(change, report, body)
    return report


def amend_intervention(change: Change, report: Intervention, amendment: Amendment) -> Intervention:
    body = amended(InterventionIn, report, amendment)
    if "started_at" in amendment.model_fields_set and "date_only" not in amendment.model_fields_set:
        body.date_only &= body.started_at.time() == datetime.min.time()
    columns = _columns(change, body)
    if amendment.model_fields_set & TRACKED_FIELDS:  # the class may be stricter now than it was
        check_tracking(change.session, body)
    change.amend(report, columns, amendment.reason)
    apply_effects(change, report, body)
    return report


def void_intervention(change: Change, report: Intervention, reason: str) -> Intervention:
    undo_effects(change, report, reason)
    return change.void(report, reason)


def intervention_columns(change: Change, body: InterventionIn) -> dict[str, Any]:
    """Check a report and store nothing.

    Many such rows can go to `Change.add_rows` at once, unless the report `has_effects`.
    """
    columns = _columns(change, body)
    check_tracking(change.session, body)
    return columns


def _columns(change: Change, body: InterventionIn) -> dict[str, Any]:
    session = change.session
    asset = by_code(session, Asset, body.asset)
    if body.date_only and body.started_at.tzinfo is None:
        start = start_of_day(body.started_at, zone_of(session, asset))
    else:
        start = to_utc(session, asset, body.started_at, "started_at")
    end = to_utc(session, asset, body.ended_at, "ended_at")
    check_happened(start, change.now, "started_at")
    check_happened(end, change.now, "ended_at")
    check_order(start, end, "started_at", "ended_at")

    columns = body.model_dump()
    del columns["asset"]
    columns.update(asset_id=asset.id, started_at=start, ended_at=end)
    if body.pauses:
        columns["pauses"] = _pauses(session, asset, body.pauses, start, end)
    for index, material in enumerate(columns["materials"]):
        field = f"materials.{index}.component"
        material["component"] = by_code(session, Component, material["component"], field).code
    for name in ("installed_part", "removed_part"):
        if part := columns[name]:
            field = f"{name}.component"
            part["component"] = by_code(session, Component, part["component"], field).code
    return columns


def _pauses(
    session: Session, asset: Asset, pauses: list[Pause], start: datetime, end: datetime | None
) -> list[dict[str, Any]]:
    settled = []
    for index, pause in enumerate(pauses):
        field = f"pauses.{index}"
        first = to_utc(session, asset, pause.started_at, f"{field}.started_at")
        last = to_utc(session, asset, pause.ended_at, f"{field}.ended_at")
        check_order(first, last, "its started_at", f"{field}.ended_at")
        if end is None or first < start or last > end:
            raise Invalid("must lie between the report's started_at and ended_at", field=field)
        in_utc = Pause(started_at=first, ended_at=last, reason=pause.reason)
        settled.append(in_utc.model_dump(mode="json"))
    return settled
