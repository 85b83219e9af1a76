from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from app.base.tables import unique_among_live
from app.catalogue.components.tables import ComponentRecord


class BillLine(ComponentRecord):
    """One line of a bill of materials: the quantity of a component in a revision of another."""

    __tablename__ = "bill_lines"

    revision_id: Mapped[int] = mapped_column(ForeignKey("component_revisions.id"), index=True)
    quantity: Mapped[float]
    position_tag: Mapped[str | None]


class ComponentRevision(ComponentRecord):
    __tablename__ = "component_revisions"
    __table_args__ = (unique_among_live("component_revisions", "component_id", "revision"),)

    revision: Mapped[str]
    released_at: Mapped[datetime]
    notes: Mapped[str | None]

    bill: Mapped[list[BillLine]] = relationship(
        lazy="selectin",
        viewonly=True,
        order_by=lambda: BillLine.id,
        # A voided revision still shows the bill that was voided with it.
        primaryjoin=lambda: (
            (BillLine.revision_id == ComponentRevision.id)
            & BillLine.voided_at.is_not_distinct_from(ComponentRevision.voided_at)
        ),
    )


def letter_of(foreign_key: Any) -> Mapped[Any]:
    """Return a read-only attribute with the letter of the revision that a foreign key names."""
    letter = select(ComponentRevision.revision).where(ComponentRevision.id == foreign_key)
    return column_property(letter.correlate_except(ComponentRevision).scalar_subquery())
