"""Where an asset or a stock movement disagrees with where the serials are."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import written
from app.base.validation import Validators
from app.catalogue.components.tables import Component
from app.history.parts.movements.stays import FOREVER, stays_of
from app.history.parts.rules import find_part
from app.history.parts.schemas import PartName
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.tables import Asset
from app.stock.ledger.tables import StockMovement


def _holds_another_component(session: Session, asset: Asset) -> Iterator[str]:
    if asset.component_id is None:
        return
    wanted = session.get_one(Component, asset.component_id)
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
            if held.new_item_id != wanted.new_item_id:
                part = session.get_one(Part, move.part_id)
                name = f"serial {part.serial!r}" if part.serial else f"lot {part.lot!r}"
                yield (
                    f"{name} of {held.code!r} has been installed here since {written(stay.start)}"
                    f" (intervention {move.intervention_id}); report its removal first"
                )


def _shelves_an_installed_serial(session: Session, movement: StockMovement) -> Iterator[str]:
    if not (movement.serial and movement.quantity) or movement.historic:
        return
    if movement.action in ("issue", "dispatch"):
        return
    part = find_part(session, PartName(component=movement.component, serial=movement.serial))
    for stay in stays_of(session, [part.id])[part.id] if part else ():
        if stay.start <= movement.moved_at < stay.end and stay.move.enters:
            holder = f"part {stay.assembly_id}"
            if not stay.assembly_id:
                holder = session.get_one(Asset, stay.asset_id).code
            yield (
                f"Serial {movement.serial} was installed in {holder} at that time."
                " Report its removal, or void this movement."
            )


validators: Validators = {
    Asset: _holds_another_component,
    StockMovement: _shelves_an_installed_serial,
}
