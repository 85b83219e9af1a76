"""The ledger replayed in the order things happened, whatever the order they were entered in."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import case, select
from sqlalchemy.orm import Session

from app.base.lookup import among
from app.stock.ledger.tables import DECIMALS, StockMovement, really_happened

Item = tuple[str, str]
"""("serial", key), ("lot", key), or `_UNMARKED`."""

_UNMARKED: Item = ("", "")
# At one instant, parts arrive before they leave, and a count has the last word.
_TURN = {"receipt": 0, "return": 0, "transfer": 1, "issue": 2, "count": 3}


class Entry(NamedTuple):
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

    @property
    def item(self) -> Item:
        """A serial is the same part whether or not its lot is named."""
        if self.serial_key:
            return "serial", self.serial_key
        return ("lot", self.lot_key) if self.lot_key else _UNMARKED


@dataclass
class Shortfall:
    entry: Entry
    missing: float
    settled: bool = False


class Shelf:
    """One component in one store."""

    def __init__(self) -> None:
        self.total = 0.0
        self.levels: dict[Item, float] = {}
        self.first_entries: dict[Item, Entry] = {}
        self.shortfalls: list[Shortfall] = []
        self._unsettled: dict[Item, list[Shortfall]] = defaultdict(list)

    def available(self, item: Item) -> float:
        """Whoever names no lot and no serial may take any part on the shelf."""
        return self.total if item == _UNMARKED else self.levels.get(item, 0.0)

    def put(self, entry: Entry) -> None:
        self._shift(entry, entry.quantity)
        self._settle(entry.item, _UNMARKED)

    def take(self, entry: Entry) -> None:
        self._shift(entry, -entry.quantity)
        if (left := self.available(entry.item)) < 0:
            self.shortfalls.append(Shortfall(entry, min(entry.quantity, -left)))
            self._unsettled[entry.item].append(self.shortfalls[-1])

    def count(self, entry: Entry) -> None:
        """A count that names no lot and no serial is of the whole shelf."""
        if entry.item != _UNMARKED:
            self._shift(entry, entry.quantity - self.available(entry.item))
            self._settle(entry.item, _UNMARKED)
            return
        self.levels = {
            item: level
            for item, level in self.levels.items()
            if entry.quantity and level > 0 and item != _UNMARKED
        }
        self.total = sum(self.levels.values())
        self._shift(entry, entry.quantity - self.total)
        self._settle(*self._unsettled)

    def _shift(self, entry: Entry, quantity: float) -> None:
        item = entry.item
        self.first_entries.setdefault(item, entry)
        self.levels[item] = round(self.levels.get(item, 0.0) + quantity, DECIMALS)
        self.total = round(self.total + quantity, DECIMALS)

    def _settle(self, *items: Item) -> None:
        for item in items:
            if item in self._unsettled and self.available(item) >= 0:
                for shortfall in self._unsettled.pop(item):
                    shortfall.settled = True


def shelves(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> dict[tuple[int, int], Shelf]:
    """Each shelf at an instant, by component id and store id. `None` is every component."""
    query = (
        select(*(getattr(StockMovement, name) for name in Entry._fields))
        .where(really_happened(), ~StockMovement.historic, StockMovement.store_id.is_not(None))
        .where(StockMovement.moved_at <= as_of)
        .order_by(
            StockMovement.component_id,
            StockMovement.moved_at,
            case(_TURN, value=StockMovement.action),
            StockMovement.lot_key.is_(None) & StockMovement.serial_key.is_(None),
            StockMovement.id,
        )
    )
    if component_ids is not None:
        query = query.where(StockMovement.component_id.in_(among(component_ids)))
    book: dict[tuple[int, int], Shelf] = defaultdict(Shelf)
    for entry in map(Entry._make, session.execute(query)):
        shelf = book[entry.component_id, entry.store_id]
        if entry.action == "count":
            shelf.count(entry)
        elif entry.action in ("receipt", "return"):
            shelf.put(entry)
        else:
            shelf.take(entry)
            if entry.action == "transfer":
                book[entry.component_id, entry.to_store_id].put(entry)
    return dict(book)
