from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.paging import Page
from app.base.schemas import LARGEST_NUMBER, NonNegative, Positive, Reply
from app.planning.plans.costs import CostPartsIn
from app.planning.plans.policy import PlanPolicy
from app.planning.schedules.schemas import LawOrObservations
from app.reliability.costs import CostBasis
from app.reliability.inspection import Method

Verdict = Literal["keep", "inspect_more", "inspect_less", "retime", "breaks_limit", "cannot_pay"]
Action = Literal[
    "keep",
    "inspect",
    "stop_inspecting",
    "replace",
    "watch_for_sign",
    "run_to_failure",
    "overhaul",
    "none",
]
RankBy = Literal["inspection", "recommendation"]
IntervalSource = Literal["stated", "observed"]
IntervalHours = Annotated[float, Field(strict=True, ge=1e-6, le=LARGEST_NUMBER)]
HoursPerYear = Annotated[float, Field(strict=True, ge=1, le=366 * 24)]


class Practice(Reply):
    """One way to inspect, priced over whole lives. Repairs cost the same under any."""

    interval_hours: float
    """Where intervals vary with age, their mean."""
    first_age_hours: float
    """When a new part is first inspected."""
    inspections_per_year: float
    mean_hidden_hours: float
    expected_cost: float
    """Of one life."""
    cost_per_hour: float
    cost_per_year: float
    """Of as many lives as end in a year today, so that all ways to inspect compare."""


class PricedOption(Reply):
    """One way to look after a position, with its inspections and its replacements."""

    action: Action
    """`keep` is today's practice; `none` means that nothing could be priced."""
    policy: PlanPolicy | None = None
    """The policy for the plan to adopt."""
    inspection_interval_hours: float | None = None
    """Where intervals vary with age, their mean."""
    replacement_age_hours: float | None = None
    """The age at which a part that still works is replaced, or a machine overhauled."""
    failures_per_year: float | None = None
    cost_per_year: float | None = None


class Recommendation(PricedOption):
    """The one thing to do, chosen among inspection and replacement policies on one cost basis."""

    current_cost_per_year: float | None = None
    saving_per_year: float | None = None
    """Against today or, if its interval is unknown, against the plan's own schedule."""
    saving_interval: list[float] | None = None
    """Holds the saving with 90% probability if the costs are right; null for an imposed law."""
    includes_repairs: bool = False
    """The costs take in failures and planned replacements, since the plan prices both."""
    advice: MessageText
    """What to do and what it saves, in one sentence."""
    reason: MessageText
    """Why, in one sentence."""


class Overhaul(Reply):
    """For a machine whose repairs leave it as old as it was."""

    age_hours: float
    failures_per_year: float
    """At that age."""
    worth_in_repairs: float
    """An overhaul now pays if it costs less than this many repairs."""
    best_age_hours: float | None
    """The age at which overhauling costs least; null without both costs, or if it never pays."""
    failures_per_year_if_overhauled: float | None


class ReviewFigures(Reply):
    operating_hours_per_year: float
    current_interval_hours: float | None = None
    current_interval_source: IntervalSource | None = None
    """`observed` is the median gap between the latest inspections that were really done."""
    current_cost_per_year: float | None = None
    optimum_interval_hours: float | None = None
    """The mean interval of the plan's own schedule, which keeps to its method and limits."""
    optimum_cost_per_year: float | None = None
    excess: float | None = None
    """The share by which today's interval costs more than the plan's schedule."""
    saving_per_year: float | None = None
    """From inspection alone. Negative only where today's interval breaks a limit."""
    verdict: Verdict | None = None
    summary: MessageText
    """The verdict in words, or why there is none."""


class PlanFigures(ReviewFigures, WithWarnings):
    """The head of a plan's review, which is all that a ranking needs."""

    recommendation: Recommendation
    recommended_saving_per_year: float | None
    """The recommendation's saving. It includes `saving_per_year`; never add the two."""


