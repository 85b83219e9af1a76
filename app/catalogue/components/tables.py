from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Coded, unique_among_live
from app.catalogue.components.schemas import Tracking


class Component(Coded):
    __tablename__ = "components"
    __table_args__ = (unique_among_live("components", "code_key"),)

    name: Mapped[str]
    tracking: Mapped[Tracking] = mapped_column(Text, default="simple")
    life_limit_hours: Mapped[float | None]
    unit_cost: Mapped[float | None]
