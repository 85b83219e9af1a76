from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Coded, code_of, json_list, unique_among_live


class ComponentClass(Coded):
    __tablename__ = "component_classes"
    __table_args__ = (unique_among_live("component_classes", "code_key"),)
    __allow_unmapped__ = True

    name: Mapped[str]
    attributes: Mapped[list[Any]] = json_list()
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("component_classes.id"))

    parent: str | None


ComponentClass.parent = code_of(  # type: ignore[assignment]
    ComponentClass, ComponentClass.__table__.c.parent_id
)