class Window(Reply):
    """The next inspection. Moving it within these ages adds under 1% to the life's cost."""

    age_hours: float
    earliest_hours: float
    latest_hours: float
    due_at: datetime | None = None
    earliest_at: datetime | None = None
    latest_at: datetime | None = None


class WrongInterval(Practice):
    error: float
    """The share by which the interval is off the best fixed one."""
    excess: float
    """The share that this adds to the cost of a life."""


class WrongFirstInspection(Practice):
    """The first inspection is moved, and its chance of finding a failure is kept ever after."""

    error: float
    """The share by which its age is off the best one for a constant risk."""
    excess: float
    """The share that this adds to the cost of a life."""


class WrongMttfOut(Reply):
    error: float
    """The share by which every life is believed longer than it is."""
    forecast_change: float
    """The share by which the forecast cost of a life is then wrong."""
    forecast_change_per_year: float
    """The error in the yearly budget, which also counts fewer or more lives a year."""
    real_excess: float
    """The share that following the wrong schedule really adds to the cost."""
    real_excess_per_year: float


class CostCaseOut(Reply):
    case: CostBasis
    chosen: bool
    margin_per_hour: float
    inspection_cost: float
    stop_cost: float
    undetected_cost_per_hour: float
    optimum: Practice | None = None
    best_fixed: Practice | None = None
    current: Practice | None = None
    reason: MessageText | None = None
    """Why the case has no optimum."""


class Review(ReviewFigures, WithWarnings):
    current: Practice | None = None
    optimum: Practice | None = None
    best_fixed: Practice | None = None
    """The best interval that never varies, within the limits."""
    cost_curve: list[Practice] | None = None
    """Fixed intervals, shortest first, with today's and the best among them."""
    window: Window | None = None
    wrong_interval: list[WrongInterval] | None = None
    wrong_first_inspection: list[WrongFirstInspection] | None = None
    wrong_mttf: list[WrongMttfOut] | None = None
    value_of_better_data_per_year: float | None = None
    """What knowing the true law would save: the most that better records can be worth."""
    cost_of_limits_per_year: float | None = None
    cost_cases: list[CostCaseOut] | None = None
    reasons: dict[str, MessageText] = Field(default_factory=dict)
    """For each figure that is null, why."""


class PlanReview(Review, PlanFigures):
    plan: int
    asset: str
    as_of: datetime
    method: Method
    policy: PlanPolicy
    basis: MessageText
    hidden_share: float
    """The share of failures that stay hidden until an inspection, as the records show it."""
    options: list[PricedOption]
    """All that the recommendation was chosen from, cheapest first."""
    overhaul: Overhaul | None


class RankedReview(PlanFigures):
    plan: int
    asset: str
    asset_id: int


class ReviewTotal(Reply):
    """Over every page. The sums take in only the plans that are `compared`."""

    plans: int
    compared: int
    """The plans that have a saving, be it zero."""
    current_cost_per_year: float | None
    optimum_cost_per_year: float | None
    saving_per_year: float | None
    recommended_saving_per_year: float | None
    """Of following every recommendation, whether or not its plan is `compared`."""


class PlantReview(Page[RankedReview]):
    total: ReviewTotal


class _InspectedLaw(LawOrObservations):
    method: Method = "optimal"
    current_interval_hours: IntervalHours | None = None
    min_interval_hours: Positive | None = None
    max_interval_hours: Positive | None = None
    operating_hours_per_year: HoursPerYear = 8760


class ReviewIn(_InspectedLaw):
    inspection_cost: Positive
    undetected_cost_per_hour: Positive
    survived_hours: NonNegative = 0
    """The age at the last inspection that found the part working. It moves only the window."""


class CostsIn(_InspectedLaw):
    """With no `law` and no `observations`, the cases hold only their costs."""

    law_optional = True

    costs: CostPartsIn


class CostsOut(Reply):
    cases: list[CostCaseOut]
