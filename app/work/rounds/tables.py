from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped

from app.base.tables import unique_among_live
from app.plant.assets.tables import AssetRecord


class PlannedStop(AssetRecord):
    __tablename__ = "planned_stops"
    __table_args__ = (Index(None, "asset_id", "ended_at"),)

    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    purpose: Mapped[str | None]
    notes: Mapped[str | None]


class StopRule(AssetRecord):
    __tablename__ = "stop_rules"
    __table_args__ = (unique_among_live("stop_rules", "asset_id"),)

    stop_cost: Mapped[float | None]
    longest_stop_hours: Mapped[float | None]
