from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, Text, text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import LOOSE, PERSON, code_of, json_list
from app.history.interventions.schemas import Finding, InterventionType
from app.plant.assets.tables import AssetRecord
from app.plant.tasks.tables import Task
from app.plant.warned import Warned

_NAMES_TASK = text("task_id IS NOT NULL")


class Intervention(Warned, AssetRecord):
    """A report as it was given. What it did to parts is in the movements that name it."""

    __tablename__ = "interventions"
    __table_args__ = (
        Index(None, "asset_id", "started_at"),
        # A page in order of id then reads a few reports of each asset, not all of a line's.
        Index(None, "asset_id", "id"),
        Index(None, "task_id", sqlite_where=_NAMES_TASK, postgresql_where=_NAMES_TASK),
    )

    type: Mapped[InterventionType] = mapped_column(Text)
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime | None]
    date_only: Mapped[bool] = mapped_column(default=False)
    technician: Mapped[str | None] = mapped_column(info=PERSON)
    finding: Mapped[Finding | None] = mapped_column(Text)
    renews: Mapped[bool | None]
    installed_part: Mapped[dict[str, Any] | None]
    removed_part: Mapped[dict[str, Any] | None]
    stops_asset: Mapped[bool] = mapped_column(default=True)
    waiting_hours: Mapped[float | None]
    pauses: Mapped[list[Any]] = json_list()
    mode: Mapped[str | None]
    cause: Mapped[str | None]
    work_done: Mapped[str | None]
    notes: Mapped[str | None]
    materials: Mapped[list[Any]] = json_list()
    measurements: Mapped[list[Any]] = json_list()
    cost: Mapped[float | None]
    historic: Mapped[bool] = mapped_column(default=False)
    covers: Mapped[list[Any]] = json_list()
    """The codes as they were reported. `CoveredPosition` links the report to those assets."""
    task_id: Mapped[int | None] = mapped_column(ForeignKey("tasks.id"), info=LOOSE)
    answers: Mapped[list[Any]] = json_list()

    task: Mapped[str | None] = code_of(Task, task_id)


class CoveredPosition(AssetRecord):
    """A position that a report on one of its ancestors `covers`. Written only with that report."""

    __tablename__ = "covered_positions"
    __table_args__ = (Index(None, "asset_id"),)

    intervention_id: Mapped[int] = mapped_column(ForeignKey("interventions.id"), index=True)
