"""The review of a stored plan, and the same for a posted law."""

from collections.abc import Callable
from functools import partial

from app.analysis.laws import truncation_warnings
from app.base.instants import from_seconds
from app.planning.plans.costs import CostPartsIn
from app.planning.plans.tables import Plan
from app.planning.reviews import details
from app.planning.reviews.comparison import IntervalComparison
from app.planning.reviews.habits import hours_per_year, observed_interval
from app.planning.reviews.schemas import (
    CostsIn,
    CostsOut,
    IntervalSource,
    PlanReview,
    Review,
    ReviewFigures,
    ReviewIn,
    Window,
)
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.rules import (
    dated_inspections,
    plan_basis,
    posted_belief,
    posted_law,
    warnings_on,
)
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, Limits
from app.reliability.laws import Law

NO_LAW = "With no failure yet there is no law to price on; set expected_mttf_hours."
_TYPED_COSTS = "The two costs are typed; give their parts in `costs` to compare seasons."


class _Subject:
    """A plan with how its position is run. `obstacle` says why it has no comparison, if so."""

    def __init__(self, context: PlanningContext) -> None:
        assert context.plan
        self.context, self.plan = context, context.plan
        self.hours = hours_per_year(context)
        self.interval = self.plan.current_interval_hours or observed_interval(context)
        self.source: IntervalSource = "stated" if self.plan.current_interval_hours else "observed"
        self.obstacle = _obstacle(context, self.plan, self.hours)

    def compare(self, costs: Costs) -> IntervalComparison:
        law, plan, critical = self.context.law, self.plan, self.context.critical
        assert law
        habit = (self.hours, self.interval, self.source)
        return IntervalComparison(law, costs, plan.method, plan.limits, *habit, critical)

    def figures(self) -> tuple[ReviewFigures, IntervalComparison | None]:
        why = self.obstacle
        if why is None:
            try:
                comparison = self.compare(self.plan.inspection_costs)
                return comparison.figures(), comparison
            except ReliabilityError as error:
                why = details.cannot_be_priced(error)
        bare = ReviewFigures(
            operating_hours_per_year=self.hours,
            current_interval_hours=self.interval,
            current_interval_source=self.source if self.interval else None,
            summary=why,
        )
        return bare, None


def _obstacle(context: PlanningContext, plan: Plan, hours: float) -> str | None:
    if context.position_state.state == "retired":
        return "The asset is retired, so it costs nothing a year."
    if not ages.seeks_failures(context, plan):
        return (
            f"Under the policy {plan.policy} no inspection looks for a hidden failure;"
            " compare the plan's policies instead."
        )
    if not hours:
        return "The position runs no hours in a year; check its calendar and its meter."
    return None if context.law else NO_LAW


def figures_of(context: PlanningContext) -> ReviewFigures:
    """The head of a plan's review, which is all that a ranking needs."""
    return _Subject(context).figures()[0]


def review_of(context: PlanningContext) -> PlanReview:
    subject = _Subject(context)
    plan, (figures, comparison) = subject.plan, subject.figures()
    cases = None
    if plan.costs:
        compare = subject.compare if comparison else None
        cases = details.cost_cases(CostPartsIn.model_validate(plan.costs), compare)
    found = {"window": _window(context), "cost_cases": cases, "warnings": warnings_on(context)}
    reasons = {"cost_cases": _TYPED_COSTS, "window": "No inspection is scheduled now."}
    if comparison:
        review = details.detailed(comparison, context.posterior, reasons, **found)
    else:
        review = details.explained(figures, reasons, **found)
    return PlanReview(
        **dict(review),
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(context.peers.lives.timelines.as_of),
        method=plan.method,
        policy=plan.policy,
        basis=plan_basis(context, plan),
    )


def _window(context: PlanningContext) -> Window | None:
    planned = ages.inspections(context, count=1)
    for dated in dated_inspections(context, planned):
        first, last = planned.earliest[0], planned.latest[0]
        return Window(**dict(dated), earliest_hours=first, latest_hours=last)
    return None


def calculated_review(body: ReviewIn) -> Review:
    belief = None if body.law else posted_belief(body)
    law = belief.law if belief else posted_law(body)
    comparison = _posted(body, law)(Costs(body.inspection_cost, body.undetected_cost_per_hour))
    ahead = comparison.best(body.method, body.survived_hours)
    window = Window(
        age_hours=ahead.ages[0], earliest_hours=ahead.earliest[0], latest_hours=ahead.latest[0]
    )
    reasons = {"cost_cases": "The two costs are typed; /calc/costs compares seasons."}
    warnings = [*truncation_warnings(law), *ahead.warnings]
    return details.detailed(comparison, belief, reasons, window=window, warnings=warnings)


def calculated_costs(body: CostsIn) -> CostsOut:
    compare = _posted(body, posted_law(body)) if body.law or body.observations else None
    return CostsOut(cases=details.cost_cases(body.costs, compare))


def _posted(body: ReviewIn | CostsIn, law: Law) -> Callable[[Costs], IntervalComparison]:
    return partial(
        IntervalComparison,
        law,
        method=body.method,
        limits=Limits(body.min_interval_hours, body.max_interval_hours),
        hours_per_year=body.operating_hours_per_year,
        interval=body.current_interval_hours,
    )
