from app.analysis.laws import FittedLawName, LawIn
from app.base.schemas import (
    Body,
    Code,
    Instant,
    NonNegative,
    Positive,
    RecordReply,
    Share,
    amendment_of,
)
from app.planning.plans.costs import CostPartsIn
from app.planning.plans.policy import INSPECTION, PlanPolicy
from app.reliability.inspection import Method


class PlanIn(Body):
    asset: Code
    inspection_cost: Positive | None = None
    """Required, unless `costs` gives it."""
    undetected_cost_per_hour: Positive | None = None
    """The cost of each hour of running failed. Required, unless `costs` gives it."""
    costs: CostPartsIn | None = None
    """The parts from which the two costs are built, in place of typing them."""
    method: Method = "optimal"
    law: LawIn | None = None
    """Imposed. Otherwise the law is estimated from the position's lives and its peers'."""
    law_family: FittedLawName | None = None
    """Fixes the family of the estimated law, whose parameters are still learned."""
    history_since: Instant | None = None
    """The date of a redesign. Lives that began before it do not count towards the law."""
    starts_at: Instant | None = None
    """When the plan takes effect. Nothing that it sets falls due before then."""
    expected_mttf_hours: Positive | None = None
    """The planner's belief. It carries the plan until failures take over."""
    current_interval_hours: Positive | None = None
    """Today's habit, which a review prices against the optimum."""
    min_interval_hours: Positive | None = None
    max_interval_hours: Positive | None = None
    """A limit set by law or warranty. It always wins."""
    stop_cost: NonNegative | None = None
    """The part of `inspection_cost` that is the line's stop, paid once when stops are shared."""
    duration_hours: NonNegative | None = None
    """How long an inspection takes."""
    policy: PlanPolicy = INSPECTION
    preventive_cost: Positive | None = None
    """Of a planned replacement."""
    failure_cost: Positive | None = None
    """Of a failure with its repair."""
    warning_hours: Positive | None = None
    """For how long before a failure its warning sign can be seen."""
    reliability_threshold: Share = 0.8


class PlanAmendment(amendment_of(PlanIn, fixed=("asset",))):  # type: ignore[misc]
    pass


class PlanOut(PlanIn, RecordReply):
    inspection_cost: float
    undetected_cost_per_hour: float
