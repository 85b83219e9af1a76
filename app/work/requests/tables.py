from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Self

from sqlalchemy import ForeignKey, Index, Select, Text, false
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.messages import Listing, Message, from_stored, to_stored
from app.base.tables import LOOSE, PERSON, code_of, json_list
from app.history.interventions.schemas import InterventionType
from app.plant.assets.tables import AssetRecord
from app.plant.tasks.tables import Task
from app.plant.warned import Warned
from app.work.requests.schemas import PENDING, Priority, RequestState


class WorkRequest(Warned, AssetRecord):
    """One job, raised by a person, a finding, a plan or a task."""

    __tablename__ = "work_requests"
    __table_args__ = (Index(None, "asset_id"),)

    priority: Mapped[Priority] = mapped_column(Text)
    type: Mapped[InterventionType] = mapped_column(Text)
    description: Mapped[str | None]
    raised_at: Mapped[datetime]
    raised_by: Mapped[str] = mapped_column(info=PERSON)
    state: Mapped[RequestState] = mapped_column(Text, default="open", index=True)
    claimed_by: Mapped[str | None] = mapped_column(info=PERSON)
    started_at: Mapped[datetime | None]
    paused_at: Mapped[datetime | None]
    pause_reason: Mapped[str | None]
    pauses: Mapped[list[Any]] = json_list()
    pick_list: Mapped[list[Any]] = json_list()
    due_at: Mapped[datetime | None]
    occurrence: Mapped[str | None] = mapped_column(index=True)
    intervention_id: Mapped[int | None] = mapped_column(
        ForeignKey("interventions.id"), index=True, info=LOOSE
    )
    closed_at: Mapped[datetime | None]
    """When Cadenza learnt that it was finished or cancelled."""
    first_due_at: Mapped[datetime | None]
    assignee: Mapped[str | None] = mapped_column(info=PERSON)
    scheduled_for: Mapped[date | None]
    postponed_until: Mapped[datetime | None]
    trade: Mapped[str | None]
    estimated_hours: Mapped[float | None]
    needs_stop: Mapped[bool | None]
    delay_cost_per_day: Mapped[float | None]
    statutory: Mapped[bool] = mapped_column(default=False, server_default=false())
    wrong_data: Mapped[bool] = mapped_column(default=False, server_default=false())
    written_as: Mapped[list[Any]] = json_list()
    """The stored messages that `description` was made from, where Cadenza wrote it."""
    task_id: Mapped[int | None] = mapped_column(ForeignKey("tasks.id"), info=LOOSE)
    follows_id: Mapped[int | None] = mapped_column(ForeignKey("interventions.id"), info=LOOSE)

    intervention: Mapped[int | None] = synonym("intervention_id")
    follows: Mapped[int | None] = synonym("follows_id")
    task: Mapped[str | None] = code_of(Task, task_id)

    @classmethod
    def pending(cls) -> Select[Self]:
        """Select the requests that are neither finished, cancelled nor withdrawn."""
        return cls.live().where(cls.state.in_(PENDING))

    @property
    def due_kind(self) -> str | None:
        """The `kind` of the due item that it stands for; None if it is not due work."""
        return self.occurrence and self.occurrence.partition("-")[0]

    @property
    def description_parts(self) -> list[str]:
        """The description as messages that a page can translate, unless a person wrote it."""
        parts = [from_stored(stored) for stored in self.written_as]
        return parts if " ".join(parts) == (self.description or "") else [self.description or ""]

    @property
    def title(self) -> Message | None:
        """The whole description as one message, or None if there is none."""
        if not self.description:
            return None
        return Message("text", "{text}", text=Listing(self.description_parts, " "))


def described_by(parts: Sequence[str]) -> dict[str, Any]:
    """Return the columns for a generated description: its text and its translatable messages."""
    return {"description": " ".join(parts), "written_as": [to_stored(part) for part in parts]}
