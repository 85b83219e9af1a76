"""Derived from the records, and rebuilt from them if emptied."""

from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table, json_list


class AlertSubject(Table):
    """A position or a component that has alerts of one kind."""

    __tablename__ = "alert_subjects"

    kind: Mapped[str] = mapped_column(primary_key=True)
    subject_id: Mapped[int] = mapped_column(primary_key=True)
    alerts: Mapped[list[Any]] = json_list()
