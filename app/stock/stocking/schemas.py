from typing import Annotated, Self

from pydantic import Field, model_validator

from app.base.messages import Message
from app.base.schemas import Body, Code, NonNegative, RecordReply, Share, amendment_of

_Days = Annotated[float, Field(strict=True, ge=0, le=3650)]


class StockingRuleIn(Body):
    component: Code
    """Never changes."""
    lead_time_days: _Days
    """Calendar days from placing an order to having the parts on the shelf."""
    lead_time_sd_days: _Days = 0
    """The standard deviation of the lead time."""
    service_level: Share = 0.95
    """The wanted chance of not running out during one lead time."""
    order_cost: NonNegative | None = None
    """The cost of placing one order, whatever its size."""
    holding_rate_per_year: Annotated[float, Field(strict=True, gt=0, le=10)] | None = None
    """The yearly cost of keeping a part, as a share of its unit cost: 0.2 for 20%."""
    safety_stock: NonNegative = 0
    """What the mean-demand rule adds to the mean use during the lead time."""
    repair_turnaround_days: _Days | None = None
    """For a rotable: calendar days from its removal until it is back on the shelf."""
    scrap_share: Annotated[float, Field(strict=True, ge=0, le=1)] = 0
    """For a rotable: the share of removed parts that are beyond repair."""

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        """Refuse a scrap share without repairs, and a spread without a lead time."""
        if self.scrap_share and self.repair_turnaround_days is None:
            raise ValueError(
                Message(
                    "stocking_rule.scrap_without_repair",
                    "scrap_share is for repaired parts; give repair_turnaround_days too",
                )
            )
        if self.lead_time_sd_days and not self.lead_time_days:
            raise ValueError(
                Message(
                    "stocking_rule.spread_without_lead_time",
                    "lead_time_sd_days needs a lead_time_days above 0",
                )
            )
        return self


class StockingRuleAmendment(amendment_of(StockingRuleIn, fixed=("component",))):  # type: ignore[misc]
    pass


class StockingRuleOut(StockingRuleIn, RecordReply):
    pass
