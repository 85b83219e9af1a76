"""Installations: a part in a position from one instant to another, derived from movements.

A *serial* is a part with a serial number. A *stay* is the time that a part spends in one place.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select, union_all
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.history.parts.movements.stays import Stay, stays_of, with_assemblies, with_contents
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.tables import Part, PartMovement


@dataclass(frozen=True)
class Installation:
    part_id: int
    asset_id: int
    installed_at: datetime
    removed_at: datetime | None
    intervention_id: int | None
    carried: bool = False
    """It ran there inside an assembly or as a material: it aged, but did not fill the position."""


@dataclass(frozen=True)
class SerialHistory:
    """All that decides a serial's age."""

    initial_hours: float
    installations: list[Installation]
    overhauls: list[datetime]


def serial_histories_through(
    session: Session, asset_ids: Collection[int]
) -> dict[int, SerialHistory]:
    """Return, by part id, the history of each serial that has run in these assets, at any depth."""
    been_here = select(PartMovement.part_id).where(
        PartMovement.voided_at.is_(None),
        PartMovement.asset_id.in_(id_list(asset_ids)),
        PartMovement.to == "position",
    )
    part_ids = with_contents(session, session.scalars(been_here.distinct()).all())
    serials = select(Part.id, Part.initial_hours).where(
        Part.serial.is_not(None), Part.id.in_(id_list(part_ids))
    )
    initial_hours = dict(session.execute(serials).all())
    if not initial_hours:
        return {}
    stays, overhauls = stays_of(session, initial_hours), overhauls_of(session, initial_hours)
    return {
        part_id: SerialHistory(hours, _installations(stays[part_id]), overhauls[part_id])
        for part_id, hours in initial_hours.items()
    }


def assets_visited_by(
    session: Session, part_ids: Collection[int] = (), component_ids: Collection[int] = ()
) -> set[int]:
    """Return the assets that these parts, or those of these components, may ever have run in."""
    chosen = Part.id.in_(id_list(part_ids)) | Part.component_id.in_(id_list(component_ids))
    carriers = with_assemblies(select(Part.id).where(chosen).correlate(None))
    visited = select(PartMovement.asset_id).where(PartMovement.part_id.in_(carriers))
    return {asset_id for asset_id in session.scalars(visited.distinct()) if asset_id}


def overhauls_of(session: Session, part_ids: Collection[int]) -> dict[int, list[datetime]]:
    """Return, by part id and in order, when a movement or a workshop repair made it as new."""
    arrivals = select(PartMovement.part_id, PartMovement.moved_at).where(
        PartMovement.voided_at.is_(None),
        PartMovement.overhauled,
        PartMovement.part_id.in_(id_list(part_ids)),
    )
    done_at = func.coalesce(PartRepair.ended_at, PartRepair.started_at)
    repairs = select(PartRepair.part_id, done_at).where(
        PartRepair.voided_at.is_(None), PartRepair.renews, PartRepair.part_id.in_(id_list(part_ids))
    )
    overhauls = defaultdict(list)
    for part_id, at in sorted(session.execute(union_all(arrivals, repairs))):
        overhauls[part_id].append(at)
    return overhauls


def _installations(stays: list[Stay]) -> list[Installation]:
    """Keep those of a part's stays that were in an asset."""
    found = []
    for stay in stays:
        if stay.asset_id:
            move = stay.move
            carried = move.as_material or stay.assembly_id is not None
            where = (move.part_id, stay.asset_id, stay.start, stay.ended_at)
            found.append(Installation(*where, None if carried else move.intervention_id, carried))
    return found
