from datetime import datetime

from sqlalchemy import ForeignKey, Index, Text, false
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import LOOSE, code_of, unique_among_live
from app.catalogue.components.tables import ComponentRecord
from app.catalogue.revisions.tables import letter_of
from app.history.parts.schemas import Place
from app.plant.assets.tables import Asset
from app.stock.ledger.tables import index_where_given


class Part(ComponentRecord):
    """One physical copy of a component with its serial number, or a lot."""

    __tablename__ = "parts"
    __table_args__ = (
        unique_among_live("parts", "serial_key", "component_id"),
        unique_among_live("parts", "lot_key", "component_id"),
    )

    serial: Mapped[str | None]
    serial_key: Mapped[str | None]
    lot: Mapped[str | None]
    lot_key: Mapped[str | None]
    initial_hours: Mapped[float] = mapped_column(default=0.0)
    expires_at: Mapped[datetime | None]
    component_revision_id: Mapped[int | None] = mapped_column(
        ForeignKey("component_revisions.id"), info=LOOSE
    )

    component_revision: Mapped[str | None] = letter_of(component_revision_id)


class PartMovement(ComponentRecord):
    """A part arrives somewhere. Installations are not stored: they follow from these.

    `asset_id` and `assembly_id` name the holder that it enters or, if `to` is elsewhere, leaves.
    The component is the code under which it moved, which may be a repaired variant's.
    """

    __tablename__ = "part_movements"
    __table_args__ = (
        Index(None, "part_id", "moved_at"),
        Index(None, "asset_id", "moved_at"),
        index_where_given("part_repair_id"),
    )

    part_id: Mapped[int] = mapped_column(ForeignKey("parts.id"))
    moved_at: Mapped[datetime]
    to: Mapped[Place] = mapped_column(Text)
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    assembly_id: Mapped[int | None] = mapped_column(ForeignKey("parts.id"), index=True)
    location: Mapped[str | None]
    as_material: Mapped[bool] = mapped_column(default=False)
    overhauled: Mapped[bool] = mapped_column(default=False)
    historic: Mapped[bool] = mapped_column(default=False)
    notes: Mapped[str | None]
    intervention_id: Mapped[int | None] = mapped_column(ForeignKey("interventions.id"), index=True)
    part_repair_id: Mapped[int | None] = mapped_column(ForeignKey("part_repairs.id"))
    quantity: Mapped[float | None]
    displaces: Mapped[bool] = mapped_column(default=False, server_default=false())
    """In an assembly, it takes the place of the part of its component that was there."""

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    part: Mapped[int] = synonym("part_id")
    assembly: Mapped[int | None] = synonym("assembly_id")
    intervention: Mapped[int | None] = synonym("intervention_id")
    part_repair: Mapped[int | None] = synonym("part_repair_id")
