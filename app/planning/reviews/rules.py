"""Builds the review of a stored plan, or of a law given in a request (*posted*).

A *review* compares the yearly cost of today's inspections with that of the best schedule. A *law*
is a lifetime distribution. The *two costs* are those of an inspection and of an hour of unnoticed
failure.
"""

from collections.abc import Callable, Iterable, Iterator

from app.analysis.laws import truncation_warnings
from app.base.instants import from_seconds
from app.base.messages import Message
from app.planning.plans.costs import CostPartsIn
from app.planning.reviews import details
from app.planning.reviews.comparison import IntervalComparison
from app.planning.reviews.recommendation import Advisor, overhaul_of
from app.planning.reviews.schemas import (
    CostsIn,
    CostsOut,
    PlanFigures,
    PlanReview,
    Review,
    ReviewIn,
    Window,
)
from app.planning.reviews.subject import ReviewedPlan
from app.planning.schedules import ages
from app.planning.schedules.batches import with_schedules
from app.planning.schedules.calculators import posted_law, posted_posterior
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.dates import dated_inspections
from app.planning.schedules.visibility import visibility_of
from app.reliability.inspection import Costs, Limits, schedule
from app.reliability.laws import Law


def ready_for_reviews(contexts: Iterable[PlanningContext]) -> Iterator[PlanningContext]:
    """Yield the contexts, with the schedules that their reviews need solved in batches."""
    return with_schedules(
        contexts, lambda context: 0.0 if visibility_of(context).hidden_share else None
    )


def figures_of(context: PlanningContext) -> PlanFigures:
    """Return a plan's yearly costs, saving and recommendation: all that a ranking needs."""
    subject = ReviewedPlan(context)
    recommendation = Advisor(subject).recommendation
    return PlanFigures(
        **dict(subject.figures),
        warnings=subject.warnings,
        recommendation=recommendation,
        recommended_saving_per_year=recommendation.saving_per_year,
    )


def review_of(context: PlanningContext) -> PlanReview:
    """Return a plan's full review, with its recommendation and the options behind it."""
    subject = ReviewedPlan(context)
    plan, advisor, overhaul = subject.plan, Advisor(subject), overhaul_of(subject)
    recommendation, review = advisor.recommendation, _inspection_review(subject)
    if recommendation.saving_per_year is None:
        review.reasons["recommended_saving_per_year"] = recommendation.reason
    if overhaul is None:
        review.reasons["overhaul"] = Message(
            "review.no_overhaul", "An overhaul is weighed only where repairs do not renew."
        )
    return PlanReview(
        **dict(review),
        recommendation=recommendation,
        recommended_saving_per_year=recommendation.saving_per_year,
        options=advisor.priced_options(),
        overhaul=overhaul,
        hidden_share=subject.hidden_share,
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(context.peers.lives.timelines.as_of),
        method=plan.method,
        policy=plan.policy,
        basis=context.position_law.basis,
    )


def _inspection_review(subject: ReviewedPlan) -> Review:
    """Review the plan's inspections alone, as far as they can be compared with today's."""
    context, plan = subject.context, subject.plan
    compared = subject.figures.optimum_cost_per_year is not None
    cases = None
    if plan.costs:
        compare = subject.compare if compared else None
        cases = details.cost_cases(CostPartsIn.model_validate(plan.costs), compare)
    found = {"window": _window(context), "cost_cases": cases, "warnings": subject.warnings}
    reasons = {
        "cost_cases": Message(
            "review.typed_costs",
            "The two costs are typed; give their parts in `costs` to compare seasons.",
        ),
        "window": Message("review.no_inspection", "No inspection is scheduled now."),
    }
    if not compared:
        return details.explained(subject.figures, reasons, **found)
    laws = context.posterior.weighted_laws() if context.posterior else []
    laws = [(weight, subject.at_present_age(law)) for weight, law in laws]
    return details.detailed(subject.comparison, laws, reasons, **found)


def _window(context: PlanningContext) -> Window | None:
    """Return the next inspection with its earliest and latest ages and dates; None if none."""
    planned = ages.inspections(context, count=1)
    for dated in dated_inspections(context, planned):
        first, last = planned.earliest[0], planned.latest[0]
        return Window(**dict(dated), earliest_hours=first, latest_hours=last)
    return None


def calculated_review(body: ReviewIn) -> Review:
    """Review a posted law, or posted lives, as a plan with hidden failures would be."""
    belief = None if body.law else posted_posterior(body)
    law = belief.law if belief else posted_law(body)
    costs = Costs(body.inspection_cost, body.undetected_cost_per_hour)
    comparison = _comparer(body, law)(costs)
    ahead = schedule(
        law, costs, body.method, survived=body.survived_hours, limits=comparison.limits, count=1
    )
    window = Window(
        age_hours=ahead.ages[0], earliest_hours=ahead.earliest[0], latest_hours=ahead.latest[0]
    )
    typed = Message(
        "review.typed_costs_posted", "The two costs are typed; /calc/costs compares seasons."
    )
    return details.detailed(
        comparison,
        belief.weighted_laws() if belief else [],
        {"cost_cases": typed},
        window=window,
        warnings=[*truncation_warnings(law), *ahead.warnings],
    )


def calculated_costs(body: CostsIn) -> CostsOut:
    """Build the two costs from their parts at each margin and, given a law, price each case."""
    if not (body.law or body.observations):
        return CostsOut(cases=details.cost_cases(body.costs, None))
    return CostsOut(cases=details.cost_cases(body.costs, _comparer(body, posted_law(body))))


def _comparer(body: ReviewIn | CostsIn, law: Law) -> Callable[[Costs], IntervalComparison]:
    """Check the posted limits, and return a function that compares intervals at any costs."""
    limits = Limits(body.min_interval_hours, body.max_interval_hours)
    return lambda costs: IntervalComparison(
        law=law,
        costs=costs,
        method=body.method,
        limits=limits,
        hours_per_year=body.operating_hours_per_year,
        interval=body.current_interval_hours,
    )
