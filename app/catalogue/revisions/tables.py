from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.base.tables import unique_among_live
from app.catalogue.components.tables import ComponentRecord


class BillLine(ComponentRecord):
    """So many of a component go into a revision of another."""

    __tablename__ = "bill_lines"

    revision_id: Mapped[int] = mapped_column(ForeignKey("component_revisions.id"), index=True)
    quantity: Mapped[float]


class ComponentRevision(ComponentRecord):
    __tablename__ = "component_revisions"
    __table_args__ = (unique_among_live("component_revisions", "component_id", "revision"),)

    revision: Mapped[str]
    released_at: Mapped[datetime]
    notes: Mapped[str | None]

    bill: Mapped[list[BillLine]] = relationship(
        lazy="selectin", viewonly=True, order_by=lambda: BillLine.id
    )
