from app.base.schemas import Body, Code, Instant, Label, Positive, RecordReply, amendment_of


class StockOrderIn(Body):
    component: Code
    """Never changes."""
    quantity: Positive
    ordered_at: Instant | None = None
    """Default: now."""
    expected_at: Instant | None = None
    closed_at: Instant | None = None
    """From then on the rest is no longer expected. An order that is filled needs no closing."""
    store: Code | None = None
    """Where its receipts go, unless they name a store."""
    number: Code | None = None
    """The number of the purchase order."""
    supplier: Label | None = None


class StockOrderAmendment(amendment_of(StockOrderIn, fixed=("component",))):  # type: ignore[misc]
    pass


class StockOrderOut(StockOrderIn, RecordReply):
    received: float
    outstanding: float
