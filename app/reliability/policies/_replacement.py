"""Replacing a part: at failure, by age, at fixed dates, or at a reliability threshold.

Cp is the cost of a preventive replacement, Cf that of a failure, m the mean life in hours. A "law"
is a lifetime distribution, with survival function R and distribution function F = 1 - R.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from app.reliability._grid_search import lowest_point
from app.reliability._law_stack import LawStack
from app.reliability._ranges import require_chance
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message
from app.reliability.policies._cost import Policy, PolicyCost, beats_failing, require_inputs

_RENEWAL_STEPS = 256
_RENEWAL_GRID = np.linspace(0, 1, _RENEWAL_STEPS + 1)
_FARTHEST_DATE = 3  # in mean lives; by then M(t) runs along its straight asymptote
_NO_WEAR = Message(
    "policy.no_wear", "The hazard does not rise enough with age for an early replacement to pay."
)
_NOT_CHEAPER = Message(
    "policy.replacing_not_cheaper", "A preventive replacement costs no less than a failure."
)


def run_to_failure(law: Law, failure_cost: float) -> PolicyCost:
    """Price running to failure: Cf / m an hour."""
    require_inputs(law, failure_cost=failure_cost)
    return PolicyCost(Policy.RUN_TO_FAILURE, failure_cost / law.mttf, 1 / law.mttf)


def replace_at_age(law: Law, preventive_cost: float, failure_cost: float) -> PolicyCost:
    """Find the age T that minimises (Cf F(T) + Cp R(T)) / the integral of R from 0 to T.

    Where no age pays, `interval_hours` is None and the rates are those of running to failure.
    """
    return _best(Policy.AGE_REPLACEMENT, _by_age, np.inf, law, preventive_cost, failure_cost)


def replace_at_dates(law: Law, preventive_cost: float, failure_cost: float) -> PolicyCost:
    """Find the block interval T that minimises (Cp + Cf M(T)) / T, M the renewal function.

    Where no interval pays, `interval_hours` is None and the rates are those of running to failure.
    """
    farthest = _FARTHEST_DATE * law.mttf
    return _best(Policy.FIXED_DATES, _by_date, farthest, law, preventive_cost, failure_cost)


def replace_at_reliability(
    law: Law, preventive_cost: float, failure_cost: float, threshold: float = 0.8
) -> PolicyCost:
    """Price replacing at the age T with R(T) = `threshold`, whether or not it is the cheapest."""
    require_inputs(law, preventive_cost=preventive_cost, failure_cost=failure_cost)
    require_chance(threshold=threshold)
    age = float(law.age_at(np.log(threshold)))
    with np.errstate(all="ignore"):
        failures, planned = (float(rate) for rate in _by_age(law, floats(age)))
    cost = failure_cost * failures + preventive_cost * planned
    if not np.isfinite([age, cost]).all():
        reason = Message(
            "policy.threshold_unreachable",
            "The law reaches this reliability at no workable age; choose another threshold.",
        )
        return PolicyCost(Policy.RELIABILITY_THRESHOLD, reason=reason)
    rates = PolicyCost(Policy.RELIABILITY_THRESHOLD, cost, failures, age)
    if beats_failing(law, failures, 1):
        return rates
    return replace(
        rates,
        reason=Message(
            "policy.threshold_prevents_nothing",
            "Replacing at this age prevents no failures: there is no wear.",
        ),
    )


def renewal_function(law: Law, hours: ArrayLike) -> Floats:
    """Return M(t), the failures expected in t hours from new, each mended by a new part.

    Solves F(t) = integral of R(t - u) dM(u) by product integration, M linear within each step.
    """
    spans = floats(hours)
    if not (np.isfinite(spans) & (spans >= 0)).all():
        raise ReliabilityError(
            "hours", Message("policy.hours_out_of_range", "must be finite, zero or more")
        )
    ages = spans.reshape(-1, 1) * _RENEWAL_GRID
    renewals = _renewals(law.cdf(ages), law.restricted_mean(ages), step=ages[:, 1:2])
    return renewals.reshape(spans.shape)


def renewals_under(laws: LawStack, hours: float) -> Floats:
    """Return what `renewal_function` gives for one span of hours, under each of several laws."""
    ages = hours * _RENEWAL_GRID
    return _renewals(1 - laws.survival(ages), laws.restricted_mean(ages), step=ages[1])


def _renewals(failed: Floats, lived: Floats, *, step: Floats) -> Floats:
    """Solve the renewal equation for each row, and return M at the row's last age.

    `failed` is F and `lived` the integral of R, both at ages `step` hours apart from zero.
    """
    mean_survival = np.diff(lived) / np.maximum(step, np.finfo(float).tiny)
    mean_survival = np.clip(mean_survival, 1 - failed[:, 1:], 1 - failed[:, :-1])
    renewals = np.zeros_like(mean_survival)
    for i in range(_RENEWAL_STEPS):
        earlier = np.vecdot(renewals[:, :i], mean_survival[:, i:0:-1])
        renewals[:, i] = (failed[:, i + 1] - earlier) / mean_survival[:, 0]
    return floats(renewals.sum(axis=1))


def _by_age(law: Law, ages: Floats) -> tuple[Floats, Floats]:
    """Return the failures and preventive replacements per hour, when replacing at each age."""
    survival = law.survival(ages)
    served = np.clip(law.restricted_mean(ages), ages * survival, ages)  # exact at tiny ages too
    return law.cdf(ages) / served, survival / served


def _by_date(law: Law, intervals: Floats) -> tuple[Floats, Floats]:
    """Return the failures and preventive replacements per hour, at each fixed interval."""
    return renewal_function(law, intervals) / intervals, 1 / intervals


def _best(
    policy: Policy,
    rates: Callable[[Law, Floats], tuple[Floats, Floats]],
    farthest: float,
    law: Law,
    preventive_cost: float,
    failure_cost: float,
) -> PolicyCost:
    """Find the age or interval, up to `farthest` hours, at which a policy costs least per hour.

    `rates` gives the failures and preventive replacements per hour at each age. If no age pays, the
    result has the rates of running to failure and a `reason`.
    """
    require_inputs(law, preventive_cost=preventive_cost, failure_cost=failure_cost)
    never = replace(run_to_failure(law, failure_cost), policy=policy)
    if preventive_cost >= failure_cost:
        return replace(never, reason=_NOT_CHEAPER)

    def cost(ages: Floats) -> Floats:
        failures, planned = rates(law, ages)
        return failure_cost * failures + preventive_cost * planned

    # Below m Cp / Cf the replacements alone cost more than running to failure.
    ages = _trial_ages(law, law.mttf * preventive_cost / failure_cost, farthest)
    age = floats([lowest_point(cost, ages)])
    per_hour = float(cost(age)[0])
    if not beats_failing(law, per_hour, failure_cost):
        return replace(never, reason=_NO_WEAR)
    return PolicyCost(policy, per_hour, float(rates(law, age)[0][0]), float(age[0]))


def _trial_ages(law: Law, nearest: float, farthest: float) -> Floats:
    """Return ages to try, from `nearest` to `farthest`, and closest where most lives end."""
    with np.errstate(over="ignore"):
        tails = law.age_at(-np.geomspace(1e-12, 30, 80))
    body = law.quantile(np.linspace(0.005, 0.995, 100))
    ages = np.concatenate((tails, body, np.geomspace(nearest, law.mttf, 60)))
    return np.unique(np.clip(ages[np.isfinite(ages)], nearest, farthest))
