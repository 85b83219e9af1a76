"""Stays: a part in one place from one instant to another, derived from its movements.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A part is either *fitted*, filling a position in a machine, or used there *as a
material*. It is *displaced* when a later part takes its place with no removal recorded.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    ScalarSelect,
    Select,
    and_,
    case,
    func,
    or_,
    select,
)
from sqlalchemy.orm import Session, aliased

from app.base.errors import Conflict
from app.base.lookup import id_list
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.parts.schemas import Place
from app.history.parts.tables import Part, PartMovement

FOREVER = datetime.max.replace(tzinfo=UTC)
MAX_NESTING = 8


class Move(NamedTuple):
    """A live movement, with the instant at which another part took its place."""

    id: int
    part_id: int
    component_id: int
    at: datetime
    to: Place
    asset_id: int | None
    assembly_id: int | None
    location: str | None
    as_material: bool
    overhauled: bool
    intervention_id: int | None
    part_repair_id: int | None
    serial: str | None
    displaced_at: datetime

    @property
    def enters(self) -> bool:
        """Whether the part goes into a position or an assembly, and stays until taken out."""
        return self.to in ("position", "assembly")

    @property
    def holder(self) -> tuple[int | None, int | None]:
        """The (asset id, assembly id) that the part enters or leaves; either may be None."""
        return self.asset_id, self.assembly_id


@dataclass(frozen=True)
class Stay:
    """A part in one place from `start` to `end`, which is `FOREVER` while it lasts.

    Inside an assembly, the place is the assembly's.
    """

    move: Move
    """The part's own movement that began it, or that put the part into the assembly."""
    start: datetime
    end: datetime
    place: Place
    asset_id: int | None
    location: str | None
    """Which store, workshop or repairer."""

    @property
    def assembly_id(self) -> int | None:
        return self.move.assembly_id if self.move.to == "assembly" else None

    @property
    def ended_at(self) -> datetime | None:
        return None if self.end == FOREVER else self.end


def displaced_at(as_of: datetime | None) -> ScalarSelect[datetime]:
    """Return a subquery for when a movement's part was displaced from its position, or NULL.

    The outer query must join `PartMovement` to `Part`. A fitted part is displaced by the next
    fitted part, and a lot used as a material by the next material of its component. A serial used
    as a material stays until it is moved.
    """
    move, later = PartMovement, aliased(PartMovement)
    next_lot = and_(Part.serial.is_(None), later.component_id == move.component_id)
    following = select(func.min(later.moved_at)).where(
        move.to == "position",
        later.asset_id == move.asset_id,
        later.moved_at > move.moved_at,
        later.to == "position",
        later.voided_at.is_(None),
        later.as_material == move.as_material,
        or_(~move.as_material, next_lot),
    )
    if as_of:
        following = following.where(later.moved_at <= as_of)
    return following.correlate(move, Part).scalar_subquery()


def _displaced_anywhere_at(as_of: datetime | None) -> ColumnElement[datetime]:
    """Return `displaced_at`, or the same for a part that a repair displaced in an assembly."""
    move, later = PartMovement, aliased(PartMovement)
    own, other = aliased(Component), aliased(Component)
    following = select(func.min(later.moved_at)).where(
        later.assembly_id == move.assembly_id,
        later.displaces,
        later.moved_at > move.moved_at,
        later.part_id != move.part_id,
        later.voided_at.is_(None),
        or_(~later.as_material, Part.serial.is_(None)),
        own.id == move.component_id,
        other.id == later.component_id,
        func.coalesce(own.repaired_variant_of_id, own.id)
        == func.coalesce(other.repaired_variant_of_id, other.id),
    )
    if as_of:
        following = following.where(later.moved_at <= as_of)
    inside = following.correlate(move, Part).scalar_subquery()
    return case((move.to == "assembly", inside), else_=displaced_at(as_of))


def moves_of(
    session: Session, part_ids: Collection[int], as_of: datetime | None = None
) -> dict[int, list[Move]]:
    """Return each part's movements in order. At one instant it comes out before it goes in."""
    row = PartMovement
    query = select(
        *(row.id, row.part_id, row.component_id, row.moved_at, row.to, row.asset_id),
        *(row.assembly_id, row.location, row.as_material, row.overhauled, row.intervention_id),
        *(row.part_repair_id, Part.serial, _displaced_anywhere_at(as_of)),
    ).join(Part, Part.id == row.part_id)
    query = query.where(row.voided_at.is_(None), row.part_id.in_(id_list(part_ids)))
    if as_of:
        query = query.where(row.moved_at <= as_of)
    rows = session.connection().execute(query)
    moves: dict[int, list[Move]] = {part_id: [] for part_id in part_ids}
    loaded = (Move._make((*values, displaced or FOREVER)) for *values, displaced in rows)
    for move in sorted(loaded, key=_order):
        moves[move.part_id].append(move)
    return moves


