"""The movements by which a report or a bench repair takes parts out and puts others in.

A *report* is the record of one maintenance job (an `Intervention`). A *bench repair* is work on a
serial that is out of its machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.parts.movements.booking import book_move, rebook_returns, void_move
from app.history.parts.movements.one_place import check_one_place, exposed_by
from app.history.parts.movements.rules import check_belongs
from app.history.parts.rules import find_or_create_part
from app.history.parts.schemas import PartName, Place
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.stock.ledger.issues import ReportColumn


@dataclass(frozen=True, kw_only=True)
class ReportedMove:
    """A part goes into an asset or an assembly or, if `to` is another place, comes out of it."""

    part: PartName
    at: datetime
    to: Place
    field: str
    """The request field that names this part, for error messages."""
    asset_id: int | None = None
    assembly_id: int | None = None
    location: str | None = None
    as_material: bool = False
    displaces: bool = False


def set_report_movements(
    change: Change,
    report_id: int,
    moves: Sequence[ReportedMove],
    reason: str,
    *,
    historic: bool = False,
    column: ReportColumn = "intervention_id",
) -> None:
    """Make a report's stored part movements match `moves`, and update the stock ledger.

    Unchanged movements are kept, new ones are added, and the rest are voided for `reason`. An
    unknown part is registered. `column` says whether `report_id` is a report's or a bench repair's.
    `historic` movements leave the stock alone.
    """
    session = change.session
    outdated = list(session.scalars(PartMovement.live().filter_by(**{column: report_id})))
    new, fields = [], set()
    for move in moves:
        columns = _columns(change, move) | {column: report_id, "historic": historic}
        same = (old for old in outdated if all(getattr(old, k) == v for k, v in columns.items()))
        if kept := next(same, None):
            outdated.remove(kept)
            continue
        if move.to == "position" and not move.as_material:
            _check_fits_position(session, move)
        elif move.assembly_id:
            _check_fits_assembly(session, move, columns["part_id"])
        new.append(change.add(PartMovement, columns))
        fields.add(move.field)
    for old in outdated:
        void_move(change, old, reason)
    for movement in new:
        book_move(change, movement)
    if new or outdated:
        exposed = {part_id for old in outdated for part_id in exposed_by(session, old)}
        check_one_place(session, new, exposed, " or ".join(sorted(fields)) or None)
    for movement in (*new, *outdated):
        if movement.to == "repairer":
            rebook_returns(change, movement.part_id, movement.moved_at)


def _columns(change: Change, move: ReportedMove) -> dict[str, Any]:
    """Turn a reported move into a part movement's columns, creating the part if it is new."""
    return {
        "part_id": find_or_create_part(change, move.part, move.at).id,
        "component_id": by_code(change.session, Component, move.part.component).id,
        "asset_id": move.asset_id,
        "assembly_id": move.assembly_id,
        "moved_at": move.at,
        "to": move.to,
        "location": move.location,
        "as_material": move.as_material,
        "displaces": move.displaces,
    }


def _check_fits_position(session: Session, move: ReportedMove) -> None:
    """Refuse a part of another component than the position was made for at the time."""
    position = session.get_one(Asset, move.asset_id)
    wanted_id = Tree.above(session, [position.id], at=move.at).component_id(position.id)
    if wanted_id is None:
        return
    wanted = session.get_one(Component, wanted_id)
    offered = by_code(session, Component, move.part.component)
    if offered.new_item_id != wanted.new_item_id:
        reason = Message(
            "part.does_not_fit",
            "asset {id} ({asset!r}) is made for {wanted!r}, not for {offered!r}; check the asset"
            " and the part, or list it under materials",
            id=position.id,
            asset=position.code,
            wanted=wanted.code,
            offered=offered.code,
        )
        raise Conflict(reason, field=move.field)


def _check_fits_assembly(session: Session, move: ReportedMove, part_id: int) -> None:
    """Refuse the assembly as a part of itself, or a fitted part not in its bill of materials."""
    if part_id == move.assembly_id:
        reason = Message("repair.names_itself", "is the serial under repair; name a part inside it")
        raise Invalid(reason, field=move.field)
    if move.to == "assembly" and not move.as_material:
        assembly = session.get_one(Part, move.assembly_id)
        check_belongs(session, session.get_one(Part, part_id), assembly, move.field)
