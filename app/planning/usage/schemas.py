from datetime import datetime

from app.base.schemas import Reply
from app.stock.ledger.schemas import StockBalance


class UseInBill(Reply):
    component: str
    """What the bill is of."""
    revision: str
    quantity: float
    position_tag: str | None
    current: bool
    """No later revision had been released."""


class UseInPosition(Reply):
    asset: str
    line: str | None
    """The line that it was on at `as_of`."""
    made_for_it: bool
    """False where it is only inside an assembly, or was used as a material."""
    parts: list[int]
    """Its serials and lots that are there."""
    plan: int | None


class ComponentUsage(Reply):
    components: list[str]
    """The new item and its repaired variants, which count as one."""
    bills: list[UseInBill]
    positions: list[UseInPosition]
    stock: list[StockBalance]
    plans: list[int]
    as_of: datetime
