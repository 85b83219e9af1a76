from datetime import datetime
from typing import Literal, Self

from pydantic import model_validator

from app.base.messages import Message, WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    NonNegative,
    RecordReply,
    Reference,
    Reply,
)

StockAction = Literal["receipt", "issue", "return", "transfer", "dispatch", "count"]


class _StockMovementFields(Body):
    action: StockAction
    """A `return` brings back what was issued and not used. A `dispatch` sends parts away, as to
    repair or scrap, and is no demand. A `count` fixes the level."""
    component: Code
    quantity: NonNegative
    """How much moved, or how much was counted."""
    moved_at: Instant | None = None
    """Default: now."""
    store: Code | None = None
    """Default: the default store. For a transfer, the store that the parts leave."""
    to_store: Code | None = None
    """For a transfer: the store that they go to."""
    lot: Code | None = None
    serial: Code | None = None
    order: Reference | None = None
    """For a receipt: the id of the stock order that it fills."""
    reason: Label | None = None
    historic: Flag = False
    """From before the books were opened: an issue counts as demand, but no balance changes."""


class StockMovementIn(_StockMovementFields):
    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        """Refuse a quantity, destination store or order that does not suit the action."""
        if not self.quantity and self.action != "count":
            raise ValueError(
                Message(
                    "stock.no_quantity", "quantity must be above 0; only a count may find nothing"
                )
            )
        if self.serial and self.quantity not in (0, 1):
            raise ValueError(
                Message(
                    "stock.several_of_a_serial",
                    "quantity must be 1 with a serial; record each serial by itself",
                )
            )
        if (self.action == "transfer") != (self.to_store is not None):
            raise ValueError(
                Message(
                    "stock.transfer_needs_store",
                    "to_store goes with a transfer: give both or neither",
                )
            )
        if self.order and (self.action != "receipt" or self.historic):
            raise ValueError(
                Message(
                    "stock.order_needs_receipt",
                    "order is only for a receipt that is not historic; leave it out",
                )
            )
        return self


class StockMovementOut(_StockMovementFields, RecordReply):
    intervention: int | None
    """The id of the report whose materials these are."""
    part_repair: int | None
    """The id of the bench repair whose materials these are."""
    part_movement: int | None
    """The id of the part's movement, into a store or out of one, that this books."""
    reverses: int | None
    """The id of the issue that this return cancels, because its report was amended or voided."""


class RecordedStockMovement(StockMovementOut, WithWarnings):
    pass


class StockBalance(Reply):
    component: str
    store: str
    lot: str | None
    serial: str | None
    on_hand: float
    short: bool
    """The book is below zero: a receipt is missing, or the shelf needs a count."""
    expires_at: datetime | None = None
    """From the registered lot or serial."""
    expired: bool = False


class StockShortfall(Reply):
    """An issue, a transfer or a dispatch of more than the book held."""

    stock_movement: int
    intervention: int | None
    moved_at: datetime
    component: str
    store: str
    lot: str | None
    serial: str | None
    missing: float
    """How much of the movement the book did not cover."""
    settled: bool
    """A later receipt or count has brought the book back to zero or above."""
