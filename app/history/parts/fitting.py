"""The movement by which a report puts a part in a position."""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.instants import written
from app.history.parts.installations import careers_through
from app.history.parts.rules import create_part, find_part
from app.history.parts.schemas import PartIn, PartName
from app.history.parts.tables import Movement
from app.plant.assets.tables import Asset


@dataclass(frozen=True)
class Fitting:
    part: PartName
    asset_id: int
    at: datetime


def set_fitting(change: Change, intervention_id: int, fitting: Fitting | None, reason: str) -> None:
    """Make `fitting` the one that the report stands for. A part not yet known is created."""
    session = change.session
    move = session.scalar(Movement.live().where(Movement.intervention_id == intervention_id))
    touched = {move.asset_id} if move and move.asset_id else set()
    if fitting:
        name = fitting.part
        part = find_part(session, name) or create_part(change, PartIn(**name.model_dump()))
        position = session.get_one(Asset, fitting.asset_id)
        if position.component_id not in (None, part.component_id):
            raise Conflict(
                f"asset {position.code!r} holds {position.component!r}, not {part.component!r}",
                field="installed_part",
            )
        values = {"part_id": part.id, "asset_id": position.id, "moved_at": fitting.at}
        touched.add(position.id)
        if move:
            change.amend(move, values, reason)
        else:
            change.add(Movement, values | {"to": "position", "intervention_id": intervention_id})
    elif move:
        change.void(move, reason)
    if touched:
        _check_one_place(session, touched)


def _check_one_place(session: Session, asset_ids: set[int]) -> None:
    for career in careers_through(session, asset_ids).values():
        for first, second in pairwise(career.installations):
            if first.removed_at is None or first.removed_at > second.installed_at:
                raise Conflict(
                    f"the serial would be in two places at {written(second.installed_at)}: see"
                    f" interventions {first.intervention_id} and {second.intervention_id}",
                    field="installed_part",
                )
