from datetime import datetime
from typing import Any

from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from app.analysis.laws import FittedLawName
from app.base.tables import unique_among_live
from app.planning.plans.policy import PlanPolicy
from app.plant.assets.tables import AssetRecord
from app.reliability.inspection import Costs, Limits, Method
from app.reliability.policies import WarningSign


class Plan(AssetRecord):
    __tablename__ = "plans"
    __table_args__ = (unique_among_live("plans", "asset_id"),)

    created_at: Mapped[datetime]
    inspection_cost: Mapped[float]
    undetected_cost_per_hour: Mapped[float]
    costs: Mapped[dict[str, Any] | None]
    method: Mapped[Method] = mapped_column(Text)
    law: Mapped[dict[str, Any] | None]
    law_family: Mapped[FittedLawName | None] = mapped_column(Text)
    history_since: Mapped[datetime | None]
    starts_at: Mapped[datetime | None]
    expected_mttf_hours: Mapped[float | None]
    current_interval_hours: Mapped[float | None]
    min_interval_hours: Mapped[float | None]
    max_interval_hours: Mapped[float | None]
    stop_cost: Mapped[float | None]
    duration_hours: Mapped[float | None]
    policy: Mapped[PlanPolicy] = mapped_column(Text)
    preventive_cost: Mapped[float | None]
    failure_cost: Mapped[float | None]
    warning_hours: Mapped[float | None]
    reliability_threshold: Mapped[float]

    @property
    def inspection_costs(self) -> Costs:
        return Costs(self.inspection_cost, self.undetected_cost_per_hour)

    @property
    def limits(self) -> Limits:
        return Limits(self.min_interval_hours, self.max_interval_hours)

    @property
    def replacement_costs(self) -> tuple[float, float]:
        """The costs of a planned replacement and of a failure, for a policy that requires them."""
        assert self.preventive_cost
        assert self.failure_cost
        return self.preventive_cost, self.failure_cost

    @property
    def warning_sign(self) -> WarningSign | None:
        return WarningSign(self.warning_hours, self.inspection_cost) if self.warning_hours else None
