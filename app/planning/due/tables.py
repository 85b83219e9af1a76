"""Derived from the records, and rebuilt from them by `cadenza rebuild`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.messages import Message, MessagesAsText
from app.base.tables import Table, json_list
from app.planning.due.schemas import DueKind


class DueItem(Table):
    """A row of the due list. `DueOut` explains the columns that are not explained here."""

    __tablename__ = "due_items"
    __table_args__ = (Index(None, "due_at", "asset_id", "sort_key"),)

    asset_id: Mapped[int] = mapped_column(primary_key=True)
    sort_key: Mapped[str] = mapped_column(primary_key=True)
    """Tells an asset's items apart: the kind, followed for a task by its id."""
    kind: Mapped[DueKind] = mapped_column(Text)
    asset: Mapped[str]
    plan: Mapped[int | None]
    due_at: Mapped[datetime]
    earliest_at: Mapped[datetime]
    latest_at: Mapped[datetime]
    age_hours: Mapped[float | None]
    awaiting_repair: Mapped[bool]
    reasons: Mapped[Sequence[Message]] = mapped_column(MessagesAsText, nullable=True)
    """Holds `DueOut.reason`, if there is one."""
    warnings: Mapped[Sequence[Message]] = mapped_column(MessagesAsText, nullable=True)
    occurrence: Mapped[str]
    task: Mapped[str | None]
    task_id: Mapped[int | None]
    title: Mapped[str | None]
    statutory: Mapped[bool]
    estimated_at: Mapped[datetime | None]
    counted_from: Mapped[datetime | None]
    """The instant from which `hours_ahead` count. Null where the parent's clock will not do."""
    hours_ahead: Mapped[list[Any]] = json_list()
    """Operating hours to the due, earliest and latest dates, to find them on a changed clock."""


BLANK_ROW: dict[str, Any] = dict.fromkeys(DueItem.__table__.columns.keys()) | {
    "awaiting_repair": False,
    "statutory": False,
    "reasons": (),
    "warnings": (),
}


class KeptPrior(Table):
    """At most one row: the plant's prior, as background work last learned it."""

    __tablename__ = "kept_priors"

    made_by: Mapped[str] = mapped_column(primary_key=True)
    """The version of Cadenza, since another may learn it differently."""
    prior: Mapped[dict[str, Any]]
