"""What is on hand: the ledger's levels, with the expiry of each registered lot and serial.

A *shelf* is the stock of one component in one store.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.stock.ledger.book import StockItem, shelves
from app.stock.ledger.schemas import StockBalance
from app.stock.ledger.shortfalls import codes_in
from app.stock.ledger.tables import DECIMALS


class OnHand(NamedTuple):
    usable: float = 0.0
    expired: float = 0.0


def on_hand(session: Session, component_ids: Collection[int], as_of: datetime) -> dict[int, OnHand]:
    """Return, by component id, the quantity in all stores. A shelf below zero holds nothing."""
    totals = dict.fromkeys(component_ids, OnHand())
    expiries = _expiries(session, component_ids)
    for (component_id, _), shelf in shelves(session, component_ids, as_of).items():
        past = {item: at for item, at in expiries[component_id].items() if at <= as_of}
        expired, so_far = shelf.expired(past), totals[component_id]
        totals[component_id] = OnHand(
            usable=round(so_far.usable + max(shelf.total, 0) - expired, DECIMALS),
            expired=round(so_far.expired + expired, DECIMALS),
        )
    return totals


def balances(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockBalance]:
    """List each non-zero stock level, by component, store, lot and serial.

    With `component_ids` of None, list those of all components.
    """
    book = shelves(session, component_ids, as_of)
    components, stores = codes_in(session, book)
    expiries = _expiries(session, components)
    return [
        StockBalance(
            component=components[component_id],
            store=stores[store_id],
            lot=shelf.first_entries[item].lot,
            serial=shelf.first_entries[item].serial,
            on_hand=level,
            short=shelf.available(item) < 0,
            expires_at=(expires_at := expiries[component_id].get(item)),
            expired=expires_at is not None and expires_at <= as_of,
        )
        for (component_id, store_id), shelf in sorted(book.items())
        for item, level in sorted(shelf.levels.items())
        if level
    ]


def _expiries(
    session: Session, component_ids: Collection[int]
) -> dict[int, dict[StockItem, datetime]]:
    """Return, by component id, when each registered lot or serial expires, if it does.

    A serial keeps its expiry when it is stocked under a repaired variant.
    """
    new_item = func.coalesce(Component.repaired_variant_of_id, Component.id)
    of_family = (Part.component_id == Component.id) | (
        (Part.component_id == new_item) & Part.serial_key.is_not(None)
    )
    query = (
        select(Component.id, Part.lot_key, Part.serial_key, Part.expires_at)
        .join(Part, of_family)
        .where(Component.id.in_(id_list(component_ids)))
        .where(Part.expires_at.is_not(None), Part.voided_at.is_(None))
    )
    expiries: dict[int, dict[StockItem, datetime]] = defaultdict(dict)
    for component_id, lot, serial, expires_at in session.execute(query):
        if expires_at:
            expiries[component_id][("lot", lot) if lot else ("serial", serial or "")] = expires_at
    return expiries
