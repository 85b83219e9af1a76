from datetime import datetime

from sqlalchemy.orm import Mapped

from app.base.tables import unique_among_live
from app.plant.assets.tables import AssetRecord


class CounterReading(AssetRecord):
    """What one named counter of an asset showed at an instant."""

    __tablename__ = "counter_readings"
    __table_args__ = (unique_among_live("counter_readings", "asset_id", "counter_key", "read_at"),)

    counter: Mapped[str]
    counter_key: Mapped[str]
    value: Mapped[float]
    read_at: Mapped[datetime]
    reset: Mapped[bool]
    value_before_reset: Mapped[float | None]
    notes: Mapped[str | None]
