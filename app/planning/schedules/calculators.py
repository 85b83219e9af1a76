"""Computes an inspection schedule from a lifetime distribution (*law*) or observed lifetimes.

*Posted* means given in the request, and not read from the records.
"""

from app.analysis.laws import observations_of, truncation_warnings
from app.base.errors import Invalid
from app.base.messages import Message
from app.planning.schedules.schemas import InspectionIn, InspectionOut, LawOrObservations
from app.reliability.inspection import Costs, Limits, schedule
from app.reliability.laws import Law
from app.reliability.predictive import Posterior, posterior


def posted_law(body: LawOrObservations) -> Law:
    """Return the law given, or the predictive law of the observations, as a plan would use it."""
    return body.law.law() if body.law else posted_posterior(body).law


def posted_posterior(body: LawOrObservations) -> Posterior:
    """Return the posterior of the posted observations, and refuse those that give none."""
    belief = posterior(observations_of(body.observations or ()), body.expected_mttf_hours)
    if belief is None:
        reason = Message(
            "schedule.no_running_time",
            "hold no running time; add lives, or give expected_mttf_hours",
        )
        raise Invalid(reason, field="observations")
    return belief


def calculated_schedule(body: InspectionIn) -> InspectionOut:
    """Return the inspection ages that cost least, with their windows and their cost."""
    law = posted_law(body)
    best = schedule(
        law,
        Costs(body.inspection_cost, body.undetected_cost_per_hour),
        body.method,
        survived=body.survived_hours,
        limits=Limits(body.min_interval_hours, body.max_interval_hours),
        count=body.count,
    )
    warnings = [*truncation_warnings(law), *best.warnings]
    nothing_failed = body.observations and all(row.upper is None for row in body.observations)
    if nothing_failed and not body.expected_mttf_hours:
        warnings.append(
            Message(
                "schedule.nothing_failed",
                "Nothing has failed, so this schedule is a cautious guess; give"
                " expected_mttf_hours.",
            )
        )
    return InspectionOut.model_validate(vars(best) | {"times": best.ages, "warnings": warnings})
