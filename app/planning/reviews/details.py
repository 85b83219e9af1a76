"""What a full review adds to the comparison: the curve, sensitivities, limits and cost cases.

A *law* is a lifetime distribution. A *cost case* is the plan's costs at one production margin: the
high season's, the weighted mean, or that with every hour sold (saturated). A `Practice` is a priced
way to inspect.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.base.messages import Message
from app.planning.plans.costs import CostPartsIn
from app.planning.reviews.comparison import NO_INTERVAL, IntervalComparison
from app.planning.reviews.schemas import (
    CostCaseOut,
    Practice,
    Review,
    ReviewFigures,
    WrongFirstInspection,
    WrongInterval,
    WrongMttfOut,
)
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import (
    Costs,
    Limits,
    value_of_better_data,
    whole_life,
    wrong_first_inspection,
    wrong_mttf,
)
from app.reliability.laws import Law

PossibleLaws = Sequence[tuple[float, Law]]
"""(weight, law) pairs that sample the posterior; empty if the plan imposes its law."""

_CURVE = np.geomspace(1 / 5, 5, 25)
_INTERVAL_ERRORS = (-0.5, -0.3, -0.15, 0.15, 0.3, 0.5)
_MTTF_ERRORS = (-0.5, -0.3, -0.1, 0.1, 0.3, 0.5)
_FIRST_AGE_ERRORS = (-0.3, -0.15, 0.0, 0.15, 0.3)
_NO_LAW = Message("review.case_without_law", "There is no law to price it on.")


def cannot_be_priced(error: ReliabilityError) -> Message:
    """Turn a calculation's error into a message that says why a figure is missing."""
    return Message(
        "review.cannot_be_priced",
        "It cannot be priced ({field}: {reason}).",
        field=error.field,
        reason=error.reason,
    )


def explained(figures: ReviewFigures, reasons: dict[str, Message], **found: Any) -> Review:
    """Build a review from `figures` and the further fields in `found`, explaining each null.

    A null field gets its entry in `reasons`, or else the review's summary.
    """
    review = Review(**dict(figures), **found)
    nulls = [name for name, value in review if value is None]
    review.reasons = {name: reasons.get(name, figures.summary) for name in nulls}
    if review.current_interval_hours is None:
        review.reasons |= {name: NO_INTERVAL for name in nulls if name.startswith("current")}
    return review


def detailed(
    comparison: IntervalComparison,
    possible_laws: PossibleLaws,
    reasons: dict[str, Message],
    **found: Any,
) -> Review:
    """Build the full review, adding the cost curve and the sensitivity analyses.

    `found` holds fields that the caller has already worked out, and `reasons` says why a field is
    null. A field that cannot be computed is null with its reason.
    """
    figures = comparison.figures
    reasons = reasons | {
        "saving_per_year": NO_INTERVAL,
        "excess": NO_INTERVAL,
        "value_of_better_data_per_year": Message(
            "review.law_imposed", "The law is imposed, so no doubt about it is priced."
        ),
        "cost_of_limits_per_year": Message(
            "review.no_limits", "No shortest or longest interval is set."
        ),
    }
    parts: dict[str, Callable[[], object]] = {
        "best_fixed": lambda: comparison.best_fixed,
        "cost_curve": lambda: _curve(comparison),
        "wrong_interval": lambda: _wrong_intervals(comparison),
        "wrong_first_inspection": lambda: _wrong_first_inspections(comparison),
        "wrong_mttf": lambda: [_wrong_mttf(comparison, error) for error in _MTTF_ERRORS],
        "value_of_better_data_per_year": lambda: (
            _better_data(comparison, possible_laws) if possible_laws else None
        ),
        "cost_of_limits_per_year": lambda: _cost_of_limits(comparison),
    }
    for name, work_out in parts.items():
        try:
            found[name] = work_out()
        except ReliabilityError as error:
            reasons[name] = cannot_be_priced(error)
    found |= {"current": comparison.current, "optimum": comparison.optimum}
    return explained(figures, reasons, **found)


