"""Records, amends and voids the part movements that no maintenance report made.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A *repaired variant* is the component code under which repaired pieces are stocked; its
*new item* is the code for new ones.
"""

from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened
from app.base.lookup import by_code, referred
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import assemblies_holding, revisions_of
from app.history.parts.movements.booking import book_move, rebook_returns, void_move
from app.history.parts.movements.one_place import check_one_place, exposed_by
from app.history.parts.movements.schemas import PartMovementIn
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.filters import optional_asset
from app.plant.assets.tree import to_utc
from app.stock.ledger.rules import report_name


def record_movement(change: Change, body: PartMovementIn) -> PartMovement:
    """Store a movement and book its stock, unless a serial would be in two places."""
    move = change.add(PartMovement, _columns(change, body))
    check_one_place(change.session, [move], (), "moved_at")
    book_move(change, move)
    rebook_returns(change, move.part_id, move.moved_at)
    return move


def amend_movement(change: Change, move: PartMovement, amendment: Amendment) -> PartMovement:
    """Correct a movement and its stock, unless a serial would be in two places."""
    _check_not_reported(move)
    exposed = exposed_by(change.session, move)
    body = amended(PartMovementIn, move, amendment)
    if body.part != move.part_id and "component" not in amendment.model_fields_set:
        body.component = None
    former = move.part_id, move.moved_at
    change.amend(move, _columns(change, body), amendment.reason)
    check_one_place(change.session, [move], exposed, "moved_at")
    book_move(change, move, amendment.reason)
    for part_id, since in {former, (move.part_id, move.moved_at)}:
        rebook_returns(change, part_id, since)
    return move


def void_movement(change: Change, move: PartMovement, reason: str) -> PartMovement:
    """Void a movement and its stock, unless a serial would be in two places."""
    _check_not_reported(move)
    void_move(change, move, reason)
    check_one_place(change.session, (), exposed_by(change.session, move), None)
    rebook_returns(change, move.part_id, move.moved_at)
    return move


def _check_not_reported(move: PartMovement) -> None:
    """Refuse to change a movement that a report or a bench repair made."""
    if move.intervention_id or move.part_repair_id:
        raise Conflict(
            Message(
                "movement.made_by_report",
                "{report} made this movement; amend or void that report",
                report=report_name(move.intervention_id, move.part_repair_id),
            )
        )


def _columns(change: Change, body: PartMovementIn) -> dict[str, Any]:
    """Check a movement and return its columns."""
    session = change.session
    part = referred(session, Part, body.part, "part")
    asset = optional_asset(session, body.asset)
    moved_at = to_utc(session, asset, body.moved_at, "moved_at")
    check_happened(moved_at, change.now, "moved_at")
    _check_form(part, body)
    if body.assembly:
        assembly = referred(session, Part, body.assembly, "assembly")
        if assembly.serial is None or assembly is part:
            raise Invalid(
                Message("movement.bad_assembly", "must be another part, and one with a serial"),
                field="assembly",
            )
        if body.to == "assembly":
            check_belongs(session, part, assembly, "assembly")
    return body.model_dump(exclude={"part", "assembly", "asset", "component"}) | {
        "part_id": part.id,
        "component_id": _code_moved_under(session, part, body.component),
        "assembly_id": body.assembly,
        "asset_id": asset.id if asset else None,
        "moved_at": moved_at,
    }


def _check_form(part: Part, body: PartMovementIn) -> None:
    """Refuse fields that do not go together, or do not suit a serial or a lot."""
    if body.to == "assembly" and body.assembly is None:
        raise Invalid(
            Message(
                "movement.assembly_required",
                "is required; give the id of the part that it goes into",
            ),
            field="assembly",
        )
    if body.assembly and body.asset:
        raise Invalid(
            Message("movement.assembly_and_asset", "cannot go with assembly; record two movements"),
            field="asset",
        )
    if part.serial and body.quantity not in (None, 1):
        reason = Message("movement.several_of_a_serial", "is only for a lot; leave it out")
        raise Invalid(reason, field="quantity")
    leaves_a_store = body.quantity and body.to != "store"
    if part.lot and not (body.assembly or body.asset or leaves_a_store):
        raise Invalid(
            Message(
                "movement.lot_from_where",
                "a lot is in many places at once; give the asset or the assembly that it leaves,"
                " or the quantity that leaves the stores",
            ),
            field="asset",
        )
    if part.lot and body.overhauled:
        raise Invalid(
            Message("movement.lot_overhauled", "only a serial has an age of its own; leave it out"),
            field="overhauled",
        )


def _code_moved_under(session: Session, part: Part, code: str | None) -> int:
    """Return the id of the component named, which must be the part's or a variant of it."""
    own = session.get_one(Component, part.component_id)
    named = by_code(session, Component, code) if code else own
    if named is not own and not (part.serial and named.new_item_id == own.new_item_id):
        reason = Message(
            "movement.not_a_variant",
            "{named!r} is no repaired variant of this part, which is a {own!r}; check the code",
            named=named.code,
            own=own.code,
        )
        raise Invalid(reason, field="component")
    return named.id


def check_belongs(session: Session, part: Part, assembly: Part, field: str) -> None:
    """Refuse a part that is in none of the assembly's bills of materials.

    Consumables are exempt, and so is an assembly that has no bill.
    """
    item = session.get_one(Component, part.component_id)
    whole = session.get_one(Component, assembly.component_id)
    billed = [revision for revision in revisions_of(session, whole.new_item_id) if revision.bill]
    if not billed or item.tracking == "consumable":
        return
    holders = assemblies_holding(session, item.id) | assemblies_holding(session, item.new_item_id)
    if whole.new_item_id not in holders - {item.new_item_id}:
        reason = Message(
            "movement.not_in_bill",
            "{item!r} is in no bill of {assembly!r} (see component_revision {revision});"
            " check the parts, or release a revision that holds it",
            item=item.code,
            assembly=whole.code,
            revision=billed[-1].id,
        )
        raise Conflict(reason, field=field)
