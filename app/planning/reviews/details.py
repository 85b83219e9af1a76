"""What a full review adds to the comparison: the curve, sensitivities, limits and cost cases."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from app.planning.plans.costs import CostPartsIn
from app.planning.reviews.comparison import NO_INTERVAL, IntervalComparison
from app.planning.reviews.schemas import (
    CostCaseOut,
    Practice,
    Review,
    ReviewFigures,
    WrongInterval,
    WrongMttfOut,
)
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, Limits, value_of_better_data, wrong_mttf
from app.reliability.predictive import Posterior

_CURVE = np.geomspace(1 / 5, 5, 25)
_INTERVAL_ERRORS = (-0.5, -0.3, -0.15, 0.15, 0.3, 0.5)
_MTTF_ERRORS = (-0.5, -0.3, -0.1, 0.1, 0.3, 0.5)
_NO_LAW = "There is no law to price it on."


def cannot_be_priced(error: ReliabilityError) -> str:
    return f"It cannot be priced ({error})."


def explained(figures: ReviewFigures, reasons: dict[str, str], **found: Any) -> Review:
    """The review with a reason for each null: its own, or else the summary."""
    review = Review(**dict(figures), **found)
    nulls = [name for name, value in review if value is None]
    review.reasons = {name: reasons.get(name, figures.summary) for name in nulls}
    if review.current_interval_hours is None:
        review.reasons |= {name: NO_INTERVAL for name in nulls if name.startswith("current")}
    return review


def detailed(
    comparison: IntervalComparison, belief: Posterior | None, reasons: dict[str, str], **found: Any
) -> Review:
    """A part that cannot be worked out is null with its reason, and the others stand."""
    figures = comparison.figures()
    reasons = reasons | {
        "saving_per_year": NO_INTERVAL,
        "value_of_better_data_per_year": "The law is imposed, so no doubt about it is priced.",
        "cost_of_limits_per_year": "No shortest or longest interval is set.",
    }
    parts: dict[str, Callable[[], object]] = {
        "best_fixed": lambda: comparison.best_fixed,
        "cost_curve": lambda: _curve(comparison),
        "wrong_interval": lambda: _wrong_intervals(comparison),
        "wrong_mttf": lambda: [_wrong_mttf(comparison, error) for error in _MTTF_ERRORS],
        "value_of_better_data_per_year": lambda: belief and _better_data(comparison, belief),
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
    """The high-season, weighted and saturated cases, each with the schedule that suits it."""
    cases = []
    for case in parts.cases():
        found: dict[str, Any] = {"reason": _NO_LAW}
        try:
            if compare:
                one = compare(Costs(case.inspection_cost, case.undetected_cost_per_hour))
                found = {"optimum": one.optimum, "best_fixed": one.best_fixed}
                found["current"] = one.current
        except ReliabilityError as error:
            found = {"reason": cannot_be_priced(error)}
        cases.append(CostCaseOut(**vars(case), chosen=case.case == parts.basis, **found))
    return cases


def _curve(comparison: IntervalComparison) -> list[Practice]:
    intervals = (comparison.best_fixed.interval_hours * _CURVE).tolist()
    if today := comparison.interval:
        nearest = min(max(today, intervals[0]), intervals[-1])
        intervals += np.geomspace(today, nearest, 6).tolist()[:-1] if nearest != today else [today]
    return [comparison.every(interval) for interval in sorted(set(intervals))]


def _wrong_intervals(comparison: IntervalComparison) -> list[WrongInterval]:
    best = comparison.best_fixed
    wrong = {
        error: comparison.every(best.interval_hours * (1 + error)) for error in _INTERVAL_ERRORS
    }
    return [
        WrongInterval(**dict(one), error=error, excess=one.expected_cost / best.expected_cost - 1)
        for error, one in wrong.items()
    ]


def _wrong_mttf(comparison: IntervalComparison, error: float) -> WrongMttfOut:
    law, costs, method = comparison.law, comparison.costs, comparison.method
    effects = wrong_mttf(law, costs, error, method, limits=comparison.limits)
    # By the hour, lives k times as long are the same problem with Ci and the limits over k.
    k, limits = 1 + error, comparison.limits
    believed = replace(
        comparison,
        costs=Costs(costs.inspection / k, costs.undetected_per_hour),
        limits=Limits(*(one and one / k for one in (limits.min_interval, limits.max_interval))),
    )
    a_year = comparison.optimum.cost_per_year
    return WrongMttfOut(
        **vars(effects),
        error=error,
        forecast_change_per_year=believed.optimum.cost_per_year - a_year,
        real_excess_per_year=a_year * effects.real_excess,
    )


def _better_data(comparison: IntervalComparison, belief: Posterior) -> float:
    laws, best = belief.weighted_laws(), comparison.optimum
    a_life = value_of_better_data(comparison.law, comparison.costs, laws, limits=comparison.limits)
    return a_life * best.cost_per_year / best.expected_cost


def _cost_of_limits(comparison: IntervalComparison) -> float | None:
    if comparison.limits == Limits():
        return None
    free = replace(comparison, limits=Limits()).optimum
    return max(comparison.optimum.cost_per_year - free.cost_per_year, 0.0)
