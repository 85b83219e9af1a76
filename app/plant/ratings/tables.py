from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import unique_among_live
from app.plant.assets.tables import AssetRecord


class Rating(AssetRecord):
    __tablename__ = "ratings"
    __table_args__ = (unique_among_live("ratings", "asset_id"),)

    ideal_cycle_seconds: Mapped[float | None]
    target_parts_per_hour: Mapped[float | None]
    sequence: Mapped[int | None]
    buffer_after: Mapped[int] = mapped_column(default=0)
    machines: Mapped[int] = mapped_column(default=1)
    heads: Mapped[int | None]
    stop_at_broken_heads: Mapped[int | None]
    standby: Mapped[bool] = mapped_column(default=False)
    share_of_demand: Mapped[float | None]
