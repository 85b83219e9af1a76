from datetime import date, datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import LOOSE, Record, code_of, json_list
from app.plant.assets.tables import Asset


class CommittedWeek(Record):
    """The days that a planner promised. Schedule compliance is measured against them."""

    __tablename__ = "committed_weeks"

    first_day: Mapped[date]
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"), info=LOOSE)
    committed_at: Mapped[datetime]
    jobs: Mapped[list[Any]] = json_list()
    """Each has `request`, `day` and `hours`."""

    asset: Mapped[str | None] = code_of(Asset, asset_id)
