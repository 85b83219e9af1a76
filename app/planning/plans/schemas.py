from pydantic import field_validator

from app.analysis.laws import FittedLawName, LawIn
from app.base.messages import Message, MessageText, WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Instant,
    NonNegative,
    Positive,
    RecordReply,
    Reply,
    Share,
    amendment_of,
)
from app.planning.plans.costs import CostPartsIn
from app.planning.plans.policy import INSPECTION, PlanPolicy
from app.reliability.inspection import Method


class PlanFields(Body):
    """All that a plan states, apart from its asset."""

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
    """When the plan takes effect. Inspections count from then; nothing it sets is due sooner."""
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
    """Of a planned replacement or, for a machine that is only patched, of an overhaul."""
    failure_cost: Positive | None = None
    """Of a failure with its repair."""
    warning_hours: Positive | None = None
    """For how long before a failure its warning sign can be seen."""
    reliability_threshold: Share = 0.8

    @field_validator("law", mode="before")
    @classmethod
    def _has_parameters(cls, law: object) -> object:
        """Point a planner who only names a family to the field that takes one."""
        if isinstance(law, dict) and set(law) == {"name"}:
            raise ValueError(
                Message(
                    "plan.law_without_parameters",
                    "needs its parameters; to fix only the family and have them learned, give"
                    " law_family instead",
                )
            )
        return law


class _OnAsset(Body):
    asset: Code


class PlanIn(PlanFields, _OnAsset):
    pass


class PlanAmendment(amendment_of(PlanIn, fixed=("asset",))):  # type: ignore[misc]
    pass


class PlanOut(PlanIn, WithWarnings, RecordReply):
    inspection_cost: float
    undetected_cost_per_hour: float


class BulkPlansIn(PlanFields):
    asset: Code | None = None
    """Only the positions at or below this asset. Default: the whole plant."""
    component: Code | None = None
    """Only the positions that hold this component."""


class BulkPlansOut(WithWarnings):
    created: int
    """How many plans were made: one for each position in service that had none."""
    plans: list[int]
    """Their ids."""


class UnplannedPosition(Reply):
    asset: str
    asset_id: int
    name: str
    component: str | None


class CostSuggestion(Reply):
    value: float
    reports: int
    """How many reports it rests on."""
    basis: MessageText


class CostSuggestions(WithWarnings):
    """Suggestions for a plan's fields of the same names; null where no report gives one."""

    inspection_cost: CostSuggestion | None
    undetected_cost_per_hour: CostSuggestion | None
    preventive_cost: CostSuggestion | None
    failure_cost: CostSuggestion | None
    mean_downtime_hours: float | None
    """Of the repairs that state how long they took."""
