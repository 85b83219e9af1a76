"""Works out stock levels by replaying the ledger in the order in which things happened.

The book is the stock according to the records. A shelf is one component in one store, and an item
is a serial, a lot, or the unmarked stock that has neither. A component's family is itself and its
repaired variants.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.stock.ledger.tables import DECIMALS, StockMovement, really_happened

StockItem = tuple[str, str]
"""("serial", key), ("lot", key), or `_UNMARKED`."""
ShelfKey = tuple[int, int]
"""A shelf's component id and store id."""

_NEW_ITEM = func.coalesce(Component.repaired_variant_of_id, Component.id)
_UNMARKED: StockItem = ("", "")
# At one instant, parts arrive before they leave, and a count has the last word.
_ORDER_AT_ONE_INSTANT = {
    "receipt": 0,
    "return": 0,
    "transfer": 1,
    "issue": 2,
    "dispatch": 2,
    "count": 3,
}


class LedgerEntry(NamedTuple):
    """The columns of a movement that the book needs."""

    id: int
    action: str
    moved_at: datetime
    component_id: int
    store_id: int
    to_store_id: int
    quantity: float
    lot: str | None
    lot_key: str | None
    serial: str | None
    serial_key: str | None
    intervention_id: int | None
    part_movement_id: int | None
    new_item_id: int

    @property
    def item(self) -> StockItem:
        """The serial, else the lot, else `_UNMARKED`. A serial's lot is ignored."""
        if self.serial_key:
            return "serial", self.serial_key
        return ("lot", self.lot_key) if self.lot_key else _UNMARKED


@dataclass
class Shortfall:
    """A movement that took more than the shelf held; settled once the level is back to zero."""

    entry: LedgerEntry
    missing: float
    settled: bool = False


class Shelf:
    """The stock of one component in one store: its level for each item, and its shortfalls."""

    def __init__(self) -> None:
        self.total = 0.0
        self.levels: dict[StockItem, float] = {}
        self.first_entries: dict[StockItem, LedgerEntry] = {}
        self.shortfalls: list[Shortfall] = []
        self.repeats: set[int] = set()
        """The entries that brought a serial which the book already held."""
        self._unmarked_levels: list[tuple[datetime, float]] = []
        self._unsettled: dict[StockItem, list[Shortfall]] = defaultdict(list)

    def available(self, item: StockItem) -> float:
        """Return how much of an item can be taken; with no lot or serial named, the whole shelf."""
        return self.total if item == _UNMARKED else self.levels.get(item, 0.0)

    def expired(self, expiries: Mapping[StockItem, datetime]) -> float:
        """Return the quantity of expired stock, given the expired items and their expiry dates.

        Stock that left with no lot named is assumed to have come from the lots in order of expiry,
        each only until it expired.
        """
        expired = drawn = 0.0
        for item in sorted(expiries.keys() & self.levels.keys(), key=expiries.__getitem__):
            index = bisect_left(self._unmarked_levels, expiries[item], key=itemgetter(0))
            then = self._unmarked_levels[index - 1][1] if index else 0.0
            unnamed = -max(then, self.levels.get(_UNMARKED, 0.0))
            level = max(self.levels[item], 0)
            gone = min(max(unnamed - drawn, 0), level)
            expired, drawn = expired + level - gone, drawn + gone
        return round(min(expired, max(self.total, 0)), DECIMALS)

    def put(self, entry: LedgerEntry) -> None:
        """Add what arrives, which may settle earlier shortfalls."""
        self._add(entry, entry.quantity)
        self._settle(entry.item, _UNMARKED)

    def put_back(self, entry: LedgerEntry) -> None:
        """Set the level of a serial that comes back to the store to one.

        If it once left without having been received, it must have come out of the unmarked stock,
        which is lowered to match.
        """
        owed = -self.available(entry.item)
        unmarked = min(owed, self.levels.get(_UNMARKED, 0.0))
        if unmarked > 0:
            self._add(entry._replace(serial_key=None, lot_key=None), -unmarked)
        self.count(entry)

    def take(self, entry: LedgerEntry) -> None:
        """Subtract what leaves, and note a shortfall if the level goes below zero."""
        self._add(entry, -entry.quantity)
        if (left := self.available(entry.item)) < 0:
            self.shortfalls.append(Shortfall(entry, min(entry.quantity, -left)))
            self._unsettled[entry.item].append(self.shortfalls[-1])

    def count(self, entry: LedgerEntry) -> None:
        """Set an item's level to the counted quantity; with no lot or serial, the shelf's total."""
        if entry.item != _UNMARKED:
            self._add(entry, entry.quantity - self.available(entry.item))
            self._settle(entry.item, _UNMARKED)
            return
        self.levels = {
            item: level
            for item, level in self.levels.items()
            if entry.quantity and level > 0 and item != _UNMARKED
        }
        self.total = sum(self.levels.values())
        self._add(entry, entry.quantity - self.total)
        self._settle(*self._unsettled)

    def _add(self, entry: LedgerEntry, quantity: float) -> None:
        """Add a quantity, which may be negative, to the entry's item and to the shelf's total."""
        item = entry.item
        self.first_entries.setdefault(item, entry)
        self.levels[item] = round(self.levels.get(item, 0.0) + quantity, DECIMALS)
        self.total = round(self.total + quantity, DECIMALS)
        if item == _UNMARKED:
            self._unmarked_levels.append((entry.moved_at, self.levels[item]))

    def _settle(self, *items: StockItem) -> None:
        """Mark the shortfalls of these items as settled if their levels are back to zero."""
        for item in items:
            if item in self._unsettled and self.available(item) >= 0:
                for shortfall in self._unsettled.pop(item):
                    shortfall.settled = True


