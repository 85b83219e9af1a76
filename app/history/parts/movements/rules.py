"""Movements that are recorded by themselves, and not by a report."""

from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened
from app.base.lookup import referred
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import built_from, revisions_of
from app.history.parts.movements.booking import book_move, void_move
from app.history.parts.movements.one_place import check_one_place, exposed_by
from app.history.parts.movements.schemas import PartMovementIn
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.filters import optional_asset
from app.plant.assets.tree import to_utc


def record_movement(change: Change, body: PartMovementIn) -> PartMovement:
    move = change.add(PartMovement, _columns(change, body))
    check_one_place(change.session, [move], (), "moved_at")
    book_move(change, move)
    return move


def amend_movement(change: Change, move: PartMovement, amendment: Amendment) -> PartMovement:
    _check_not_reported(move)
    exposed = exposed_by(change.session, move)
    body = amended(PartMovementIn, move, amendment)
    change.amend(move, _columns(change, body), amendment.reason)
    check_one_place(change.session, [move], exposed, "moved_at")
    book_move(change, move, amendment.reason)
    return move


def void_movement(change: Change, move: PartMovement, reason: str) -> PartMovement:
    _check_not_reported(move)
    void_move(change, move, reason)
    check_one_place(change.session, (), exposed_by(change.session, move), None)
    return move


def _check_not_reported(move: PartMovement) -> None:
    if move.intervention_id:
        raise Conflict(
            f"intervention {move.intervention_id} made this movement; amend or void that report"
        )


def _columns(change: Change, body: PartMovementIn) -> dict[str, Any]:
    session = change.session
    part = referred(session, Part, body.part, "part")
    asset = optional_asset(session, body.asset)
    moved_at = to_utc(session, asset, body.moved_at, "moved_at")
    check_happened(moved_at, change.now, "moved_at")
    _check_form(part, body)
    if body.assembly:
        assembly = referred(session, Part, body.assembly, "assembly")
        if assembly.serial is None or assembly is part:
            raise Invalid("must be another part, and one with a serial", field="assembly")
        if body.to == "assembly":
            _check_belongs(session, part, assembly)
    return body.model_dump(exclude={"part", "assembly", "asset"}) | {
        "part_id": part.id,
        "component_id": part.component_id,
        "assembly_id": body.assembly,
        "asset_id": asset.id if asset else None,
        "moved_at": moved_at,
    }


def _check_form(part: Part, body: PartMovementIn) -> None:
    if body.to == "assembly" and body.assembly is None:
        raise Invalid("is required; give the id of the part that it goes into", field="assembly")
    if body.assembly and body.asset:
        raise Invalid("cannot go with assembly; record two movements", field="asset")
    if part.lot and not (body.assembly or body.asset):
        raise Invalid(
            "a lot is in many places at once; give the asset or the assembly that it leaves",
            field="asset",
        )
    if part.lot and body.overhauled:
        raise Invalid("only a serial has an age of its own; leave it out", field="overhauled")


def _check_belongs(session: Session, part: Part, assembly: Part) -> None:
    """Where the assembly has a bill, only what is in it goes inside, and consumables."""
    item, whole = (session.get_one(Component, one.component_id) for one in (part, assembly))
    billed = [one for one in revisions_of(session, whole.new_item_id) if one.bill]
    if not billed or item.tracking == "consumable":
        return
    holders = built_from(session, item.id) | built_from(session, item.new_item_id)
    if whole.new_item_id not in holders - {item.new_item_id}:
        raise Conflict(
            f"{item.code!r} is in no bill of {whole.code!r} (see component_revision"
            f" {billed[-1].id}); check the parts, or release a revision that holds it",
            field="assembly",
        )
