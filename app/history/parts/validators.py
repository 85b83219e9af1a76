"""Checks an asset or a stock movement against the records of where serials and lots are."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import now
from app.base.messages import Message
from app.base.validation import Validators
from app.catalogue.components.tables import Component
from app.history.parts.expiry import expired
from app.history.parts.movements.booking import variant_if_repaired
from app.history.parts.movements.stays import FOREVER, stays_of
from app.history.parts.rules import find_part, part_name
from app.history.parts.schemas import PartName
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.stock.ledger.tables import StockMovement


def _holds_another_component(session: Session, asset: Asset) -> Iterator[Message]:
    """Yield a message for each fitted part that is not of the asset's present or next component."""
    today = now().timestamp()
    placements = Tree.above(session, [asset.id]).placements(asset.id)
    ahead = {place.component_id for place in placements if place.end > today}
    wanted = {session.get_one(Component, held).new_item_id for held in ahead if held}
    fitted = select(PartMovement.part_id).where(
        PartMovement.voided_at.is_(None),
        PartMovement.asset_id == asset.id,
        PartMovement.to == "position",
        ~PartMovement.as_material,
    )
    for stays in stays_of(session, set(session.scalars(fitted))).values():
        for stay in stays:
            move = stay.move
            here = move.to == "position" and move.asset_id == asset.id and not move.as_material
            if not here or stay.end != FOREVER:
                continue
            held = session.get_one(Component, move.component_id)
            if wanted - {held.new_item_id}:
                yield Message(
                    "asset.holds_another_component",
                    "{part} of {component!r} has been installed here since"
                    " {since:%Y-%m-%dT%H:%M:%SZ} (intervention {report}); report its removal",
                    part=part_name(session.get_one(Part, move.part_id)),
                    component=held.code,
                    since=stay.start,
                    report=move.intervention_id,
                )


def _check_stock_movement(session: Session, movement: StockMovement) -> Iterator[Message]:
    """Warn of a stock movement that is at odds with its part's records.

    It may issue an expired part, put an installed serial in stock, or receive a repaired serial
    under the component code for new ones.
    """
    if movement.historic or not (movement.quantity and (movement.serial or movement.lot)):
        return
    lot, at = None if movement.serial else movement.lot, movement.moved_at
    name = PartName(component=movement.component, serial=movement.serial, lot=lot)
    if (part := find_part(session, name)) is None:
        return
    if movement.action == "issue" and part.expires_at and part.expires_at <= at:
        yield expired(part)
    if part.serial is None or movement.action in ("issue", "dispatch"):
        return
    for stay in stays_of(session, [part.id])[part.id]:
        if stay.start <= at < stay.end and stay.move.enters:
            yield Message(
                "stock.serial_installed",
                "Serial {serial} was installed in {holder} at that time."
                " Report its removal, or void this movement.",
                serial=movement.serial,
                holder=Message("name.part", "part {id}", id=stay.assembly_id)
                if stay.assembly_id
                else session.get_one(Asset, stay.asset_id).code,
            )
    arrives = movement.action in ("receipt", "return")
    if arrives and (variant := variant_if_repaired(session, part.id, movement.component_id, at)):
        yield Message(
            "stock.repaired_as_new",
            "Serial {serial} has been repaired, so it belongs under {variant}. Void this movement,"
            " and move the serial to the store instead.",
            serial=movement.serial,
            variant=variant.code,
        )


validators: Validators = {
    Asset: _holds_another_component,
    StockMovement: _check_stock_movement,
}