class _Book:
    """All the shelves. A serial lies on one at most, under its new code or a repaired one."""

    def __init__(self) -> None:
        self.shelves: dict[ShelfKey, Shelf] = defaultdict(Shelf)
        self._last_seen: dict[tuple[int, StockItem], ShelfKey] = {}

    def enter(self, entry: LedgerEntry) -> None:
        """Apply one entry to the shelves that it touches."""
        here = entry.component_id, entry.store_id
        if entry.action == "count" and not (entry.serial and entry.quantity):
            self.shelves[here].count(entry)
        elif entry.action in ("receipt", "return", "count"):
            self._put(entry, here)
        else:
            holder = self._shelf_with_serial(entry)
            if holder or not (entry.serial and entry.action == "dispatch"):
                self.shelves[holder or here].take(entry)
            if entry.action == "transfer":
                self._put(entry, (entry.component_id, entry.to_store_id))

    def _shelf_with_serial(self, entry: LedgerEntry) -> ShelfKey | None:
        """Return the shelf on which the entry's serial lies, if any."""
        place = self._last_seen.get((entry.new_item_id, entry.item))
        return place if place and self.shelves[place].available(entry.item) > 0 else None

    def _put(self, entry: LedgerEntry, place: ShelfKey) -> None:
        """Add an arrival to a shelf, taking a serial off any shelf that already has it."""
        shelf = self.shelves[place]
        if holder := self._shelf_with_serial(entry):
            self.shelves[holder].take(entry._replace(quantity=1.0))
            shelf.repeats.add(entry.id)
        if entry.action == "count":
            shelf.count(entry)
        elif entry.part_movement_id and entry.serial:
            shelf.put_back(entry)
        else:
            shelf.put(entry)
        if entry.serial:
            self._last_seen[entry.new_item_id, entry.item] = place


def shelves(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> dict[ShelfKey, Shelf]:
    """Return these components' shelves as they stood at `as_of`; None means all components."""
    if component_ids is None:
        return _replayed(session, as_of)
    wanted = set(component_ids)
    book = _replayed(session, as_of, _in_families_of(wanted))
    return {place: shelf for place, shelf in book.items() if place[0] in wanted}


def shelf_holding(
    session: Session, component_id: int, serial: str, at: datetime, apart_from: int | None = None
) -> ShelfKey | None:
    """Return the component id and store id of the shelf that has a serial at `at`, or None.

    `apart_from` is the id of a part movement whose own ledger entries are ignored.
    """
    key = key_of(serial)
    filters = _affecting_serial(component_id, key)
    if apart_from:
        filters.append(StockMovement.part_movement_id.is_distinct_from(apart_from))
    book = _replayed(session, at, *filters)
    return next((place for place in book if book[place].available(("serial", key)) > 0), None)


def was_already_in_stock(session: Session, arrival: StockMovement) -> bool:
    """Tell whether a movement brought a serial that was already on a shelf."""
    filters = _affecting_serial(arrival.component_id, arrival.serial_key)
    book = _replayed(session, arrival.moved_at, *filters)
    return any(arrival.id in shelf.repeats for shelf in book.values())


def store_with_most_of(
    session: Session, component_id: int, lot: str, at: datetime, apart_from: int
) -> int | None:
    """Return the id of the store with the most of a lot at `at`, or None if none has any.

    `apart_from` is the id of a part movement whose own ledger entries are ignored.
    """
    others = StockMovement.part_movement_id.is_distinct_from(apart_from)
    book = _replayed(session, at, StockMovement.component_id == component_id, others)
    levels = {store: shelf.available(("lot", key_of(lot))) for (_, store), shelf in book.items()}
    stocked = [store_id for store_id in sorted(levels) if levels[store_id] > 0]
    return max(stocked, key=levels.__getitem__, default=None)


def _affecting_serial(component_id: int, serial_key: str | None) -> list[ColumnElement[bool]]:
    """Return the filters for a serial's movements, and for the counts of whole shelves."""
    whole_counts = (StockMovement.action == "count") & StockMovement.serial_key.is_(None)
    named = StockMovement.serial_key == serial_key
    return [_in_families_of([component_id]), named | whole_counts]


def _in_families_of(component_ids: Collection[int]) -> ColumnElement[bool]:
    """Return a filter for the movements of these components, new or repaired."""
    new_items = select(_NEW_ITEM).where(Component.id.in_(id_list(component_ids))).correlate(None)
    in_family = Component.id.in_(new_items) | Component.repaired_variant_of_id.in_(new_items)
    return StockMovement.component_id.in_(select(Component.id).where(in_family).correlate(None))


def _replayed(
    session: Session, as_of: datetime, *filters: ColumnElement[bool]
) -> dict[ShelfKey, Shelf]:
    """Replay the chosen movements in order of time, and return the shelves."""
    query = (
        select(*(getattr(StockMovement, name) for name in LedgerEntry._fields[:-1]), _NEW_ITEM)
        .join(Component, Component.id == StockMovement.component_id)
        .where(really_happened(), ~StockMovement.historic, StockMovement.store_id.is_not(None))
        .where(StockMovement.moved_at <= as_of, *filters)
        .order_by(
            StockMovement.moved_at,
            case(_ORDER_AT_ONE_INSTANT, value=StockMovement.action),
            StockMovement.lot_key.is_(None) & StockMovement.serial_key.is_(None),
            StockMovement.part_movement_id.is_(None),
            StockMovement.id,
        )
    )
    book = _Book()
    for entry in map(LedgerEntry._make, session.execute(query)):
        book.enter(entry)
    return dict(book.shelves)
