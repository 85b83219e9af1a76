"""Keeps the stock ledger in step with the movements of parts into and out of stores.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A *repaired variant* is the component code under which repaired pieces are stocked; its
*new item* is the code for new ones.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.chain import stored_values
from app.catalogue.components.rules import repaired_variant
from app.catalogue.components.tables import Component
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.tables import Part, PartMovement
from app.stock.ledger.book import shelf_holding, store_with_most_of
from app.stock.ledger.rules import item_columns
from app.stock.ledger.tables import StockMovement
from app.stock.stores.rules import default_store, store_called


def book_move(change: Change, move: PartMovement, reason: str | None = None) -> None:
    """Add, replace or void a movement's ledger entry, after it was recorded or amended."""
    booked = _entry_of(change.session, move)
    wanted = _entry_for(change.session, move)
    if booked and wanted and wanted.items() <= stored_values(booked).items():
        return
    if booked:
        change.void(booked, reason or f"part_movement {move.id} was amended")
    if wanted:
        change.add_rows(StockMovement, [wanted])


def void_move(change: Change, move: PartMovement, reason: str) -> None:
    """Void a movement, and its entry in the ledger."""
    if booked := _entry_of(change.session, move):
        change.void(booked, reason)
    change.void(move, reason)


def rebook_returns(change: Change, part_id: int, since: datetime) -> None:
    """Rebook a serial's returns to a store from `since` on as new or repaired, if that changed.

    The record of a repair may be entered, amended or voided after the return that followed it.
    """
    session = change.session
    returns = PartMovement.live().where(
        PartMovement.part_id == part_id, PartMovement.to == "store", PartMovement.moved_at >= since
    )
    for move in session.scalars(returns.order_by(PartMovement.moved_at)).all():
        booked, wanted = _entry_of(session, move), _entry_for(session, move)
        if booked and wanted and booked.component_id != wanted["component_id"]:
            change.void(booked, "the record of the serial's repairs changed")
            change.add_rows(StockMovement, [wanted | {"store_id": booked.store_id}])


def _entry_of(session: Session, move: PartMovement) -> StockMovement | None:
    """Return the stock ledger's entry for a part's movement, if it has one."""
    return session.scalar(StockMovement.live().where(StockMovement.part_movement_id == move.id))


def _entry_for(session: Session, move: PartMovement) -> dict[str, Any] | None:
    """Return the columns of the ledger entry that a movement calls for, if any.

    A serial's dispatch is entered even if no shelf holds it, since its receipt may come late. A
    part that a report or a repair fits is issued with that record's materials instead.
    """
    arrives = move.to == "store"
    goes_inside = move.to == "assembly" and not move.part_repair_id
    leaves = goes_inside or not (move.asset_id or move.assembly_id)
    if move.historic or not (arrives or leaves) or (default := default_store(session)) is None:
        return None
    part = session.get_one(Part, move.part_id)
    component = session.get_one(Component, move.component_id)
    component_id, store_id, at = component.id, default.id, move.moved_at
    action, quantity = "receipt" if arrives else "dispatch", 1.0
    if part.serial:
        held = shelf_holding(session, component_id, part.serial, at, apart_from=move.id)
        component_id, store_id = held or (component_id, store_id)
        if arrives:
            component_id = _restocked_as(session, move, component_id)
    elif part.lot:
        action = "issue" if goes_inside else action
        quantity = move.quantity or float(component.set_size)
        store_id = store_with_most_of(session, component_id, part.lot, at, move.id) or store_id
    if arrives and move.location and (named := store_called(session, move.location)):
        store_id = named.id
    return {
        "action": action,
        "component_id": component_id,
        "quantity": quantity,
        "moved_at": at,
        "store_id": store_id,
        "part_movement_id": move.id,
        **item_columns(part.lot, part.serial),
    }


def _restocked_as(session: Session, move: PartMovement, booked_id: int) -> int:
    """Return the id of the component under which a serial that reaches a store is stocked.

    That is its repaired variant once it has been repaired, and otherwise `booked_id`.
    """
    for component_id in (move.component_id, booked_id):
        if session.get_one(Component, component_id).repaired_variant_of_id:
            return component_id
    variant = variant_if_repaired(session, move.part_id, booked_id, move.moved_at)
    return variant.id if variant else booked_id


def variant_if_repaired(
    session: Session, part_id: int, new_item_id: int, at: datetime
) -> Component | None:
    """Return the repaired variant that a serial had become by an instant, if it had.

    It counts as repaired once it was overhauled, sent to a repairer, or worked on at the bench.
    The variant is the last that a movement named, or else the component's oldest.
    """
    if (oldest := repaired_variant(session, new_item_id)) is None:
        return None
    moves = PartMovement.live().where(PartMovement.part_id == part_id, PartMovement.moved_at <= at)
    named = moves.where(PartMovement.component_id != new_item_id)
    if last := session.scalar(named.order_by(PartMovement.moved_at.desc()).limit(1)):
        return session.get_one(Component, last.component_id)
    sent = moves.where(or_(PartMovement.overhauled, PartMovement.to == "repairer"))
    worked_on = PartRepair.live().where(
        PartRepair.part_id == part_id,
        PartRepair.started_at <= at,
        or_(PartRepair.type != "inspection", PartRepair.renews),
    )
    return oldest if session.scalar(select(sent.exists() | worked_on.exists())) else None
