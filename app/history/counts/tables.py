from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from app.plant.assets.tables import AssetRecord


class ProductionCount(AssetRecord):
    """The parts that an asset made in a stretch of time.

    As it was given: `total_and_good` supplies what was left out.
    """

    __tablename__ = "production_counts"
    __table_args__ = (Index(None, "asset_id", "ended_at"),)

    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    total: Mapped[int | None]
    good: Mapped[int | None]
    scrap: Mapped[int | None]
    startup_scrap: Mapped[int] = mapped_column(default=0)
    product: Mapped[str | None]
    ideal_cycle_seconds: Mapped[float | None]
    notes: Mapped[str | None]
