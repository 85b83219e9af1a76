from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Count, Label, NonNegative, Positive, Reply, Share

DemandSource = Literal["installed", "issues", "tasks"]


class _SteadyDemand(Body):
    demand_per_day: NonNegative
    lead_time_days: NonNegative
    service_level: Share
    """The wanted chance of not running out during one lead time."""


class SparesIn(_SteadyDemand):
    safety_stock: NonNegative = 0
    """What the mean-demand rule adds to the mean."""
    unit_cost: NonNegative | None = None
    order_cost: NonNegative | None = None
    """The cost of placing one order, whatever its size."""
    holding_rate_per_year: Positive | None = None
    """The yearly cost of keeping a part, as a share of its unit cost."""


class SpareStockLevel(Reply):
    reorder_point: int
    service_level: float
    """The one that this reorder point really reaches."""
    stockout_risk: float
    stock_value: float | None = None
    """Null without a unit cost."""


class SparesOut(SpareStockLevel):
    mean_demand: float
    """During one lead time."""
    order_quantity: int | None
    """The economic one; null without the unit cost, the order cost and the holding rate."""
    fill_rate: float
    """The share of units served from the shelf; without an order quantity, ordering one by one."""
    mean_demand_rule: SpareStockLevel
    risk_curve: list[SpareStockLevel]


class VariantShare(Body):
    name: Label
    share: Positive
    """Of the demand, on any scale: percentages, or numbers installed."""


class SpareVariantsIn(_SteadyDemand):
    variants: Annotated[list[VariantShare], Field(min_length=1, max_length=200)]
    total: Count | None = None
    """The stock to split. Default: the reorder point of all the variants together."""


class VariantLevels(Reply):
    name: str
    by_share: SpareStockLevel
    """Its share of the total, rounded up."""
    alone: SpareStockLevel
    """Sized on its own demand."""


class SpareVariantsOut(Reply):
    total: int
    variants: list[VariantLevels]


class LineStockLevel(SpareStockLevel):
    line: str | None
    """Null for the positions that are on no line."""


class PooledStock(Reply):
    lines: list[LineStockLevel]
    """What each line would keep for itself, at the same service level."""
    units_saved: int
    """Negative where no line earns a spare of its own, but all together do."""
    value_saved: float | None


class SpareStatus(Reply):
    """Quantities cover the new item and its repaired variants together."""

    component: str
    name: str
    as_of: datetime
    on_hand: float
    expired: float = 0
    """Still on the shelf but past its shelf life, and so left out of `on_hand`."""
    on_order: float
    in_repair: int
    """Serials at the workshop or a repairer, where the stocking rule has a repair turnaround."""
    waiting: int
    """Units needed at once, by positions that are failed or empty."""
    lead_time_days: float | None
    rests_on: DemandSource | None = None
    """Null where there is nothing to go on."""
    reorder_point: int | None = None
    """Order when what is on hand, on order and in repair has fallen to this."""
    stockout_risk: float | None = None
    """The chance that demand in one lead time exceeds what is on hand."""
    stockout_risk_with_incoming: float | None = None
    """The same, counting what is on order and in repair."""
    order_quantity: int | None = None
    """The usual size of an order."""
    quantity_to_order: int | None = None
    """Now: none, or the order quantity, or more if it takes more to pass the reorder point."""


class SpareLevelsOut(SpareStatus, WithWarnings):
    repaired_variants: list[str]
    position_count: int
    """Those that hold it and are not retired; none are counted for a consumable."""
    basis: MessageText
    """What the figures rest on, or why there are none."""
    target_service_level: float
    service_level: float | None = None
    """The one that the reorder point really reaches."""
    mean_demand: float | None = None
    """During one lead time."""
    fill_rate: float | None = None
    """The share of units served from the shelf."""
    yearly_need: float | None = None
    """The units expected to be fitted or issued in the next 365 days."""
    long_run_yearly_need: float | None = None
    """The units of an average year, whatever the ages of the parts now in place."""
    yearly_cost: float | None = None
    """Of buying the `yearly_need`; for a rotable, of buying those that are scrapped."""
    mean_demand_rule: SpareStockLevel | None = None
    risk_curve: list[SpareStockLevel] = []  # noqa: RUF012
    pooling: PooledStock | None = None
    """Null unless the figures rest on positions in two lines or more."""


class ReorderOut(SpareStatus):
    order_value: float | None
    """Null without a unit cost."""
    reason: MessageText
    episode: str
    """Stays the same until the component is next ordered, received, returned or counted."""
