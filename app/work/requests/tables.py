from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import LOOSE, json_list
from app.history.interventions.schemas import InterventionType
from app.plant.assets.tables import AssetRecord
from app.work.requests.schemas import Priority, RequestState


class WorkRequest(AssetRecord):
    __tablename__ = "work_requests"
    __table_args__ = (Index(None, "asset_id"),)

    priority: Mapped[Priority] = mapped_column(Text)
    type: Mapped[InterventionType] = mapped_column(Text)
    description: Mapped[str | None]
    raised_at: Mapped[datetime]
    raised_by: Mapped[str]
    state: Mapped[RequestState] = mapped_column(Text, default="open", index=True)
    claimed_by: Mapped[str | None]
    started_at: Mapped[datetime | None]
    paused_at: Mapped[datetime | None]
    pause_reason: Mapped[str | None]
    pauses: Mapped[list[Any]] = json_list()
    pick_list: Mapped[list[Any]] = json_list()
    due_at: Mapped[datetime | None]
    occurrence: Mapped[str | None] = mapped_column(index=True)
    intervention_id: Mapped[int | None] = mapped_column(ForeignKey("interventions.id"), info=LOOSE)

    intervention: Mapped[int | None] = synonym("intervention_id")
