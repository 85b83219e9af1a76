from sqlalchemy import ForeignKey, Select, SQLColumnExpression, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, code_of, unique_among_live
from app.catalogue.components.tables import Component
from app.planning.fmeca.schemas import Consequence


class FailureMode(Record):
    __tablename__ = "failure_modes"
    __table_args__ = (unique_among_live("failure_modes", "component_id", "mode_key"),)

    component_id: Mapped[int] = mapped_column(ForeignKey("components.id"))
    mode: Mapped[str]
    mode_key: Mapped[str]
    function: Mapped[str | None]
    cause: Mapped[str | None]
    effect: Mapped[str | None]
    consequence: Mapped[Consequence] = mapped_column(Text)
    severity: Mapped[int]
    occurrence: Mapped[int | None]
    detection: Mapped[int]
    warning_sign: Mapped[str | None]
    warning_hours: Mapped[float | None]
    wears_out: Mapped[bool | None]
    hidden: Mapped[bool]
    notes: Mapped[str | None]

    component: Mapped[str] = code_of(Component, component_id)

    @property
    def critical(self) -> bool:
        """Whether the mode has safety, environmental or legal consequences."""
        return self.consequence != "operational"


def critical_modes(component_id: int | SQLColumnExpression[int]) -> Select[FailureMode]:
    """Select a component's safety, environmental and legal failure modes."""
    return FailureMode.live().where(
        FailureMode.component_id == component_id, FailureMode.consequence != "operational"
    )
