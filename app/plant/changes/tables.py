from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import LOOSE, Record, code_of, json_list
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.warned import Warned


class DatedChange(Warned, Record):
    """The value that one field of another record has from an instant on, until the next change.

    The other record's own column holds the value that is in force now. A field that never changed
    has no rows here. The value stands in the column that has the same name as the other record's.
    """

    __abstract__ = True

    field: Mapped[str]
    effective_at: Mapped[datetime | None]
    """None on the row that keeps the original value, which held before the first change."""
    pending: Mapped[bool]
    """It was dated ahead, and the other record's column has not taken its value yet."""
    reason: Mapped[str | None]


class AssetChange(DatedChange):
    __tablename__ = "asset_changes"
    __table_args__ = (Index(None, "pending", "effective_at"),)

    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id"), index=True, info=LOOSE)
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"), index=True)
    calendar_id: Mapped[int | None] = mapped_column(ForeignKey("calendars.id"))
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"), index=True)

    asset: Mapped[str] = code_of(Asset, asset_id)
    parent: Mapped[str | None] = code_of(Asset, parent_id)
    calendar: Mapped[str | None] = code_of(Calendar, calendar_id)
    component: Mapped[str | None] = code_of(Component, component_id)


class CalendarChange(DatedChange):
    __tablename__ = "calendar_changes"

    calendar_id: Mapped[int] = mapped_column(ForeignKey("calendars.id"), index=True, info=LOOSE)
    shifts: Mapped[list[Any]] = json_list()
    holidays: Mapped[str | None]

    calendar: Mapped[str] = code_of(Calendar, calendar_id)
