from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Text, select
from sqlalchemy.orm import Mapped, column_property, mapped_column, synonym

from app.base.tables import PERSON, json_list
from app.catalogue.components.tables import ComponentRecord
from app.history.interventions.schemas import Finding, InterventionType
from app.history.parts.tables import Part


class PartRepair(ComponentRecord):
    """A report of work on a serial. Its effects are in the movements that name it."""

    __tablename__ = "part_repairs"

    part_id: Mapped[int] = mapped_column(ForeignKey("parts.id"), index=True)
    type: Mapped[InterventionType] = mapped_column(Text)
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime | None]
    date_only: Mapped[bool] = mapped_column(default=False)
    technician: Mapped[str | None] = mapped_column(info=PERSON)
    repairer: Mapped[str | None]
    finding: Mapped[Finding | None] = mapped_column(Text)
    renews: Mapped[bool] = mapped_column(default=False)
    installed_part: Mapped[dict[str, Any] | None]
    removed_part: Mapped[dict[str, Any] | None]
    waiting_hours: Mapped[float | None]
    pauses: Mapped[list[Any]] = json_list()
    faults: Mapped[list[Any]] = json_list()
    mode: Mapped[str | None]
    cause: Mapped[str | None]
    work_done: Mapped[str | None]
    notes: Mapped[str | None]
    materials: Mapped[list[Any]] = json_list()
    measurements: Mapped[list[Any]] = json_list()
    cost: Mapped[float | None]
    to: Mapped[str | None]
    location: Mapped[str | None]
    historic: Mapped[bool] = mapped_column(default=False)

    part: Mapped[int] = synonym("part_id")
    serial: Mapped[str] = column_property(
        select(Part.serial).where(Part.id == part_id).correlate_except(Part).scalar_subquery()
    )
