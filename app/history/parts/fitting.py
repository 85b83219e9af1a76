"""The movements by which a report takes parts out of an asset and puts others in."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code
from app.catalogue.components.tables import Component
from app.history.parts.movements.booking import book_move, void_move
from app.history.parts.movements.one_place import check_one_place, exposed_by
from app.history.parts.rules import create_part, find_part
from app.history.parts.schemas import PartIn, PartName, Place
from app.history.parts.tables import PartMovement
from app.plant.assets.tables import Asset


@dataclass(frozen=True)
class ReportedMove:
    """A part goes into the asset or, if `to` is another place, comes out of it."""

    part: PartName
    asset_id: int
    at: datetime
    field: str
    """Where the report says so."""
    to: Place = "position"
    location: str | None = None
    as_material: bool = False


def set_report_movements(
    change: Change,
    intervention_id: int,
    moves: Sequence[ReportedMove],
    reason: str,
    *,
    historic: bool = False,
) -> None:
    """Make `moves` the ones that the report stands for. A part not yet known is created."""
    session = change.session
    made = PartMovement.live().where(PartMovement.intervention_id == intervention_id)
    outdated = list(session.scalars(made))
    new, fields = [], set()
    for move in moves:
        columns = _columns(change, move) | {
            "intervention_id": intervention_id,
            "historic": historic,
        }
        same = (old for old in outdated if all(getattr(old, k) == v for k, v in columns.items()))
        if kept := next(same, None):
            outdated.remove(kept)
            continue
        if move.to == "position" and not move.as_material:
            _check_fits(session, move)
        new.append(change.add(PartMovement, columns))
        fields.add(move.field)
    for old in outdated:
        void_move(change, old, reason)
    for one in new:
        book_move(change, one)
    if new or outdated:
        exposed = {part_id for old in outdated for part_id in exposed_by(session, old)}
        check_one_place(session, new, exposed, " or ".join(sorted(fields)) or None)


def _columns(change: Change, move: ReportedMove) -> dict[str, Any]:
    name = PartIn(component=move.part.component, serial=move.part.serial, lot=move.part.lot)
    part = find_part(change.session, name) or create_part(change, name)
    return {
        "part_id": part.id,
        "component_id": by_code(change.session, Component, name.component).id,
        "asset_id": move.asset_id,
        "moved_at": move.at,
        "to": move.to,
        "location": move.location,
        "as_material": move.as_material,
    }


def _check_fits(session: Session, move: ReportedMove) -> None:
    position = session.get_one(Asset, move.asset_id)
    if position.component is None:
        return
    wanted = by_code(session, Component, position.component)
    offered = by_code(session, Component, move.part.component)
    if offered.new_item_id != wanted.new_item_id:
        raise Conflict(
            f"asset {position.id} ({position.code!r}) is made for {wanted.code!r}, not for"
            f" {offered.code!r}; check the asset and the part, or list it under materials",
            field=move.field,
        )
