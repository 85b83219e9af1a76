from pydantic import Field

from app.base.messages import WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    Number,
    RecordReply,
    ReportAmendment,
    Text,
    amendment_of,
)
from app.history.interventions.schemas import (
    Finding,
    InterventionType,
    Material,
    Measurement,
    Pause,
    RemovedPart,
)
from app.history.parts.schemas import Destination, PartName


class PartRepairIn(Body):
    component: Code
    serial: Code
    """One that is not yet known is registered."""
    type: InterventionType = "corrective"
    started_at: Instant
    ended_at: Instant | None = None
    date_only: Flag = False
    """The source gives days and no times."""
    technician: Label | None = None
    repairer: Label | None = None
    """The outside firm that did the work, if it was not the plant's own workshop."""
    finding: Finding | None = None
    """The state in which the part was found."""
    faults: list[Label] = Field(default_factory=list, max_length=50)
    """What was found wrong, such as `impeller eroded`."""
    mode: Label | None = None
    cause: Label | None = None
    work_done: Text | None = None
    notes: Text | None = None
    renews: Flag = False
    """It was an overhaul: the serial's age starts again. The parts inside it keep theirs."""
    installed_part: PartName | None = None
    """Goes into the serial at the end of the work, in place of the one of its component."""
    removed_part: RemovedPart | None = None
    """What came out of the serial at the start of the work, and where it went."""
    materials: list[Material] = Field(default_factory=list, max_length=200)
    measurements: list[Measurement] = Field(default_factory=list, max_length=200)
    waiting_hours: float | None = Field(None, strict=True, ge=0, le=87_600)
    """How long the part waited before `started_at`."""
    pauses: list[Pause] = Field(default_factory=list, max_length=200)
    cost: Number | None = None
    to: Destination | None = None
    """Where the serial goes at the end of the work. Without it, it stays where it is."""
    location: Label | None = None
    """With `to`: which workshop or repairer, or the code or name of the store."""
    historic: Flag = False
    """Past history: it changes nothing in today's stock."""


class PartRepairAmendment(amendment_of(PartRepairIn, ReportAmendment)):  # type: ignore[misc]
    pass


class PartRepairOut(PartRepairIn, RecordReply):
    part: int


class RecordedPartRepair(PartRepairOut, WithWarnings):
    pass
