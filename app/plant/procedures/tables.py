from typing import Any

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, code_of, json_list
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import ProcedureKind


class Procedure(Record):
    __tablename__ = "procedures"
    __table_args__ = (
        Index(None, "asset_id"),
        Index(None, "component_id"),
    )

    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"))
    kind: Mapped[ProcedureKind] = mapped_column(Text)
    title: Mapped[str | None]
    steps: Mapped[list[Any]] = json_list()
    checklist: Mapped[list[Any]] = json_list()
    """Empty where the steps are plain text."""
    tools: Mapped[list[Any]] = json_list()
    settings: Mapped[list[Any]] = json_list()
    materials: Mapped[list[Any]] = json_list()
    expected_minutes: Mapped[float | None]
    notes: Mapped[str | None]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    component: Mapped[str | None] = code_of(Component, component_id)
