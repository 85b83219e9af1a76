from datetime import datetime

from sqlalchemy import Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.history.stops.schemas import StopCategory
from app.plant.assets.tables import AssetRecord


class Stop(AssetRecord):
    __tablename__ = "stops"
    __table_args__ = (Index(None, "asset_id", "ended_at"),)

    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    category: Mapped[StopCategory] = mapped_column(Text)
    cause: Mapped[str | None]
    notes: Mapped[str | None]