def with_contents(session: Session, part_ids: Collection[int]) -> set[int]:
    """Return these parts, and all that have ever been inside them at any depth."""
    found, newest = set(part_ids), set(part_ids)
    while newest:
        inside = select(PartMovement.part_id).where(
            PartMovement.voided_at.is_(None), PartMovement.assembly_id.in_(id_list(newest))
        )
        newest = set(session.scalars(inside)) - found
        found |= newest
    return found


def with_assemblies(part_ids: Select[Any]) -> Select[int]:
    """Return a subquery for these parts and each assembly that ever held one, at any depth."""
    found = select(Part.id).where(Part.id.in_(part_ids)).cte(recursive=True)
    move = aliased(PartMovement)
    holders = select(move.assembly_id).join(found, move.part_id == found.c.id)
    return select(found.union(holders.where(move.to == "assembly", move.voided_at.is_(None))).c.id)


def stays_of(
    session: Session, part_ids: Collection[int], as_of: datetime | None = None
) -> dict[int, list[Stay]]:
    """Return where each part has been, in order of time.

    A gap is a time for which no record says where it was.
    Takes one query for each level of assemblies.
    """
    own: dict[int, list[Stay]] = {}
    wanted = set(part_ids)
    while wanted:
        level = moves_of(session, wanted, as_of)
        own |= {part_id: _own_stays(moves) for part_id, moves in level.items()}
        holders = {stay.assembly_id for part_id in level for stay in own[part_id]}
        wanted = {holder for holder in holders if holder and holder not in own}
    return {
        part_id: sorted(
            (piece for stay in own[part_id] for piece in _carried(stay, own, ())),
            key=lambda stay: stay.start,
        )
        for part_id in part_ids
    }


def _order(move: Move) -> tuple[object, ...]:
    """Return the key that sorts movements: by time, and at one instant those out first."""
    return move.at, move.enters, not move.as_material, not move.location, move.location, move.id


def _tracks_of(move: Move) -> list[object]:
    """Return keys for the sequences of movements that this one belongs to.

    A serial has one sequence. A lot has two in each holder: fitted, and as a material.
    """
    if move.serial:
        return [None]
    return [(move.holder, role) for role in ([move.as_material] if move.enters else [False, True])]


def _own_stays(moves: list[Move]) -> list[Stay]:
    """Turn one part's movements into stays, without looking at where its assemblies were."""
    tracks = defaultdict(list)
    for move in moves:
        for key in _tracks_of(move):
            tracks[key].append(move)
    stays = []
    for track in tracks.values():
        arrivals = track[:1]
        for move in track[1:]:
            if not _stays_put(arrivals[-1], move):
                arrivals.append(move)
        ends = [move.at for move in arrivals[1:]] + [FOREVER]
        for move, left_at in zip(arrivals, ends, strict=True):
            if move.at < left_at and (move.serial or move.enters):
                asset_id = move.asset_id if move.enters else None
                end = min(left_at, move.displaced_at)
                stays.append(Stay(move, move.at, end, move.to, asset_id, move.location))
    return stays


def _stays_put(first: Move, second: Move) -> bool:
    """Tell whether `second` only repeats `first`. Fitting a part again starts a new stay."""
    if first.to != second.to:
        return False
    if first.enters:
        twice = first.at == second.at and first.as_material == second.as_material
        still_inside = first.to == "assembly" and second.at < first.displaced_at
        return first.holder == second.holder and (twice or still_inside)
    return second.location in (None, first.location)


def _carried(stay: Stay, own: dict[int, list[Stay]], within: tuple[int, ...]) -> Iterator[Stay]:
    """Split a stay inside an assembly into one piece for each place where the assembly was.

    `own` has each part's unsplit stays by id. `within` are the ids of the inner parts already
    passed in the recursion, used to refuse a cycle or too deep a nesting.
    """
    if stay.assembly_id is None:
        yield stay
        return
    within = (*within, stay.move.part_id)
    if stay.assembly_id in within or len(within) > MAX_NESTING:
        too_deep = Message("movement.too_deep", "more than {most} assemblies", most=MAX_NESTING)
        reason = Message(
            "movement.bad_nesting",
            "part {part} would lie inside {holder} at {at:%Y-%m-%dT%H:%M:%SZ}, through"
            " part {assembly} (movement {movement}); take one out first",
            part=stay.move.part_id,
            holder=Message("movement.itself", "itself") if stay.assembly_id in within else too_deep,
            at=stay.start,
            assembly=stay.assembly_id,
            movement=stay.move.id,
        )
        raise Conflict(reason, field="assembly")
    reached = stay.start
    for outer in own[stay.assembly_id]:
        start, end = max(outer.start, stay.start), min(outer.end, stay.end)
        if start < end:
            if reached < start:
                yield replace(stay, start=reached, end=start)
            for piece in _carried(replace(outer, start=start, end=end), own, within):
                yield replace(piece, move=stay.move)
            reached = end
    if reached < stay.end:
        yield replace(stay, start=reached)
