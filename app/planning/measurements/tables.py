from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, code_of, unique_among_live
from app.catalogue.components.tables import Component
from app.planning.measurements.schemas import Direction, Level
from app.plant.assets.tables import Asset


class MeasurementLimit(Record):
    __tablename__ = "measurement_limits"
    __table_args__ = (
        unique_among_live("measurement_limits", "asset_id", "name_key", "direction"),
        unique_among_live("measurement_limits", "component_id", "name_key", "direction"),
    )

    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"))
    name: Mapped[str]
    name_key: Mapped[str]
    unit: Mapped[str | None]
    direction: Mapped[Direction] = mapped_column(Text)
    warning_limit: Mapped[float | None]
    failure_limit: Mapped[float | None]
    notes: Mapped[str | None]

    asset: Mapped[str | None] = code_of(Asset, asset_id)
    component: Mapped[str | None] = code_of(Component, component_id)

    @property
    def levels(self) -> dict[Level, float]:
        """The warning and failure limits that are set, the warning first."""
        both: dict[Level, float | None] = {
            "warning": self.warning_limit,
            "failure": self.failure_limit,
        }
        return {level: value for level, value in both.items() if value is not None}

    def is_reached(self, value: float, bound: float) -> bool:
        """Tell whether a value is at or past one of the `levels`."""
        return value >= bound if self.direction == "rising" else value <= bound
