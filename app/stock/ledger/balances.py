"""What is on hand, and where the book fell short."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.tables import Coded
from app.base.validation import conflicts_with
from app.catalogue.components.tables import Component
from app.stock.ledger.book import shelves
from app.stock.ledger.schemas import StockBalance, StockShortfall
from app.stock.ledger.tables import DECIMALS, StockMovement
from app.stock.stores.tables import Store


def on_hand(session: Session, component_ids: Collection[int], as_of: datetime) -> dict[int, float]:
    """By component id, over all stores. A shelf whose book is below zero holds nothing."""
    totals = dict.fromkeys(component_ids, 0.0)
    for (component_id, _), shelf in shelves(session, component_ids, as_of).items():
        totals[component_id] = round(totals[component_id] + max(shelf.total, 0), DECIMALS)
    return totals


def balances(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockBalance]:
    """Each level other than zero, by component, store, lot and serial. `None` is all components."""
    book = shelves(session, component_ids, as_of)
    components, stores = _codes_in(session, book)
    return [
        StockBalance(
            component=components[component_id],
            store=stores[store_id],
            lot=shelf.first_entries[item].lot,
            serial=shelf.first_entries[item].serial,
            on_hand=level,
            short=shelf.available(item) < 0,
        )
        for (component_id, store_id), shelf in sorted(book.items())
        for item, level in sorted(shelf.levels.items())
        if level
    ]


def shortfalls(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockShortfall]:
    """Derived, so a receipt that is entered late takes its shortfall away."""
    book = shelves(session, component_ids, as_of)
    components, stores = _codes_in(session, book)
    return [
        StockShortfall(
            stock_movement=one.entry.id,
            intervention=one.entry.intervention_id,
            moved_at=one.entry.moved_at,
            component=components[component_id],
            store=stores[store_id],
            lot=one.entry.lot,
            serial=one.entry.serial,
            missing=one.missing,
            settled=one.settled,
        )
        for (component_id, store_id), shelf in book.items()
        for one in shelf.shortfalls
    ]


def warnings_about(session: Session, movement: StockMovement) -> list[str]:
    """A sentence for each way in which a movement disagrees with the records."""
    ids, at = [movement.component_id], movement.moved_at
    warnings = conflicts_with(session, movement)
    if movement.action in ("issue", "transfer", "dispatch"):
        warnings += [
            f"The book of store {one.store} was {one.missing:g} short of {one.component}."
            " Record the missing receipt, or count the shelf."
            for one in shortfalls(session, ids, at)
            if one.stock_movement == movement.id
        ]
    elif movement.serial and movement.action != "count":
        warnings += [
            f"Serial {movement.serial} was already in stock, and counts once."
            " If this is another part, void the movement and correct its serial."
            for shelf in shelves(session, ids, at).values()
            if movement.id in shelf.repeats
        ]
    return warnings


def _codes_in(
    session: Session, places: Collection[tuple[int, int]]
) -> tuple[dict[int, str], dict[int, str]]:
    def codes(table: type[Coded], ids: set[int]) -> dict[int, str]:
        rows = session.execute(select(table.id, table.code).where(table.id.in_(id_list(ids))))
        return {row.id: row.code for row in rows}

    return codes(Component, {one[0] for one in places}), codes(Store, {one[1] for one in places})
