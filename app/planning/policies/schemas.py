from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.analysis.laws import HistogramLaw
from app.base.messages import Message, MessageText, WithWarnings
from app.base.schemas import Body, Flag, NonNegative, Positive, Reply, Share
from app.planning.plans.policy import RUN_TO_FAILURE, PlanPolicy
from app.planning.reviews.schemas import HoursPerYear, IntervalHours, Recommendation
from app.planning.schedules.schemas import LawOrObservations


class ReplacementIn(LawOrObservations):
    preventive_cost: Positive
    failure_cost: Positive


class ReplacementOut(WithWarnings):
    age: float | None
    """The best age at which to replace; null where it never pays."""
    cost_per_hour: float
    run_to_failure_cost_per_hour: float
    reason: MessageText | None
    """Why it never pays."""


class PoliciesIn(ReplacementIn):
    warning_hours: IntervalHours | None = None
    """For how long before a failure its warning sign can be seen."""
    inspection_cost: NonNegative | None = None
    """Of one look for the sign. Required with `warning_hours`."""
    inspections_per_life: NonNegative | None = None
    """With `miss_chance`, prices a known practice in place of the best interval."""
    miss_chance: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    reliability_threshold: Share = 0.8
    critical: Flag = False
    """The part has a safety, environmental or legal failure mode."""
    policy: PlanPolicy = RUN_TO_FAILURE
    """The policy in use, against which savings are counted."""
    operating_hours_per_year: HoursPerYear = 8760

    @model_validator(mode="after")
    def _whole_sign(self) -> Self:
        """Refuse a warning sign with no inspection cost, and a known practice with no sign."""
        if self.warning_hours and self.inspection_cost is None:
            raise ValueError(
                Message("policy.sign_needs_cost", "warning_hours needs inspection_cost")
            )
        if not self.warning_hours and (self.inspections_per_life, self.miss_chance) != (None, None):
            raise ValueError(
                Message(
                    "policy.practice_needs_sign",
                    "inspections_per_life and miss_chance need warning_hours",
                )
            )
        return self


class PolicyOut(Reply):
    policy: PlanPolicy
    applies: bool
    reason: MessageText | None
    """Why it does not apply. Its figures are kept where they are known."""
    interval_hours: float | None
    """The age at replacement, or the hours between dates or between inspections."""
    cost_per_hour: float | None
    cost_per_year: float | None
    failures_per_year: float | None
    saving_per_year: float | None
    """Against the adopted policy; negative if this one is dearer, null if it does not apply."""
    inspections_per_life: float | None
    miss_chance: float | None


class PoliciesOut(WithWarnings):
    adopted: PlanPolicy
    best: PlanPolicy | None = None
    saving_per_year: float | None = None
    """Of the best against the adopted."""
    reason: MessageText | None = None
    """Why there is no best policy, or no saving."""
    critical: bool
    operating_hours_per_year: float
    policies: list[PolicyOut] = Field(default_factory=list)
    """Those that apply come first, cheapest first."""


class PlanPolicies(PoliciesOut):
    plan: int
    asset: str
    as_of: datetime
    basis: MessageText
    recommendation: Recommendation
    """The review's. It also weighs inspections and hidden hours, which this table leaves out."""


class LifeTableIn(Body):
    law: HistogramLaw


class LifeTableBin(Reply):
    start_hours: float
    end_hours: float
    failures: float
    share: float
    """f: the share of all lives that end in the bin."""
    cumulative: float
    """F at the bin's end."""
    survival: float
    """R at the bin's end."""
    hazard: float | None
    """The share of the lives entering the bin that end in it; null if none enters."""


class LifeTableOut(Reply):
    mttf_hours: float
    bins: list[LifeTableBin]
