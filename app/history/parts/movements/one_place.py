"""Checks that a serial is in one place at a time, and that a position holds one fitted part.

The checks run after a write and under its lock, on the records as they then stand. So a new record,
a backdated one, an amendment and a voiding are all judged by the same rule.
"""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.errors import Conflict
from app.base.lookup import id_list
from app.base.messages import Message
from app.history.parts.movements.stays import Move, moves_of, stays_of, with_contents
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.tables import Asset
from app.stock.ledger.rules import report_name

_DESTINATIONS = {
    "store": Message("place.store", "store"),
    "workshop": Message("place.workshop", "workshop"),
    "repairer": Message("place.repairer", "repairer"),
    "scrap": Message("place.scrap", "scrap"),
}


def exposed_by(session: Session, move: PartMovement) -> set[int]:
    """Return the ids of the parts to check again once `move` is changed or voided.

    They are the part, its assembly, and any part that it may have displaced and that would now stay
    in place longer.
    """
    exposed = {move.part_id, move.assembly_id or move.part_id}
    if move.to == "position":
        earlier = _fittings(move.asset_id).where(PartMovement.moved_at < move.moved_at)
        if before := session.scalar(earlier.order_by(PartMovement.moved_at.desc()).limit(1)):
            exposed.add(before.part_id)
    if move.displaces and move.assembly_id:
        exposed |= with_contents(session, [move.assembly_id])
    return exposed


def check_one_place(
    session: Session, new: Collection[PartMovement], exposed: Collection[int], field: str | None
) -> None:
    """Refuse a write that leaves a serial in two places, or two parts in one position.

    `new` are the movements that it stored, and `exposed` the other parts that it may affect.
    """
    checker = _PlaceChecker(session, {move.id for move in new}, field)
    for move in new:
        checker.check_position(move)
    touched = {*exposed, *(move.part_id for move in new)}
    touched |= {move.assembly_id for move in new if move.assembly_id}
    serials = select(Part.id).where(Part.id.in_(id_list(touched)), Part.serial.is_not(None))
    moves_by_serial = moves_of(session, session.scalars(serials).all())
    for moves in moves_by_serial.values():
        checker.check_serial(moves)
    if any(move.assembly_id for moves in moves_by_serial.values() for move in moves):
        stays_of(
            session, with_contents(session, moves_by_serial)
        )  # refuses an assembly inside itself


def _fittings(asset_id: int | None) -> Select[PartMovement]:
    """Select the movements that fit a part in a position, other than as a material."""
    return PartMovement.live().where(
        PartMovement.asset_id == asset_id, PartMovement.to == "position", ~PartMovement.as_material
    )


class _PlaceChecker:
    """Checks movements against each other, and words the refusals."""

    def __init__(self, session: Session, new_ids: set[int], field: str | None) -> None:
        self._session = session
        self._new_ids = new_ids
        self._field = field

    def check_position(self, move: PartMovement) -> None:
        """Refuse two parts fitted to one position at one instant."""
        if move.to != "position" or move.as_material:
            return
        rivals = _fittings(move.asset_id).where(
            PartMovement.moved_at == move.moved_at, PartMovement.part_id != move.part_id
        )
        if rival := self._session.scalar(rivals.limit(1)):
            raise Conflict(
                Message(
                    "movement.two_fitted_at_once",
                    "{record} fits another part in {asset!r} at the same instant,"
                    " {at:%Y-%m-%dT%H:%M:%SZ}; correct the time of one of them",
                    record=self._source(rival),
                    asset=move.asset,
                    at=move.moved_at,
                ),
                field=self._field,
            )

    def check_serial(self, moves: list[Move]) -> None:
        """Refuse a serial that is in two places at once, or is used after it was scrapped.

        `moves` are all its movements, in order of time.
        """
        for first, second in pairwise(moves):
            if first.to == "scrap" and second.to != "scrap":
                reason = Message(
                    "serial.used_after_scrapping",
                    "serial {serial!r} would be used after it was scrapped: {first}, and {second};"
                    " correct one of them",
                    serial=first.serial,
                    first=self._describe(first),
                    second=self._describe(second),
                )
                raise Conflict(reason, field=self._field)
            if _in_two_places(first, second):
                reason = Message(
                    "serial.in_two_places",
                    "serial {serial!r} would be in two places at once: {first}, and {second};"
                    " record how it left the first place, or correct one of them",
                    serial=first.serial,
                    first=self._describe(first),
                    second=self._describe(second),
                )
                raise Conflict(reason, field=self._field)
        if scrapping := next((move for move in moves if move.to == "scrap"), None):
            self._check_nothing_enters(scrapping)

    def _check_nothing_enters(self, scrapping: Move) -> None:
        """Refuse a part put into an assembly that was already scrapped."""
        entries = PartMovement.live().where(
            PartMovement.assembly_id == scrapping.part_id,
            PartMovement.to == "assembly",
            PartMovement.moved_at >= scrapping.at,
        )
        if entry := self._session.scalar(entries.limit(1)):
            raise Conflict(
                Message(
                    "serial.filled_after_scrapping",
                    "{record} puts a part into serial {serial!r} after {scrapping};"
                    " correct one of them",
                    record=self._source(entry),
                    serial=scrapping.serial,
                    scrapping=self._describe(scrapping),
                ),
                field=self._field,
            )

    def _describe(self, move: Move) -> Message:
        """Say which record moved the serial, where to and when."""
        facts: dict[str, Any] = {"record": self._source(move), "at": move.at}
        if move.asset_id:
            facts["holder"] = repr(self._session.get_one(Asset, move.asset_id).code)
        elif move.assembly_id:
            facts["holder"] = Message("name.part", "part {id}", id=move.assembly_id)
        if move.enters:
            return Message(
                "movement.puts_in",
                "{record} puts it in {holder} at {at:%Y-%m-%dT%H:%M:%SZ}",
                **facts,
            )
        facts["place"] = _DESTINATIONS[move.to]
        if "holder" in facts:
            return Message(
                "movement.sends_from",
                "{record} sends it from {holder} to {place} at {at:%Y-%m-%dT%H:%M:%SZ}",
                **facts,
            )
        return Message(
            "movement.sends", "{record} sends it to {place} at {at:%Y-%m-%dT%H:%M:%SZ}", **facts
        )

    def _source(self, move: Move | PartMovement) -> Message:
        """Name the record that made a movement."""
        if move.id in self._new_ids:
            return Message("name.this_record", "this record")
        if move.intervention_id or move.part_repair_id:
            return report_name(move.intervention_id, move.part_repair_id)
        return Message("name.movement", "movement {id}", id=move.id)


def _in_two_places(first: Move, second: Move) -> bool:
    """Tell whether a serial's next movement contradicts where the one before left it."""
    if not first.enters:
        return first.at == second.at and not second.enters and first.to != second.to
    if first.displaced_at <= second.at:
        return False
    if first.holder == second.holder:
        return second.as_material and not first.as_material
    # A report on a position may take out a part that sits inside the assembly there.
    leaves_another = second.assembly_id or (second.asset_id and first.asset_id)
    return second.enters or bool(leaves_another)
