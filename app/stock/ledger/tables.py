from datetime import datetime

from sqlalchemy import ColumnElement, ForeignKey, Index, Text, select, text
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import LOOSE, code_of
from app.catalogue.components.tables import ComponentRecord
from app.stock.ledger.schemas import StockAction
from app.stock.stores.tables import Store

DECIMALS = 9
"""Sums of quantities are rounded to this, so that 0.3 - 0.1 - 0.2 litres is no shortfall."""


def index_where_given(column: str) -> Index:
    """Return a partial index on the rows in which a mostly empty column is not NULL.

    With a full index, SQLite would wrongly choose it for `IS NULL` conditions.
    """
    given = text(f"{column} IS NOT NULL")
    return Index(None, column, sqlite_where=given, postgresql_where=given)


class StockMovement(ComponentRecord):
    """One entry in the stock ledger.

    It is never amended. Without a store it is a report's issue in a plant that kept no stock.
    """

    __tablename__ = "stock_movements"
    __table_args__ = (
        Index(None, "component_id", "moved_at"),
        *map(index_where_given, ("lot_key", "serial_key", "reverses_id")),
        *map(index_where_given, ("part_movement_id", "part_repair_id")),
    )

    action: Mapped[StockAction] = mapped_column(Text)
    quantity: Mapped[float]
    moved_at: Mapped[datetime]
    store_id: Mapped[int | None] = mapped_column(ForeignKey("stores.id"))
    to_store_id: Mapped[int | None] = mapped_column(ForeignKey("stores.id"))
    lot: Mapped[str | None]
    lot_key: Mapped[str | None]
    serial: Mapped[str | None]
    serial_key: Mapped[str | None]
    order_id: Mapped[int | None] = mapped_column(ForeignKey("stock_orders.id"), index=True)
    intervention_id: Mapped[int | None] = mapped_column(
        ForeignKey("interventions.id"), index=True, info=LOOSE
    )
    part_repair_id: Mapped[int | None] = mapped_column(ForeignKey("part_repairs.id"), info=LOOSE)
    part_movement_id: Mapped[int | None] = mapped_column(ForeignKey("part_movements.id"))
    reverses_id: Mapped[int | None] = mapped_column(ForeignKey("stock_movements.id"))
    reason: Mapped[str | None]
    historic: Mapped[bool] = mapped_column(default=False)

    store: Mapped[str | None] = code_of(Store, store_id)
    to_store: Mapped[str | None] = code_of(Store, to_store_id)
    order: Mapped[int | None] = synonym("order_id")
    intervention: Mapped[int | None] = synonym("intervention_id")
    part_repair: Mapped[int | None] = synonym("part_repair_id")
    part_movement: Mapped[int | None] = synonym("part_movement_id")
    reverses: Mapped[int | None] = synonym("reverses_id")


def really_happened() -> ColumnElement[bool]:
    """Return a filter for the movements that are not voided, reversed, or a reversal."""
    reversal = StockMovement.__table__.alias()
    reverses_it = (reversal.c.reverses_id == StockMovement.id) & reversal.c.voided_at.is_(None)
    reversed_ = select(reversal.c.id).where(reverses_it).exists()
    return StockMovement.voided_at.is_(None) & StockMovement.reverses_id.is_(None) & ~reversed_
