from datetime import datetime

from sqlalchemy import Index, func
from sqlalchemy.orm import Mapped

from app.plant.assets.tables import AssetRecord
from app.plant.warned import Warned


class Failure(Warned, AssetRecord):
    __tablename__ = "failures"
    __table_args__ = (Index(None, "asset_id"),)

    occurred_at: Mapped[datetime | None]
    detected_at: Mapped[datetime | None]
    mode: Mapped[str | None]
    cause: Mapped[str | None]
    notes: Mapped[str | None]


FAILED_BY = func.coalesce(Failure.occurred_at, Failure.detected_at)
"""The first instant at which the asset is known to have been failed."""