def cost_cases(
    parts: CostPartsIn, compare: Callable[[Costs], IntervalComparison] | None
) -> list[CostCaseOut]:
    """Return each cost case, priced with its own best schedule by `compare`.

    `compare` is None where there is no law, and the cases then have no prices.
    """
    cases = []
    for case in parts.cases():
        found: dict[str, Any] = {"reason": _NO_LAW}
        try:
            if compare:
                priced = compare(Costs(case.inspection_cost, case.undetected_cost_per_hour))
                found = {"optimum": priced.optimum, "best_fixed": priced.best_fixed}
                found["current"] = priced.current
        except ReliabilityError as error:
            found = {"reason": cannot_be_priced(error)}
        cases.append(CostCaseOut(**vars(case), chosen=case.case == parts.basis, **found))
    return cases


def _curve(comparison: IntervalComparison) -> list[Practice]:
    """Price fixed intervals around the best one, and out to today's."""
    intervals = (comparison.best_fixed.interval_hours * _CURVE).tolist()
    if today := comparison.interval:
        nearest = min(max(today, intervals[0]), intervals[-1])
        intervals += np.geomspace(today, nearest, 6).tolist()[:-1] if nearest != today else [today]
    return [comparison.every(interval) for interval in sorted(set(intervals))]


def _excess(wrong: Practice, best: Practice) -> float:
    """Return how much more `wrong` costs than `best`, as a share of the best cost."""
    return wrong.expected_cost / best.expected_cost - 1 if best.expected_cost else 0.0


def _wrong_intervals(comparison: IntervalComparison) -> list[WrongInterval]:
    """Price fixed intervals that are off the best one."""
    best = comparison.best_fixed
    wrong = [comparison.every(best.interval_hours * (1 + error)) for error in _INTERVAL_ERRORS]
    return [
        WrongInterval(**dict(practice), error=error, excess=_excess(practice, best))
        for error, practice in zip(_INTERVAL_ERRORS, wrong, strict=True)
    ]


def _wrong_first_inspections(comparison: IntervalComparison) -> list[WrongFirstInspection]:
    """Price constant-risk schedules whose first inspection is off its best age."""
    lives = wrong_first_inspection(comparison.law, comparison.costs, _FIRST_AGE_ERRORS)
    wrong = dict(zip(_FIRST_AGE_ERRORS, map(comparison.following, lives), strict=True))
    return [
        WrongFirstInspection(**dict(practice), error=error, excess=_excess(practice, wrong[0.0]))
        for error, practice in wrong.items()
    ]


def _wrong_mttf(comparison: IntervalComparison, error: float) -> WrongMttfOut:
    """Price planning on an MTTF that is off by the share `error`.

    The result holds the error in the forecast yearly cost, and the money really lost a year.
    """
    law, costs, limits = comparison.law, comparison.costs, comparison.limits
    effects = wrong_mttf(law, costs, error, comparison.method, limits=limits)
    # Per hour, lives k times as long are the same as dividing the inspection cost and spans by k.
    k = 1 + error
    believed = replace(
        comparison,
        costs=Costs(costs.inspection / k, costs.undetected_per_hour),
        limits=Limits(*(span and span / k for span in (limits.min_interval, limits.max_interval))),
        interval=comparison.interval and comparison.interval / k,
        replace_at=comparison.replace_at / k,
    )
    a_year = comparison.optimum.cost_per_year
    return WrongMttfOut(
        **vars(effects),
        error=error,
        forecast_change_per_year=believed.optimum.cost_per_year - a_year,
        real_excess_per_year=a_year * effects.real_excess,
    )


def _better_data(comparison: IntervalComparison, possible_laws: PossibleLaws) -> float:
    """Return what knowing the true law would save in a year."""
    law, costs, limits = comparison.law, comparison.costs, comparison.limits
    a_life = value_of_better_data(law, costs, possible_laws, limits=limits)
    share = a_life / whole_life(law, costs, comparison.method, limits=limits).expected_cost
    return share * comparison.optimum.cost_per_year


def _cost_of_limits(comparison: IntervalComparison) -> float | None:
    """Return what the shortest and longest interval add in a year; None if neither is set."""
    if comparison.limits == Limits():
        return None
    free = replace(comparison, limits=Limits()).optimum
    a_life = max(comparison.optimum.expected_cost - free.expected_cost, 0.0)
    return a_life * comparison.lives_per_year
