"""Recording, amending and voiding bench repairs.

A *bench repair* is work on a serial that is out of its machine. A *serial* is a part with a serial
number.
"""

from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened, check_order
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import revision_at
from app.history.interventions.effects import moves_named, stock_draws
from app.history.interventions.tracking import TRACKED_FIELDS, check_parts_named
from app.history.parts.expiry import expiry_warnings
from app.history.parts.fitting import ReportedMove, set_report_movements
from app.history.parts.movements.booking import rebook_returns
from app.history.parts.movements.stays import Stay, stays_of
from app.history.parts.repairs.schemas import PartRepairIn
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.rules import find_or_create_part
from app.history.parts.schemas import PartName
from app.history.parts.tables import PartMovement
from app.history.parts.work_fields import work_columns
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.stock.ledger.issues import set_report_issues


def record_repair(change: Change, body: PartRepairIn) -> PartRepair:
    """Store a repair, move the parts that it names, and draw its materials from stock."""
    columns = _columns(change, body)
    if not body.historic:
        check_parts_named(change.session, body)
    repair = change.add(PartRepair, columns)
    _apply_effects(change, repair, body)
    return repair


def amend_repair(change: Change, repair: PartRepair, amendment: Amendment) -> PartRepair:
    """Correct a repair, and update its part movements and stock issues to match."""
    body = amended(PartRepairIn, repair, amendment)
    part_id, started_at = repair.part_id, repair.started_at
    columns = _columns(change, body)
    if amendment.model_fields_set & TRACKED_FIELDS and not body.historic:
        check_parts_named(change.session, body)
    change.amend(repair, columns, amendment.reason)
    _apply_effects(change, repair, body)
    rebook_returns(change, part_id, started_at)
    return repair


def void_repair(change: Change, repair: PartRepair, reason: str) -> PartRepair:
    """Void a repair, and take back its movements of parts and its draw on stock."""
    set_report_movements(change, repair.id, [], reason, column="part_repair_id")
    set_report_issues(change, repair.id, repair.started_at, [], reason, column="part_repair_id")
    change.void(repair, reason)
    rebook_returns(change, repair.part_id, repair.started_at)
    return repair


def repair_warnings(session: Session, repair: PartRepair) -> list[Message]:
    """Warn of expired materials, and of a serial that the records still have in a position."""
    warnings = expiry_warnings(session, PartMovement.part_repair_id == repair.id)
    stay = _stay_at(session, repair.part_id, repair.started_at)
    if stay and stay.asset_id:
        still_fitted = Message(
            "repair.still_installed",
            "Serial {serial} was recorded as installed in {asset} when this repair began. If it"
            " was taken out, report its removal; a bench repair counts no downtime.",
            serial=repair.serial,
            asset=session.get_one(Asset, stay.asset_id).code,
        )
        warnings.append(still_fitted)
    return warnings


def _stay_at(session: Session, part_id: int, at: datetime) -> Stay | None:
    """Return where a part was at an instant, if that is known."""
    stays = stays_of(session, [part_id])[part_id]
    return next((stay for stay in stays if stay.start <= at < stay.end), None)


def _columns(change: Change, body: PartRepairIn) -> dict[str, Any]:
    """Check a repair and return its columns, registering its serial if need be."""
    session = change.session
    start = to_utc(session, None, body.started_at, "started_at")
    end = to_utc(session, None, body.ended_at, "ended_at")
    check_happened(start, change.now, "started_at")
    check_happened(end, change.now, "ended_at")
    check_order(start, end, "started_at", "ended_at")
    if body.location and not body.to:
        reason = Message("repair.location_without_to", "goes with to; give both or neither")
        raise Invalid(reason, field="location")
    part = find_or_create_part(change, _serial_of(body), start)
    stay = _stay_at(session, part.id, start)
    if stay and stay.place == "scrap" and stay.start < start:
        reason = Message(
            "repair.after_scrapping",
            "serial {serial!r} was scrapped at {at:%Y-%m-%dT%H:%M:%SZ}; correct the date, or void"
            " movement {movement}",
            serial=part.serial,
            at=stay.start,
            movement=stay.move.id,
        )
        raise Conflict(reason, field="started_at")
    columns = body.model_dump(exclude={"component", "serial"})
    return columns | {
        **work_columns(session, None, body, start, end),
        "component_id": by_code(session, Component, body.component).id,
        "part_id": part.id,
    }


def _serial_of(body: PartRepairIn) -> PartName:
    return PartName(component=body.component, serial=body.serial)


def _apply_effects(change: Change, repair: PartRepair, body: PartRepairIn) -> None:
    """Bring the movements of parts and of stock into line with the repair as it now stands."""
    session, start, end = change.session, repair.started_at, repair.ended_at
    moves = [
        replace(move, displaces=_displaces(session, body, move))
        for move in moves_named(body, start, end, assembly_id=repair.part_id)
    ]
    if body.to:
        onward = ReportedMove(
            part=_serial_of(body), at=end or start, to=body.to, location=body.location, field="to"
        )
        moves.append(onward)
    reason = f"part_repair {repair.id} was amended"
    options: dict[str, Any] = {"historic": body.historic, "column": "part_repair_id"}
    set_report_movements(change, repair.id, moves, reason, **options)
    set_report_issues(change, repair.id, start, stock_draws(session, body, end), reason, **options)
    rebook_returns(change, repair.part_id, start)


def _displaces(session: Session, body: PartRepairIn, move: ReportedMove) -> bool:
    """Tell whether a part that goes in takes the place of the one of its component that was there.

    A lot among the materials replaces the lot before it. The installed part does not displace
    anything if the repair says which came out, or if the bill of materials lists several.
    """
    if move.to != "assembly" or move.as_material:
        return move.as_material and move.part.lot is not None
    item = by_code(session, Component, move.part.component)
    out = body.removed_part
    if out and by_code(session, Component, out.component).new_item_id == item.new_item_id:
        return False
    whole = by_code(session, Component, body.component)
    revision = revision_at(session, whole.new_item_id, move.at)
    lines = revision.bill if revision else []
    listed = sum(line.quantity for line in lines if line.component_id == item.new_item_id)
    return listed <= item.set_size
