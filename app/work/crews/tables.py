from datetime import date
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import PERSON, Coded, JsonList, Record, code_of, json_list, unique_among_live
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar


class Crew(Coded):
    """People with the same trades and the same shifts."""

    __tablename__ = "crews"
    __table_args__ = (unique_among_live("crews", "code_key"),)

    name: Mapped[str | None]
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    calendar_id: Mapped[int] = mapped_column(ForeignKey("calendars.id"))
    trades: Mapped[list[Any]] = json_list()
    members: Mapped[list[Any]] = mapped_column(JsonList, nullable=True, info=PERSON)
    hours_per_day: Mapped[float | None]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    calendar: Mapped[str] = code_of(Calendar, calendar_id)


class Absence(Record):
    """Days on which a person takes no work. The reason is nobody's business here."""

    __tablename__ = "absences"
    read_role = "planner"

    person: Mapped[str] = mapped_column(info=PERSON)
    first_day: Mapped[date]
    last_day: Mapped[date]
