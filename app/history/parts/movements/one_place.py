"""One serial is in one place at a time, and a position holds one fitted part.

The checks run after a write and under its lock, on the records as they then stand. So a new
record, a backdated one, an amendment and a voiding are all judged by the same rule.
"""

from collections.abc import Collection
from itertools import pairwise

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.errors import Conflict
from app.base.instants import written
from app.base.lookup import id_list
from app.history.parts.movements.stays import Move, moves_of, stays_of, with_contents
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.tables import Asset


def exposed_by(session: Session, move: PartMovement) -> set[int]:
    """The parts that may stay longer somewhere once `move` is changed or voided."""
    exposed = {move.part_id, move.assembly_id or move.part_id}
    if move.to == "position":
        earlier = _fittings(move.asset_id).where(PartMovement.moved_at < move.moved_at)
        if before := session.scalar(earlier.order_by(PartMovement.moved_at.desc()).limit(1)):
            exposed.add(before.part_id)
    return exposed


def check_one_place(
    session: Session, new: Collection[PartMovement], exposed: Collection[int], field: str | None
) -> None:
    """Refuse the write that stored the `new` movements and `exposed` other parts, if need be."""
    judge = _Judge(session, {move.id for move in new}, field)
    for move in new:
        judge.check_position(move)
    touched = {*exposed, *(move.part_id for move in new)}
    touched |= {move.assembly_id for move in new if move.assembly_id}
    serials = select(Part.id).where(Part.id.in_(id_list(touched)), Part.serial.is_not(None))
    careers = moves_of(session, session.scalars(serials).all())
    for moves in careers.values():
        judge.check_serial(moves)
    if any(move.assembly_id for moves in careers.values() for move in moves):
        stays_of(session, with_contents(session, careers))  # refuses an assembly inside itself


def _fittings(asset_id: int | None) -> Select[PartMovement]:
    return PartMovement.live().where(
        PartMovement.asset_id == asset_id, PartMovement.to == "position", ~PartMovement.as_material
    )


class _Judge:
    def __init__(self, session: Session, new_ids: set[int], field: str | None) -> None:
        self._session = session
        self._new_ids = new_ids
        self._field = field

    def check_position(self, move: PartMovement) -> None:
        if move.to != "position" or move.as_material:
            return
        rivals = _fittings(move.asset_id).where(
            PartMovement.moved_at == move.moved_at, PartMovement.part_id != move.part_id
        )
        if rival := self._session.scalar(rivals.limit(1)):
            raise Conflict(
                f"{self._source(rival)} fits another part in {move.asset!r} at the same instant,"
                f" {written(move.moved_at)}; correct the time of one of them",
                field=self._field,
            )

    def check_serial(self, moves: list[Move]) -> None:
        for first, second in pairwise(moves):
            if first.to == "scrap" and second.to != "scrap":
                raise self._clash(first, second, "be used after it was scrapped", "correct one")
            if _in_two_places(first, second):
                mend = "record how it left the first place, or correct one"
                raise self._clash(first, second, "be in two places at once", mend)
        if scrapping := next((move for move in moves if move.to == "scrap"), None):
            self._check_nothing_enters(scrapping)

    def _check_nothing_enters(self, scrapping: Move) -> None:
        entries = PartMovement.live().where(
            PartMovement.assembly_id == scrapping.part_id,
            PartMovement.to == "assembly",
            PartMovement.moved_at >= scrapping.at,
        )
        if entry := self._session.scalar(entries.limit(1)):
            raise Conflict(
                f"{self._source(entry)} puts a part into serial {scrapping.serial!r} after"
                f" {self._told(scrapping)}; correct one of them",
                field=self._field,
            )

    def _clash(self, first: Move, second: Move, fault: str, mend: str) -> Conflict:
        return Conflict(
            f"serial {first.serial!r} would {fault}: {self._told(first)}, and"
            f" {self._told(second)}; {mend} of them",
            field=self._field,
        )

    def _told(self, move: Move) -> str:
        holder = f"part {move.assembly_id}" if move.assembly_id else None
        if move.asset_id:
            holder = repr(self._session.get_one(Asset, move.asset_id).code)
        origin = f" from {holder}" if holder else ""
        deed = f"puts it in {holder}" if move.enters else f"sends it{origin} to {move.to}"
        return f"{self._source(move)} {deed} at {written(move.at)}"

    def _source(self, move: Move | PartMovement) -> str:
        if move.id in self._new_ids:
            return "this record"
        report_id = move.intervention_id
        return f"intervention {report_id}" if report_id else f"movement {move.id}"


def _in_two_places(first: Move, second: Move) -> bool:
    if not first.enters:
        return first.at == second.at and not second.enters and first.to != second.to
    if first.displaced_at <= second.at:
        return False
    if first.holder == second.holder:
        return second.as_material and not first.as_material
    # A report on a position may take out a part that sits inside the assembly there.
    leaves_another = second.assembly_id or (second.asset_id and first.asset_id)
    return second.enters or bool(leaves_another)
