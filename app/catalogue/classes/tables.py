from typing import Any

from sqlalchemy.orm import Mapped

from app.base.tables import Coded, json_list, unique_among_live


class ComponentClass(Coded):
    __tablename__ = "component_classes"
    __table_args__ = (unique_among_live("component_classes", "code_key"),)

    name: Mapped[str]
    attributes: Mapped[list[Any]] = json_list()
