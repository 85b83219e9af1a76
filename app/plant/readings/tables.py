from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import unique_among_live
from app.plant.assets.tables import AssetRecord


class Reading(AssetRecord):
    __tablename__ = "readings"
    __table_args__ = (unique_among_live("readings", "asset_id", "read_at"),)

    read_at: Mapped[datetime]
    hours: Mapped[float]
    new_meter: Mapped[bool] = mapped_column(default=False)
    old_meter_hours: Mapped[float | None]
    rolled_over_at_hours: Mapped[float | None]
    notes: Mapped[str | None]
