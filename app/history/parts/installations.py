"""Installations: a part in a position from one instant to another, derived from movements."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, and_, func, select
from sqlalchemy.orm import Session, aliased

from app.base.lookup import among
from app.history.parts.tables import Movement, Part


@dataclass(frozen=True)
class Installation:
    part_id: int
    asset_id: int
    installed_at: datetime
    removed_at: datetime | None
    intervention_id: int | None


@dataclass(frozen=True)
class Career:
    """All that decides a serial's age."""

    initial_hours: float
    installations: list[Installation]
    overhauls: list[datetime]


def _installations(session: Session, *filters: ColumnElement[bool]) -> list[Installation]:
    """In order of time. A part stays until another takes its place or, for a serial, it leaves."""
    later = aliased(Movement)
    following = select(func.min(later.moved_at)).where(
        later.voided_at.is_(None), later.moved_at > Movement.moved_at
    )
    displaced = following.where(later.asset_id == Movement.asset_id)
    left = following.where(later.part_id == Movement.part_id, later.to != "position")
    rows = session.execute(
        select(Movement, displaced.scalar_subquery(), left.scalar_subquery(), Part.serial)
        .join(Part, Part.id == Movement.part_id)
        .where(Movement.voided_at.is_(None), Movement.to == "position", *filters)
        .order_by(Movement.moved_at, Movement.id)
    )
    found: dict[tuple[int, int, datetime], Installation] = {}
    for move, displaced_at, left_at, serial in rows:
        end = min(filter(None, [displaced_at, left_at if serial else None]), default=None)
        where = (move.part_id, move.asset_id or 0, move.moved_at)
        found.setdefault(where, Installation(*where, end, move.intervention_id))
    return list(found.values())


def installations_of(session: Session, part_ids: Collection[int]) -> list[Installation]:
    return _installations(session, Movement.part_id.in_(among(part_ids)))


def careers_through(session: Session, asset_ids: Collection[int]) -> dict[int, Career]:
    """By part id, the whole career of every serial that has been in one of these positions."""
    been_here = select(Movement.part_id).where(
        Movement.voided_at.is_(None), Movement.asset_id.in_(among(asset_ids))
    )
    serials = select(Part.id, Part.initial_hours).where(
        and_(Part.serial.is_not(None), Part.id.in_(been_here))
    )
    initial_hours = dict(session.execute(serials).all())
    if not initial_hours:
        return {}
    stays, overhauls = defaultdict(list), defaultdict(list)
    for stay in installations_of(session, initial_hours):
        stays[stay.part_id].append(stay)
    overhauled = Movement.live().where(Movement.overhauled, Movement.part_id.in_(among(stays)))
    for move in session.scalars(overhauled.order_by(Movement.moved_at)):
        overhauls[move.part_id].append(move.moved_at)
    return {
        part: Career(hours, stays[part], overhauls[part]) for part, hours in initial_hours.items()
    }
