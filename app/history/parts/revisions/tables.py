from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, synonym

from app.base.tables import Record
from app.catalogue.revisions.tables import letter_of


class PartRevision(Record):
    __tablename__ = "part_revisions"

    part_id: Mapped[int] = mapped_column(ForeignKey("parts.id"), index=True)
    revision: Mapped[str]
    revised_at: Mapped[datetime]
    component_revision_id: Mapped[int | None] = mapped_column(ForeignKey("component_revisions.id"))
    notes: Mapped[str | None]

    part: Mapped[int] = synonym("part_id")
    component_revision: Mapped[str | None] = letter_of(component_revision_id)
