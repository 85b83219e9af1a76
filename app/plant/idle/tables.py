from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped

from app.plant.assets.tables import AssetRecord
from app.plant.warned import Warned


class IdlePeriod(Warned, AssetRecord):
    __tablename__ = "idle_periods"
    __table_args__ = (Index(None, "asset_id"),)

    started_at: Mapped[datetime]
    ended_at: Mapped[datetime | None]
    notes: Mapped[str | None]
