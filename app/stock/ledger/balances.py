"""What is on hand, and where the book fell short."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.messages import Message, as_message
from app.base.tables import Coded, Table
from app.base.validation import conflicts_with
from app.catalogue.components.tables import Component
from app.stock.ledger.book import StockItem, shelves
from app.stock.ledger.schemas import StockBalance, StockShortfall
from app.stock.ledger.tables import DECIMALS, StockMovement
from app.stock.stores.tables import Store


def on_hand(session: Session, component_ids: Collection[int], as_of: datetime) -> dict[int, float]:
    """Return, by component id, the quantity in all stores. A shelf below zero holds nothing."""
    totals = dict.fromkeys(component_ids, 0.0)
    for (component_id, _), shelf in shelves(session, component_ids, as_of).items():
        totals[component_id] = round(totals[component_id] + max(shelf.total, 0), DECIMALS)
    return totals


def balances(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockBalance]:
    """List each level other than zero, by component, store, lot and serial. `None` is all."""
    book = shelves(session, component_ids, as_of)
    components, stores = _codes_in(session, book)
    expiries = _expiries(session, components)
    return [
        StockBalance(
            component=components[component_id],
            store=stores[store_id],
            lot=shelf.first_entries[item].lot,
            serial=shelf.first_entries[item].serial,
            on_hand=level,
            short=shelf.available(item) < 0,
            expires_at=(expires_at := expiries.get((component_id, item))),
            expired=expires_at is not None and expires_at <= as_of,
        )
        for (component_id, store_id), shelf in sorted(book.items())
        for item, level in sorted(shelf.levels.items())
        if level
    ]


def shortfalls(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockShortfall]:
    """List the movements that took more than the book held.

    They are derived, so a receipt that is entered late takes its shortfall away.
    """
    book = shelves(session, component_ids, as_of)
    components, stores = _codes_in(session, book)
    return [
        StockShortfall(
            stock_movement=shortfall.entry.id,
            intervention=shortfall.entry.intervention_id,
            moved_at=shortfall.entry.moved_at,
            component=components[component_id],
            store=stores[store_id],
            lot=shortfall.entry.lot,
            serial=shortfall.entry.serial,
            missing=shortfall.missing,
            settled=shortfall.settled,
        )
        for (component_id, store_id), shelf in book.items()
        for shortfall in shelf.shortfalls
    ]


def warnings_about(session: Session, movement: StockMovement) -> list[Message]:
    """List the ways in which a movement disagrees with the other records."""
    ids, at = [movement.component_id], movement.moved_at
    warnings = [as_message(conflict) for conflict in conflicts_with(session, movement)]
    if movement.action in ("issue", "transfer", "dispatch"):
        warnings += [
            Message(
                "stock.short",
                "The book of store {store} was {missing:g} short of {component}."
                " Record the missing receipt, or count the shelf.",
                store=shortfall.store,
                missing=shortfall.missing,
                component=shortfall.component,
            )
            for shortfall in shortfalls(session, ids, at)
            if shortfall.stock_movement == movement.id
        ]
    elif movement.serial and movement.action != "count":
        warnings += [
            Message(
                "stock.serial_twice",
                "Serial {serial} was already in stock, and counts once."
                " If this is another part, void the movement and correct its serial.",
                serial=movement.serial,
            )
            for shelf in shelves(session, ids, at).values()
            if movement.id in shelf.repeats
        ]
    return warnings


def _expiries(
    session: Session, component_ids: Collection[int]
) -> dict[tuple[int, StockItem], datetime]:
    """Return when each registered lot or serial of these components expires, if it does."""
    parts = Table.metadata.tables["parts"].c  # by name, since `history` lies above this package
    query = select(parts.component_id, parts.lot_key, parts.serial_key, parts.expires_at).where(
        parts.component_id.in_(id_list(component_ids)),
        parts.expires_at.is_not(None),
        parts.voided_at.is_(None),
    )
    return {
        (component_id, ("lot", lot) if lot else ("serial", serial)): expires_at
        for component_id, lot, serial, expires_at in session.execute(query)
    }


def _codes_in(
    session: Session, places: Collection[tuple[int, int]]
) -> tuple[dict[int, str], dict[int, str]]:
    """Return the codes of the shelves' components and of their stores, by id."""

    def codes(table: type[Coded], ids: set[int]) -> dict[int, str]:
        rows = session.execute(select(table.id, table.code).where(table.id.in_(id_list(ids))))
        return {row.id: row.code for row in rows}

    component_ids, store_ids = {place[0] for place in places}, {place[1] for place in places}
    return codes(Component, component_ids), codes(Store, store_ids)
