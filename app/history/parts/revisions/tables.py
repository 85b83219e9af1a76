from datetime import datetime

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, column_property, mapped_column, synonym

from app.base.tables import Record
from app.catalogue.revisions.tables import ComponentRevision


class PartRevision(Record):
    __tablename__ = "part_revisions"

    part_id: Mapped[int] = mapped_column(ForeignKey("parts.id"), index=True)
    revision: Mapped[str]
    revised_at: Mapped[datetime]
    component_revision_id: Mapped[int | None] = mapped_column(ForeignKey("component_revisions.id"))
    notes: Mapped[str | None]

    part: Mapped[int] = synonym("part_id")
    component_revision: Mapped[str | None] = column_property(
        select(ComponentRevision.revision)
        .where(ComponentRevision.id == component_revision_id)
        .correlate_except(ComponentRevision)
        .scalar_subquery()
    )
