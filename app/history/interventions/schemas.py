from typing import Any, Literal, Self

from pydantic import Field, model_validator

from app.base.messages import WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    Number,
    Positive,
    RecordReply,
    ReportAmendment,
    Text,
    amendment_of,
)
from app.history.parts.schemas import Destination, PartName
from app.plant.procedures.schemas import ChecklistAnswer

InterventionType = Literal[
    "inspection", "corrective", "preventive", "condition_based", "improvement", "extraordinary"
]
Finding = Literal["ok", "degraded", "failed"]


def renews_by_default(kind: str, installs: bool) -> bool:
    """Tell whether a report that leaves out `renews` resets the age of the position's part.

    `kind` is the report's type, and `installs` says whether it names an installed part.
    """
    return kind == "corrective" or installs


def counts_as_inspection(kind: str, finding: str | None, *, renews: bool, routine: bool) -> bool:
    """Tell whether a report on a machine counts as an inspection of the positions it covers.

    It does if it is neither an inspection nor corrective, gives no finding and renews nothing.
    `routine` work, which names a task such as greasing, never does.
    """
    return kind not in ("inspection", "corrective") and not (finding or renews or routine)


class Pause(Body):
    started_at: Instant
    ended_at: Instant
    reason: Label | None = None


class Material(Body):
    component: Code
    quantity: Positive = 1
    lot: Code | None = None
    serial: Code | None = None
    store: Code | None = None


class RemovedPart(PartName):
    to: Destination
    location: Label | None = None
    """Which workshop or repairer, or the code or name of the store that books it in."""


class Measurement(Body):
    name: Code
    value: Number
    unit: Code | None = None


class InterventionIn(Body):
    asset: Code
    type: InterventionType
    started_at: Instant
    ended_at: Instant | None = None
    """Without it, the work took no measurable time and stays out of MTTR."""
    date_only: Flag = False
    """The source gives days and no times, so one day's reports end one life."""
    technician: Label | None = None
    finding: Finding | None = None
    """The state in which the asset was found. An inspection without one found it working."""
    renews: Flag | None = None
    """Whether a new life starts. By default, if the work is corrective or installs a part."""
    installed_part: PartName | None = None
    """Goes in at the end of the work, and takes the place of the part that was there."""
    removed_part: RemovedPart | None = None
    """What came out at the start of the work, and where it went."""
    stops_asset: Flag = True
    """False for work done while the asset ran."""
    waiting_hours: float | None = Field(None, strict=True, ge=0, le=87_600)
    """How long the asset stood before `started_at`, for preparation, people or parts."""
    pauses: list[Pause] = Field(default_factory=list, max_length=200)
    """Stretches between start and end in which nobody worked."""
    mode: Label | None = None
    """The way in which it failed."""
    cause: Label | None = None
    work_done: Text | None = None
    notes: Text | None = None
    materials: list[Material] = Field(default_factory=list, max_length=200)
    measurements: list[Measurement] = Field(default_factory=list, max_length=200)
    cost: Number | None = None
    """Negative for a credit."""
    historic: Flag = False
    """Past history, as from an import: it changes nothing in today's stock."""
    covers: list[Code] = Field(default_factory=list, max_length=1000)
    """Positions below `asset` that the work also counts for. Cost and downtime count once."""
    task: Code | None = None
    """The recurring task that this work carried out. Only a report that names a task resets it."""
    answers: list[ChecklistAnswer] = Field(default_factory=list, max_length=200)
    """The answers to the procedure's checklist."""

    @property
    def renews_in_effect(self) -> bool:
        """`renews`, or its default where the report does not say."""
        if self.renews is None:
            return renews_by_default(self.type, self.installed_part is not None)
        return self.renews

    @model_validator(mode="before")
    @classmethod
    def _bare_day_is_date_only(cls, values: Any) -> Any:
        """Set `date_only` for a start that has no time of day, unless the caller set it."""
        start = values.get("started_at") if isinstance(values, dict) else None
        is_day = isinstance(start, str) and len(start.strip()) == len("2025-01-31")
        return {"date_only": True, **values} if is_day else values


class InterventionAmendment(amendment_of(InterventionIn, ReportAmendment)):  # type: ignore[misc]
    pass


class InterventionOut(InterventionIn, WithWarnings, RecordReply):
    @model_validator(mode="after")
    def _state_renewal(self) -> Self:
        """Show `renews` as it applies, also where the report left it to the default."""
        self.renews = self.renews_in_effect
        return self
