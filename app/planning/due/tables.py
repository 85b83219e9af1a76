"""Derived from the records, and rebuilt from them if emptied."""

from datetime import datetime

from sqlalchemy import Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table
from app.planning.due.schemas import DueKind


class DueItem(Table):
    __tablename__ = "due_items"
    __table_args__ = (Index(None, "due_at", "asset_id", "kind"),)

    asset_id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[DueKind] = mapped_column(Text, primary_key=True)
    asset: Mapped[str]
    plan: Mapped[int | None]
    due_at: Mapped[datetime]
    earliest_at: Mapped[datetime]
    latest_at: Mapped[datetime]
    age_hours: Mapped[float | None]
    awaiting_repair: Mapped[bool]
    reason: Mapped[str | None]
    occurrence: Mapped[str]


class DueExpiry(Table):
    """When a record dated ahead will outdate an asset's items, with no new event to say so."""

    __tablename__ = "due_expiries"

    asset_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[datetime] = mapped_column(index=True)


class DueState(Table):
    """At most one row: the last event that the items take in, and the code that made them."""

    __tablename__ = "due_state"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    event_id: Mapped[int]
    made_at: Mapped[datetime]
    made_by: Mapped[str]
