from typing import Any

from sqlalchemy.orm import Mapped

from app.base.tables import Coded, json_list, unique_among_live
from app.plant.warned import Warned


class Calendar(Warned, Coded):
    """When assets run. Its shifts and holidays are those in force now."""

    __tablename__ = "calendars"
    __table_args__ = (unique_among_live("calendars", "code_key"),)

    timezone: Mapped[str]
    shifts: Mapped[list[Any]] = json_list()
    seasons: Mapped[list[Any]] = json_list()
    holidays: Mapped[str | None]
    closures: Mapped[list[Any]] = json_list()
