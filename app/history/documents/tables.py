from datetime import datetime

from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import LOOSE, Record, Table, code_of
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset


class DocumentContent(Table):
    """A file's bytes, stored once however often it is attached, and out of lists and events."""

    __tablename__ = "document_contents"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes] = mapped_column(LargeBinary, info={"sha256_in": "sha256"})


def _attached_to(table: str) -> Mapped[int | None]:
    """Make an optional, indexed foreign key to the kind of record that a document is on."""
    return mapped_column(ForeignKey(f"{table}.id"), index=True, info=LOOSE)


class Document(Record):
    __tablename__ = "documents"

    asset_id: Mapped[int | None] = _attached_to("assets")
    component_id: Mapped[int | None] = _attached_to("components")
    part_id: Mapped[int | None] = _attached_to("parts")
    intervention_id: Mapped[int | None] = _attached_to("interventions")
    part_repair_id: Mapped[int | None] = _attached_to("part_repairs")
    certificate_id: Mapped[int | None] = _attached_to("certificates")
    title: Mapped[str | None]
    filename: Mapped[str]
    media_type: Mapped[str]
    size_bytes: Mapped[int]
    sha256: Mapped[str] = mapped_column(ForeignKey("document_contents.sha256"))
    uploaded_at: Mapped[datetime]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    component: Mapped[str | None] = code_of(Component, component_id)
    part: Mapped[int | None] = synonym("part_id")
    intervention: Mapped[int | None] = synonym("intervention_id")
    part_repair: Mapped[int | None] = synonym("part_repair_id")
    certificate: Mapped[int | None] = synonym("certificate_id")
