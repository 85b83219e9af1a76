from datetime import datetime
from typing import ClassVar, Self

from pydantic import Field, model_validator

from app.analysis.laws import LawIn, LawOut, ObservationsIn
from app.analysis.lives.life import State
from app.base.messages import Message, MessageText, WithWarnings
from app.base.schemas import Body, NonNegative, Positive, Reply
from app.planning.plans.policy import PlanPolicy
from app.reliability.inspection import MAX_COUNT, Method


class DatedInspection(Reply):
    age_hours: float
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    """Anywhere from `earliest_at` to here adds under 1% to the remaining cost of the life."""


class DatedReplacement(Reply):
    age_hours: float
    due_at: datetime
    reason: MessageText


class ScheduleCosts(Reply):
    expected_cost: float | None = None
    """Of the rest of this life: inspections, and the hours for which its failure stays hidden."""
    inspections_per_life: float | None = None
    mean_hidden_hours: float | None = None
    cost_per_hour: float | None = None
    cost_of_limits: float | None = None
    """What the interval limits add to `expected_cost`."""
    risk: float | None = None
    """The chance of failure within each interval; for `constant_risk` only."""


class ScheduleOut(ScheduleCosts, WithWarnings):
    plan: int
    asset: str
    as_of: datetime
    method: Method
    policy: PlanPolicy
    state: State
    age_hours: float | None
    """The operating age of the part in place."""
    survived_hours: float | None
    """The age at which it was last known to work, from which the schedule is replanned."""
    inspections: list[DatedInspection]
    replacement: DatedReplacement | None
    fallback: bool
    """The dates rest on a habit or a cautious guess, and on no estimate; a warning says why."""
    law: LawOut | None
    """The imposed law, or the named law closest to the predictive law that the plan uses."""
    mttf_hours: float | None
    mttf_interval: list[float] | None
    """Holds the MTTF with 90% probability; null for an imposed law."""
    basis: MessageText


class LawOrObservations(Body):
    law_optional: ClassVar[bool] = False

    law: LawIn | None = None
    observations: ObservationsIn | None = None
    """In place of `law`: plan against the predictive law that these lives give."""
    expected_mttf_hours: Positive | None = None
    """A belief to weigh with `observations`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        """Refuse both a law and observations, and neither of them where a law is needed."""
        both, either = self.law and self.observations, self.law or self.observations
        if both or not (either or self.law_optional):
            raise ValueError(
                Message("schedule.law_or_observations", "give either law or observations")
            )
        return self


class InspectionIn(LawOrObservations):
    inspection_cost: Positive
    undetected_cost_per_hour: Positive
    method: Method = "optimal"
    count: int = Field(10, strict=True, ge=1, le=MAX_COUNT)
    survived_hours: NonNegative = 0
    """The age at the last inspection that found the part working."""
    min_interval_hours: Positive | None = None
    max_interval_hours: Positive | None = None


class InspectionOut(ScheduleCosts, WithWarnings):
    times: list[float]
    """The ages at which to inspect."""
    earliest: list[float]
    latest: list[float]
    expected_cost: float
