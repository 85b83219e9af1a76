from datetime import datetime

from sqlalchemy import ColumnElement, ForeignKey, ScalarSelect, func, select
from sqlalchemy.orm import Mapped, column_property, mapped_column

from app.base.tables import code_of
from app.catalogue.components.tables import ComponentRecord
from app.stock.ledger.tables import DECIMALS, StockMovement
from app.stock.stores.tables import Store


class StockOrder(ComponentRecord):
    __tablename__ = "stock_orders"
    __allow_unmapped__ = True

    quantity: Mapped[float]
    ordered_at: Mapped[datetime]
    expected_at: Mapped[datetime | None]
    closed_at: Mapped[datetime | None]
    store_id: Mapped[int | None] = mapped_column(ForeignKey("stores.id"))
    number: Mapped[str | None]
    supplier: Mapped[str | None]

    store: Mapped[str | None] = code_of(Store, store_id)
    received: float

    @property
    def outstanding(self) -> float:
        return 0.0 if self.closed_at else max(round(self.quantity - self.received, DECIMALS), 0.0)


def received_quantity(*filters: ColumnElement[bool]) -> ScalarSelect[float]:
    """Return a subquery for the sum of an order's receipts."""
    return (
        select(func.coalesce(func.sum(StockMovement.quantity), 0.0))
        .where(StockMovement.order_id == StockOrder.id, StockMovement.voided_at.is_(None), *filters)
        .correlate_except(StockMovement)
        .scalar_subquery()
    )


StockOrder.received = column_property(received_quantity())  # type: ignore[assignment]
