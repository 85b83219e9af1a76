"""Derived from the records, and rebuilt from them if emptied."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table, json_list


class AlertSubject(Table):
    """A position or a component that has alerts of one kind, or must be looked at again."""

    __tablename__ = "alert_subjects"

    kind: Mapped[str] = mapped_column(primary_key=True)
    subject_id: Mapped[int] = mapped_column(primary_key=True)
    alerts: Mapped[list[Any]] = json_list()
    expires_at: Mapped[datetime | None] = mapped_column(index=True)


class AlertCursor(Table):
    """The last event that the alerts of one kind take in."""

    __tablename__ = "alert_cursors"

    kind: Mapped[str] = mapped_column(primary_key=True)
    event_id: Mapped[int]
