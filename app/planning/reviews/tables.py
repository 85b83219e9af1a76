"""Derived from the records, and rebuilt from them if emptied."""

from sqlalchemy import Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table
from app.planning.reviews.schemas import IntervalSource, Verdict


class ReviewItem(Table):
    """The head of a plan's review."""

    __tablename__ = "review_items"
    __table_args__ = (Index(None, "place", "plan"),)

    asset_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    asset: Mapped[str]
    plan: Mapped[int]
    place: Mapped[float]
    """Rises as the saving falls, and is highest where there is none."""
    operating_hours_per_year: Mapped[float]
    current_interval_hours: Mapped[float | None]
    current_interval_source: Mapped[IntervalSource | None] = mapped_column(Text)
    current_cost_per_year: Mapped[float | None]
    optimum_interval_hours: Mapped[float | None]
    optimum_cost_per_year: Mapped[float | None]
    saving_per_year: Mapped[float | None]
    verdict: Mapped[Verdict | None] = mapped_column(Text)
    summary: Mapped[str]
