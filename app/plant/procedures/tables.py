from typing import Any

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, code_of, json_list, unique_among_live
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import ProcedureKind


class Procedure(Record):
    __tablename__ = "procedures"
    __table_args__ = (
        unique_among_live("procedures", "asset_id", "kind"),
        unique_among_live("procedures", "component_id", "kind"),
    )

    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"))
    kind: Mapped[ProcedureKind] = mapped_column(Text)
    title: Mapped[str | None]
    steps: Mapped[list[Any]] = json_list()
    tools: Mapped[list[Any]] = json_list()
    settings: Mapped[list[Any]] = json_list()
    materials: Mapped[list[Any]] = json_list()
    expected_minutes: Mapped[float | None]
    notes: Mapped[str | None]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    component: Mapped[str | None] = code_of(Component, component_id)
