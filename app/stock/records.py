"""What the records of stock have in common: each is about one component."""

from sqlalchemy import ColumnElement, ForeignKey
from sqlalchemy.orm import Mapped, Session, declared_attr, mapped_column

from app.base.lookup import by_code
from app.base.tables import Record, code_of
from app.catalogue.components.tables import Component

DECIMALS = 9
"""Sums of quantities are rounded to this, so that 0.3 - 0.1 - 0.2 litres is no shortfall."""


class StockRecord(Record):
    """`component_id`, and `component` for its code."""

    __abstract__ = True

    component_id: Mapped[int] = mapped_column(ForeignKey("components.id"), sort_order=-1)

    @declared_attr
    def component(cls) -> Mapped[str]:  # noqa: N805
        return code_of(Component, cls.component_id)

    @classmethod
    def of_component(cls, session: Session, code: str | None) -> list[ColumnElement[bool]]:
        """A list's optional filter."""
        return [cls.component_id == by_code(session, Component, code).id] if code else []
