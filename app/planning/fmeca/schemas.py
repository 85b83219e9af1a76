from typing import Annotated, Literal

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.paging import Page
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Label,
    Positive,
    RecordReply,
    Reply,
    Text,
    amendment_of,
)

Consequence = Literal["operational", "safety", "environmental", "legal"]
ModePolicy = Literal[
    "warning_sign",
    "age_replacement",
    "reliability_threshold",
    "inspection",
    "run_to_failure",
    "redesign",
]
Score = Annotated[int, Field(strict=True, ge=1, le=10)]


class FailureModeIn(Body):
    component: Code
    mode: Label
    """As failures and reports name it in their `mode`; letter case does not count."""
    function: Label | None = None
    """What the component no longer does."""
    cause: Label | None = None
    effect: Label | None = None
    consequence: Consequence = "operational"
    """Any but `operational` makes the mode critical: it is never left to run to failure."""
    severity: Score
    """From 1, no effect, to 10, the worst."""
    occurrence: Score | None = None
    """From 1, remote, to 10. It stands until the history holds a failure in this mode."""
    detection: Score
    """From 1, sure to be noticed in time, to 10, never."""
    warning_sign: Label | None = None
    """What an inspection can notice before the failure."""
    warning_hours: Positive | None = None
    """For how long before the failure the sign can be seen."""
    wears_out: Flag | None = None
    """Whether the mode grows likelier with age. Left out, the history decides."""
    hidden: Flag = False
    """The failure does not show until someone looks."""
    notes: Text | None = None


class FailureModeAmendment(amendment_of(FailureModeIn, fixed=("component",))):  # type: ignore[misc]
    pass


class FailureModeOut(FailureModeIn, RecordReply):
    pass


class RankedMode(FailureModeIn, Reply):
    model_config = Reply.model_config

    id: int
    critical: bool
    occurrence: Score | None
    """From the history where it holds this mode, and otherwise as typed."""
    occurrence_source: Literal["history", "typed"] | None
    failures: int
    """In this mode, at all positions that hold the component."""
    mtbf_hours: float | None
    """Operating hours for each failure in this mode."""
    rank: int | None
    """Severity x occurrence x detection."""
    reason: MessageText | None
    """Why there is no rank."""
    policy: ModePolicy
    policy_reason: MessageText


class UnlistedMode(Reply):
    mode: str | None
    """Null for the failures that name no mode."""
    failures: int


class FmecaSheet(Page[RankedMode], WithWarnings):
    component: str
    positions: int
    exposure_hours: float
    unlisted_modes: list[UnlistedMode]
    """What the history holds and the sheet does not, commonest first."""
