"""The movements that took more than the recorded stock, and the warnings on a movement."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.messages import Message
from app.base.tables import Coded
from app.base.validation import conflicts_with
from app.catalogue.components.tables import Component
from app.stock.ledger.book import shelves, was_already_in_stock
from app.stock.ledger.schemas import StockShortfall
from app.stock.ledger.tables import StockMovement
from app.stock.stores.tables import Store


def shortfalls(
    session: Session, component_ids: Collection[int] | None, as_of: datetime
) -> list[StockShortfall]:
    """List the movements that took more than the recorded stock; None means all components.

    They are derived, so a receipt that is entered late takes its shortfall away.
    """
    book = shelves(session, component_ids, as_of)
    components, stores = codes_in(session, book)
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
    warnings = conflicts_with(session, movement)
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
    elif movement.serial and movement.action != "count" and was_already_in_stock(session, movement):
        warnings.append(
            Message(
                "stock.serial_twice",
                "Serial {serial} was already in stock, and counts once."
                " If this is another part, void the movement and correct its serial.",
                serial=movement.serial,
            )
        )
    return warnings


def codes_in(
    session: Session, places: Collection[tuple[int, int]]
) -> tuple[dict[int, str], dict[int, str]]:
    """Return component codes by id and store codes by id, for (component id, store id) pairs."""

    def codes(table: type[Coded], ids: set[int]) -> dict[int, str]:
        rows = session.execute(select(table.id, table.code).where(table.id.in_(id_list(ids))))
        return {row.id: row.code for row in rows}

    component_ids, store_ids = {place[0] for place in places}, {place[1] for place in places}
    return codes(Component, component_ids), codes(Store, store_ids)
