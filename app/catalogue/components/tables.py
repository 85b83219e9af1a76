from typing import Any

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, declared_attr, mapped_column

from app.base.tables import Coded, Record, code_of, unique_among_live
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.schemas import Tracking
from app.catalogue.patterns.schemas import Sourcing


class Component(Coded):
    __tablename__ = "components"
    __table_args__ = (unique_among_live("components", "code_key"),)
    __allow_unmapped__ = True

    name: Mapped[str]
    tracking: Mapped[Tracking] = mapped_column(Text, default="simple")
    kept_quantity: Mapped[int | None]
    life_limit_hours: Mapped[float | None]
    unit_cost: Mapped[float | None]
    sourcing: Mapped[Sourcing | None] = mapped_column(Text)
    class_id: Mapped[int | None] = mapped_column(ForeignKey("component_classes.id"))
    attributes: Mapped[dict[str, Any] | None]
    repaired_variant_of_id: Mapped[int | None] = mapped_column(
        ForeignKey("components.id"), index=True
    )

    component_class: Mapped[str | None] = code_of(ComponentClass, class_id)
    repaired_variant_of: str | None

    @property
    def new_item_id(self) -> int:
        """The id of the component of which this is a repaired variant, or else its own."""
        return self.repaired_variant_of_id or self.id

    @property
    def set_size(self) -> int:
        """The number of pieces that one replacement uses: 1, unless they are changed as a set."""
        return (self.kept_quantity or 1) if self.tracking == "kept_quantity" else 1


Component.repaired_variant_of = code_of(  # type: ignore[assignment]
    Component, Component.__table__.c.repaired_variant_of_id
)


class ComponentRecord(Record):
    """A record about one component: `component_id`, and `component` for its code."""

    __abstract__ = True

    component_id: Mapped[int] = mapped_column(
        ForeignKey("components.id"), index=True, sort_order=-1
    )

    @declared_attr
    def component(cls) -> Mapped[str]:  # noqa: N805
        return code_of(Component, cls.component_id)
