"""Refuses production counts that overlap, or that claim more parts than their time allows.

A *count* is the number of parts that an asset made between two instants. The *ideal cycle* is the
seconds that one part takes at full speed.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.errors import Conflict, Invalid
from app.base.lookup import remembered
from app.base.messages import Message
from app.base.tables import key_of
from app.history.counts.schemas import total_and_good
from app.history.counts.tables import ProductionCount
from app.plant.ratings.rules import ratings_of

OVERSPEED = 1.25
"""A machine may run somewhat above its rating, and a counter may be read a little late."""

_LONGEST_STEP = timedelta(days=3650)
CHECKED_COLUMNS = (
    "asset_id",
    "started_at",
    "ended_at",
    "total",
    "good",
    "scrap",
    "product",
    "ideal_cycle_seconds",
)


class _Count(NamedTuple):
    id: int | None
    """None for one of the same request that is not stored yet."""
    end: datetime
    product: str | None
    ideal_seconds: float


def admit_count(session: Session, columns: Mapping[str, Any]) -> None:
    """Refuse a count that cannot be true, and remember it for checking the later ones."""
    known, key = remembered(session), (_Counted, columns["asset_id"])
    if key not in known:
        known[key] = _Counted(session, columns["asset_id"])
    known[key].admit(columns)


def check_amended_count(session: Session, count_id: int, columns: Mapping[str, Any]) -> None:
    """Refuse a count's new values if they disagree with its asset's other counts."""
    _Counted(session, columns["asset_id"], apart_from=count_id).admit(columns)


class _Counted:
    """Checks new counts against one asset's others, which it loads as needed.

    Two counts may overlap only if they have the same start and end, and different products.
    `apart_from` is the id of a count being amended, which is ignored.
    """

    def __init__(self, session: Session, asset_id: int, apart_from: int | None = None) -> None:
        self._session = session
        self._asset_id = asset_id
        self._apart_from = apart_from
        rating = ratings_of(session, [asset_id]).get(asset_id)
        self._machines = rating.machines if rating else 1
        self._rated_cycle = (rating.ideal_cycle_seconds or 0) / self._machines if rating else 0
        self._loaded: tuple[datetime, datetime] | None = None
        self._starts: list[datetime] = []
        self._by_start: dict[datetime, list[_Count]] = defaultdict(list)

    def admit(self, columns: Mapping[str, Any]) -> None:
        """Refuse a count that overlaps another or is too large; otherwise remember it."""
        start, new = columns["started_at"], self._count(columns)
        self._load(start, new.end)
        after = bisect_right(self._starts, start)
        for other_start in self._starts[max(after - 1, 0) : after + 1]:
            for other in self._by_start[other_start]:
                overlaps = other_start < new.end and start < other.end
                if overlaps and not (other_start == start and _share_a_stretch(new, other)):
                    raise _overlap(other_start, other)
        self._check_speed(columns, new)
        self._note(start, new)

    def _check_speed(self, columns: Mapping[str, Any], new: _Count) -> None:
        """Refuse a count of more parts than the ideal cycle allows in its time."""
        start, cycle = columns["started_at"], self._cycle(columns)
        seconds = (new.end - start).total_seconds()
        taken = sum(count.ideal_seconds for count in self._by_start.get(start, ()))
        begun_before = cycle * self._machines
        if cycle and taken + new.ideal_seconds > seconds * OVERSPEED + begun_before:
            made, allowed = new.ideal_seconds / cycle, max(seconds - taken, 0) / cycle
            room = Message("count.room", "{parts:,.0f}", parts=allowed)
            if taken:
                room = Message(
                    "count.room_left", "{parts:,.0f} beside the other products", parts=allowed
                )
            reason = Message(
                "count.too_fast",
                "{made:,.0f} parts cannot be made in this time: an ideal cycle of {cycle:g} s"
                " allows {room}; correct the count, its times or the rating,"
                " or give this product's ideal_cycle_seconds",
                made=made,
                cycle=cycle,
                room=room,
            )
            raise Invalid(reason, field="good" if columns["total"] is None else "total")

    def _cycle(self, columns: Mapping[str, Any]) -> float:
        """Find the count's ideal cycle in seconds; zero if it is unknown."""
        return float(columns["ideal_cycle_seconds"] or self._rated_cycle)

    def _count(self, columns: Mapping[str, Any]) -> _Count:
        """Reduce a count's columns to its end, its product and the ideal time for its parts."""
        total, _ = total_and_good(columns["total"], columns["good"], columns["scrap"])
        product = columns["product"] and key_of(columns["product"])
        return _Count(columns.get("id"), columns["ended_at"], product, total * self._cycle(columns))

    def _note(self, start: datetime, count: _Count) -> None:
        """Remember a count by its start, unless one for the same product is known there."""
        if start not in self._by_start:
            insort(self._starts, start)
        if all(known.product != count.product for known in self._by_start[start]):
            self._by_start[start].append(count)

    def _load(self, start: datetime, end: datetime) -> None:
        """Make sure that the stored counts between `start` and `end` are loaded.

        The loaded range at least doubles when it grows, up to a limit, so a batch takes few
        queries.
        """
        if self._loaded is None:
            self._loaded = start, end
            self._read(start, end)
        first, last = self._loaded
        reach = min(last - first, _LONGEST_STEP)
        self._loaded = (
            start - reach if start < first else first,
            end + reach if end > last else last,
        )
        if start < first:
            self._read(self._loaded[0], first)
        if end > last:
            self._read(last, self._loaded[1])

    def _read(self, start: datetime, end: datetime) -> None:
        """Load the asset's stored counts that overlap the period, except the one being amended."""
        row = ProductionCount
        query = select(row.id, *(getattr(row, name) for name in CHECKED_COLUMNS)).where(
            row.asset_id == self._asset_id,
            row.voided_at.is_(None),
            row.ended_at > start,
            row.started_at < end,
        )
        for stored in self._session.connection().execute(query.order_by(row.ended_at)).mappings():
            if stored["id"] != self._apart_from:
                self._note(stored["started_at"], self._count(dict(stored)))


def _share_a_stretch(new: _Count, other: _Count) -> bool:
    """Tell whether two counts that start together also end together, for different products."""
    named = new.product is not None and other.product is not None
    return named and new.product != other.product and new.end == other.end


def _overlap(start: datetime, other: _Count) -> Conflict:
    """Build the refusal for a count that overlaps another."""
    which = Message("count.unstored", "an earlier count sent with this one")
    if other.id:
        which = Message("count.stored", "production_count {id}", id=other.id)
    reason = Message(
        "count.overlaps",
        "{other} already covers {start:%Y-%m-%dT%H:%M:%SZ} to {end:%Y-%m-%dT%H:%M:%SZ} on this"
        " asset; correct or drop one of them. Counts share a stretch only whole, and each with its"
        " own product",
        other=which,
        start=start,
        end=other.end,
    )
    return Conflict(reason, field="started_at")
