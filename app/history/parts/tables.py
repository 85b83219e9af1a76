from datetime import datetime

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, code_of, unique_among_live
from app.catalogue.components.tables import Component
from app.history.parts.schemas import Place
from app.plant.assets.tables import Asset


class Part(Record):
    __tablename__ = "parts"
    __table_args__ = (
        unique_among_live("parts", "serial_key", "component_id"),
        unique_among_live("parts", "lot_key", "component_id"),
    )

    component_id: Mapped[int] = mapped_column(ForeignKey("components.id"), index=True)
    serial: Mapped[str | None]
    serial_key: Mapped[str | None]
    lot: Mapped[str | None]
    lot_key: Mapped[str | None]
    initial_hours: Mapped[float] = mapped_column(default=0.0)

    component: Mapped[str] = code_of(Component, component_id)


class Movement(Record):
    """A part arrives somewhere. Installations are not stored: they follow from these."""

    __tablename__ = "movements"
    __table_args__ = (Index(None, "part_id", "moved_at"), Index(None, "asset_id", "moved_at"))

    part_id: Mapped[int] = mapped_column(ForeignKey("parts.id"))
    moved_at: Mapped[datetime]
    to: Mapped[Place] = mapped_column(Text)
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    overhauled: Mapped[bool] = mapped_column(default=False)
    intervention_id: Mapped[int | None] = mapped_column(ForeignKey("interventions.id"), index=True)

    asset: Mapped[str | None] = code_of(Asset, asset_id)
