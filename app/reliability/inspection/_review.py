"""What it costs to depart from the best schedule, or to plan on a wrong law.

`model` holds the limits on an interval and c, its `cost_ratio`: the cost of an inspection over that
of an hour of hidden failure. R is the chance of survival, and `cum_hazard` the cumulative hazard
-ln R.

A "law" is a lifetime distribution, and F = 1 - R. Ci is the cost of an inspection, and Cg that of
an hour of hidden failure. `survived` is the age at which the part was last seen working.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from app.reliability._ranges import LARGEST, SMALLEST, require_between, require_length
from app.reliability.errors import ReliabilityError
from app.reliability.inspection._life import ConditionalLaw, outlived, stand_in
from app.reliability.inspection._optimal import optimal
from app.reliability.inspection._pricing import (
    CostModel,
    InspectionSequence,
    checked_problem,
    cut_at_cum_hazard,
)
from app.reliability.inspection._rules import best_interval, best_step, constant_risk, periodic
from app.reliability.inspection._schedule import WholeLife, priced_life, tune_method
from app.reliability.inspection._terms import NO_LIMITS, Costs, LifeCost, Limits, Method
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message

_MOST_AGES = 100_000
_MOST_CASES = 1000
_LEAST_STEP, _GREATEST_STEP = 1e-9, 30.0  # in cumulative hazard; a risk of 0 or 1 has no schedule


@dataclass(frozen=True)
class WrongMttf:
    """Two effects of a wrong MTTF, as shares of the true least cost of a life.

    `forecast_change` is the error in the budget; `real_excess` is the money really lost.
    """

    forecast_change: float
    real_excess: float


@np.errstate(all="ignore")
def cost_of_interval(law: Law, costs: Costs, interval: float, *, survived: float = 0.0) -> LifeCost:
    """Price inspections every `interval` hours from age `survived`."""
    require_between(SMALLEST, LARGEST, interval=interval)
    life, model = checked_problem(law, costs, NO_LIMITS, survived)
    return periodic(life, model, interval).life_cost(costs)


@np.errstate(all="ignore")
def cost_of_ages(law: Law, costs: Costs, ages: ArrayLike, *, survived: float = 0.0) -> LifeCost:
    """Price inspections at `ages`, and after them at their last interval."""
    life, model = checked_problem(law, costs, NO_LIMITS, survived)
    hours = np.append(0, _hours_until(ages, survived))
    require_length(1, _MOST_AGES, ages=len(hours) - 1)
    if not (np.diff(hours) > 0).all():
        raise ReliabilityError(
            "ages",
            Message(
                "inspection.ages_not_rising", "must rise strictly, starting after the age survived"
            ),
        )
    return _then_every(life, model, hours, hours[-1] - hours[-2]).life_cost(costs)


def cost_curve(law: Law, costs: Costs, intervals: Sequence[float]) -> tuple[LifeCost, ...]:
    """Price a whole life at each of several fixed intervals."""
    require_length(0, _MOST_CASES, intervals=len(intervals))
    return tuple(cost_of_interval(law, costs, interval) for interval in intervals)


@np.errstate(all="ignore")
def excess_of_wrong_interval(law: Law, costs: Costs, errors: Sequence[float]) -> tuple[float, ...]:
    """Return the relative extra cost of missing the best fixed interval by each of `errors`.

    Errors are relative too: 0.1 is an interval 10% too long.
    """
    for error in errors:
        require_between(-0.999, 1000, errors=error)
    interval = best_interval(*checked_problem(law, costs, NO_LIMITS, 0.0))
    best, *others = cost_curve(law, costs, [interval * (1 + error) for error in (0, *errors)])
    return tuple(max(other.expected_cost / best.expected_cost - 1, 0.0) for other in others)


@np.errstate(all="ignore")
def wrong_first_inspection(
    law: Law, costs: Costs, errors: Sequence[float]
) -> tuple[WholeLife, ...]:
    """Price a life whose first inspection misses its best age by each relative error (-0.3, 0.15).

    The schedule is one of constant risk. Moving the first age t1 sets the risk p = F(t1), which is
    then kept throughout. Under wear-out F is steep, so a small error costs much.
    """
    require_length(0, _MOST_CASES, errors=len(errors))
    for error in errors:
        require_between(-0.999, 1000, errors=error)
    life, model = checked_problem(law, costs, NO_LIMITS, 0.0)
    best_age = life.hours_at(best_step(life, model))
    steps = np.clip(life.cum_hazard(best_age * (1 + floats(errors))), _LEAST_STEP, _GREATEST_STEP)
    return tuple(priced_life(constant_risk(life, model, step), costs) for step in steps.tolist())


@np.errstate(all="ignore")
def wrong_mttf(
    law: Law, costs: Costs, error: float, method: Method = "optimal", *, limits: Limits = NO_LIMITS
) -> WrongMttf:
    """Price planning as if every life were longer by the share `error` (0.1, -0.2)."""
    require_between(-0.99, 100, error=error)
    life, model = checked_problem(law, costs, limits, 0.0)
    believed = ConditionalLaw(_Stretched(law, 1 + error), 0.0)
    right, wrong = (tune_method(each, model, method)[0](each) for each in (life, believed))
    followed = _followed(wrong, life).cost
    return WrongMttf(wrong.cost / right.cost - 1, max(followed / right.cost - 1, 0.0))


@np.errstate(all="ignore")
def value_of_better_data(
    predictive: Law,
    costs: Costs,
    weighted_laws: Sequence[tuple[float, Law]],
    *,
    limits: Limits = NO_LIMITS,
) -> float:
    """Return what knowing the true law would save in a life: the value of perfect information.

    It is the cost of the predictive schedule less that of each law's own optimum, averaged over
    (weight, law) pairs from the posterior. Pricing both under the same laws cancels most of the
    error of a small sample.
    """
    require_length(1, _MOST_CASES, weighted_laws=len(weighted_laws))
    weights = floats([weight for weight, _ in weighted_laws])
    if not ((weights >= 0).all() and 0 < weights.sum() < math.inf):
        raise ReliabilityError(
            "weighted_laws",
            Message("inspection.bad_weights", "weights must be zero or more, and not all zero"),
        )
    life, model = checked_problem(predictive, costs, limits, 0.0)
    planned = optimal(life, model)
    known = [checked_problem(law, costs, limits, 0.0)[0] for _, law in weighted_laws]
    regrets = [max(_followed(planned, each).cost - optimal(each, model).cost, 0) for each in known]
    return costs.undetected_per_hour * float(np.average(regrets, weights=weights))


@np.errstate(all="ignore")
def cost_of_moving(
    law: Law, costs: Costs, ages: ArrayLike, *, survived: float = 0.0, limits: Limits = NO_LIMITS
) -> Floats:
    """Return the money added by making the next inspection at each of `ages`, then replanning.

    An age x costs Ci + Cg (hours hidden before x) + R(x) V(x), with V the least cost from x on.
    The later inspections keep to `limits`; whether x itself does is for the caller to check.
    """
    life, model = checked_problem(law, costs, limits, survived)
    hours = _hours_until(ages, survived)
    require_length(0, _MOST_AGES, ages=len(hours))
    best = optimal(life, model)
    onward = np.exp(-life.cum_hazard(hours)) * _least_costs(best, hours)
    total = model.cost_ratio + life.hidden(np.zeros_like(hours), hours) + onward
    return floats(costs.undetected_per_hour * np.maximum(total - best.cost, 0))


def _least_costs(best: InspectionSequence, hours: Floats) -> Floats:
    """Return the least cost from each of `hours` on, interpolated from a few optimal sequences."""
    life, first = best.life, best.hours[1]
    unit = min(max(best.cum_hazard[1], 1e-12), 5)
    starts = np.append(life.hours_at(unit * floats([0.1, 0.35, 0.65])), first / 2)
    knots, values = [], []
    for start in (0.0, *starts):
        rest = life.after(start)
        if start == 0 or not outlived(rest):
            sequence = optimal(rest, best.model) if start else best
            count = max(int(np.searchsorted(sequence.cum_hazard, 10)), 1)
            knots.append(start + sequence.hours[:count])
            values.append(sequence.remaining_costs(count))

    def position(at: Floats) -> Floats:  # V is smooth on this scale, whatever the hazard does
        return floats(np.round(np.minimum(life.cum_hazard(at), 50) / unit + 0.1 * at / first, 9))

    places, kept = np.unique(position(np.concatenate(knots)), return_index=True)
    if len(places) < 2:
        return np.full_like(hours, best.cost)
    curve = PchipInterpolator(places, np.concatenate(values)[kept])
    return floats(curve(np.minimum(position(hours), places[-1])))


def _hours_until(ages: ArrayLike, survived: float) -> Floats:
    """Return the hours from the age survived to each age, and refuse an earlier age."""
    hours = floats(ages).ravel() - survived
    if not ((hours >= 0) & (hours <= LARGEST**2)).all():
        raise ReliabilityError(
            "ages",
            Message(
                "inspection.ages_out_of_range",
                "must be finite, and no earlier than the age survived",
            ),
        )
    return hours


def _then_every(
    life: ConditionalLaw, model: CostModel, hours: Floats, interval: float
) -> InspectionSequence:
    """Inspect at `hours`, then at a fixed interval."""
    hours = cut_at_cum_hazard(life, hours, 100)
    rest = life.after(hours[-1])
    onward = periodic(life if outlived(rest) else rest, model, interval)
    hours = cut_at_cum_hazard(life, np.append(hours, hours[-1] + onward.hours[1:]), 100)
    return InspectionSequence(life, onward.model, hours, onward.pace)


def _followed(planned: InspectionSequence, life: ConditionalLaw) -> InspectionSequence:
    """Return what comes of following a sequence of inspections when `life` is the true law."""
    believed, model = planned.life.law, planned.model
    oldest = floats([1 / stand_in(believed).mean])
    if planned.hours[-1] >= planned.life.end:
        return _then_every(life, model, planned.hours, float(planned.pace(oldest, oldest)[0]))

    def pace(ages: Floats, _: Floats) -> Floats:
        hazard = believed.hazard(ages)
        return planned.pace(ages, np.where((hazard > 0) & np.isfinite(hazard), hazard, oldest))

    return InspectionSequence(life, model, cut_at_cum_hazard(life, planned.hours, 100), pace)


@dataclass(frozen=True)
class _Stretched(Law):
    """A law with every life multiplied by `factor`."""

    name: ClassVar[str] = "stretched"
    law: Law
    factor: float

    @property
    def mttf(self) -> float:
        return self.factor * self.law.mttf

    def log_survival(self, age: ArrayLike) -> Floats:
        return self.law.log_survival(floats(age) / self.factor)

    def density(self, age: ArrayLike) -> Floats:
        return self.law.density(floats(age) / self.factor) / self.factor

    def age_at(self, log_survival: ArrayLike) -> Floats:
        return self.factor * self.law.age_at(log_survival)

    def restricted_mean(self, age: ArrayLike) -> Floats:
        return self.factor * self.law.restricted_mean(floats(age) / self.factor)
