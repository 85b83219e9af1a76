from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import LOOSE, Coded, code_of, json_list, unique_among_live
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset, AssetRecord
from app.plant.warned import Warned

CountsFrom = Literal["completion", "schedule"]
TaskType = Literal["preventive", "inspection"]


class Task(Warned, Coded):
    """Recurring work on one asset, or on every position that holds a component."""

    __tablename__ = "tasks"
    __table_args__ = (unique_among_live("tasks", "code_key"),)

    title: Mapped[str]
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"), index=True)
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"), index=True)
    every: Mapped[dict[str, Any]]
    counts_from: Mapped[CountsFrom] = mapped_column(Text)
    last_done_at: Mapped[datetime | None]
    created_at: Mapped[datetime]
    ends_at: Mapped[datetime | None]
    statutory: Mapped[bool]
    includes: Mapped[list[Any]] = json_list()
    season: Mapped[dict[str, Any] | None]
    type: Mapped[TaskType] = mapped_column(Text)
    trade: Mapped[str | None]
    estimated_hours: Mapped[float | None]
    lead_time_days: Mapped[float | None]
    needs_stop: Mapped[bool]
    delay_cost_per_day: Mapped[float | None]
    procedure_id: Mapped[int | None] = mapped_column(ForeignKey("procedures.id"))
    materials: Mapped[list[Any]] = json_list()
    notes: Mapped[str | None]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    component: Mapped[str | None] = code_of(Component, component_id)
    procedure: Mapped[int | None] = synonym("procedure_id")


class TaskSkip(AssetRecord):
    """The decision to leave out one occurrence of a task, so that the next one falls due."""

    __tablename__ = "task_skips"
    __table_args__ = (Index(None, "asset_id"),)

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), info=LOOSE)
    occurrence: Mapped[str]
    due_at: Mapped[datetime]
    skipped_at: Mapped[datetime]
    reason: Mapped[str]

    task: Mapped[str] = code_of(Task, task_id)
