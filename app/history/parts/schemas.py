from typing import Literal, Self

from pydantic import model_validator

from app.base.messages import Message
from app.base.schemas import (
    Body,
    Code,
    Instant,
    NonNegative,
    RecordReply,
    ReportAmendment,
    amendment_of,
)

Destination = Literal["store", "workshop", "repairer", "scrap"]
Place = Literal["position", "assembly", Destination]


class PartName(Body):
    component: Code
    serial: Code | None = None
    lot: Code | None = None

    @model_validator(mode="after")
    def _serial_or_lot(self) -> Self:
        if (self.serial is None) == (self.lot is None):
            raise ValueError(Message("part.serial_or_lot", "give either serial or lot"))
        return self


class PartIn(PartName):
    initial_hours: NonNegative = 0
    """Operating hours that the part had run before these records."""
    expires_at: Instant | None = None
    """The end of its shelf life. Using it from then on gets a warning."""
    component_revision: Code | None = None
    """The letter of the revision that it was built to. For a serial, by default the latest."""


class PartAmendment(
    amendment_of(PartIn, ReportAmendment, fixed=tuple(PartName.model_fields))  # type: ignore[misc]
):
    pass


class PartOut(PartIn, RecordReply):
    pass
