from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import unique_among_live
from app.catalogue.components.tables import ComponentRecord


class StockingRule(ComponentRecord):
    __tablename__ = "stocking_rules"
    __table_args__ = (unique_among_live("stocking_rules", "component_id"),)

    lead_time_days: Mapped[float]
    lead_time_sd_days: Mapped[float] = mapped_column(default=0.0)
    service_level: Mapped[float]
    order_cost: Mapped[float | None]
    holding_rate_per_year: Mapped[float | None]
    safety_stock: Mapped[float] = mapped_column(default=0.0)
    repair_turnaround_days: Mapped[float | None]
    scrap_share: Mapped[float] = mapped_column(default=0.0)
