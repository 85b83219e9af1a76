"""The entry in the stock ledger that follows a serial into a store or out of one."""

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.chain import stored_values
from app.history.parts.tables import Part, PartMovement
from app.stock.ledger.book import shelf_holding
from app.stock.ledger.rules import item_columns
from app.stock.ledger.tables import StockMovement
from app.stock.stores.rules import default_store, store_called


def book_move(change: Change, move: PartMovement, reason: str | None = None) -> None:
    """Bring the ledger into line with a movement that is new or was amended."""
    standing = _entry_of(change.session, move)
    wanted = _entry_for(change.session, move)
    if standing and wanted and wanted.items() <= stored_values(standing).items():
        return
    if standing:
        change.void(standing, reason or f"part_movement {move.id} was amended")
    if wanted:
        change.add_rows(StockMovement, [wanted])


def void_move(change: Change, move: PartMovement, reason: str) -> None:
    """Void a movement, and its entry in the ledger."""
    if standing := _entry_of(change.session, move):
        change.void(standing, reason)
    change.void(move, reason)


def _entry_of(session: Session, move: PartMovement) -> StockMovement | None:
    return session.scalar(StockMovement.live().where(StockMovement.part_movement_id == move.id))


def _entry_for(session: Session, move: PartMovement) -> dict[str, object] | None:
    """A dispatch is entered even if no shelf holds the serial, since its receipt may come late.

    A part that is fitted is issued by its report. A lot's movement has no quantity to book.
    """
    arrives = move.to == "store"
    may_leave = move.to == "assembly" or not (move.asset_id or move.assembly_id)
    if move.historic or not (arrives or may_leave):
        return None
    serial = session.get_one(Part, move.part_id).serial
    if serial is None or (default := default_store(session)) is None:
        return None
    held = shelf_holding(session, move.component_id, serial, move.moved_at, apart_from=move.id)
    component_id, store_id = held or (move.component_id, default.id)
    if arrives and move.location and (named := store_called(session, move.location)):
        store_id = named.id
    return {
        "action": "receipt" if arrives else "dispatch",
        "component_id": component_id,
        "quantity": 1.0,
        "moved_at": move.moved_at,
        "store_id": store_id,
        "part_movement_id": move.id,
        **item_columns(None, serial),
    }
