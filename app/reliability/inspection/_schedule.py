"""The ages at which to inspect, each with its window, and what following them costs.

An `InspectionSequence` lists the hours of the first inspections, and approximates the later ones.
`life` is the rest of the part's life, `model` holds the costs and the limits in hours, and
`cum_hazard` is the cumulative hazard.

A "law" is a lifetime distribution. An inspection's window is the span of ages within which moving
it adds at most 1% to the remaining cost.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np

from app.reliability._ranges import require_count
from app.reliability.errors import ReliabilityError
from app.reliability.inspection._life import ConditionalLaw, stand_in
from app.reliability.inspection._optimal import optimal
from app.reliability.inspection._pricing import (
    CostModel,
    InspectionSequence,
    checked_problem,
    cum_hazard_horizon,
)
from app.reliability.inspection._rules import best_interval, best_step, constant_risk, periodic
from app.reliability.inspection._terms import NO_LIMITS, Costs, LifeCost, Limits, Method
from app.reliability.inspection._windows import windows
from app.reliability.laws import Floats, Law
from app.reliability.messages import Listing, Message

MAX_COUNT = 5000
_SETTLING_CUM_HAZARD = 10.0  # inspections this far from the end of a sequence do not depend on it
_SURE_CUM_HAZARD = 40.0  # no method chooses so much in one interval, unless that interval is fixed
_LAST_CUM_HAZARD = 1e6
_SURPRISING_CUM_HAZARD = math.log(1000)


@dataclass(frozen=True)
class Schedule(LifeCost):
    """The next inspections. `earliest` and `latest` bound the window of each of `ages`.

    `risk` is the chance of failure within an interval, for `constant_risk` only. `cost_of_limits`
    is what the limits add to `expected_cost`.
    """

    method: Method
    ages: tuple[float, ...]
    earliest: tuple[float, ...]
    latest: tuple[float, ...]
    risk: float | None
    cost_of_limits: float
    warnings: tuple[Message, ...]


@dataclass(frozen=True, eq=False)
class WholeLife(LifeCost):
    """The inspections of a new part, as far as its cost is summed one by one, and that cost."""

    ages: Floats


@np.errstate(all="ignore")
def whole_life(
    law: Law, costs: Costs, method: Method = "optimal", *, limits: Limits = NO_LIMITS
) -> WholeLife:
    """Plan a new part's inspections as `schedule` does, without their windows or warnings."""
    life, model = checked_problem(law, costs, limits, 0.0)
    return priced_life(tune_method(life, model, method)[0](life), costs)


def priced_life(sequence: InspectionSequence, costs: Costs) -> WholeLife:
    """Return the cost and the ages of a new part's inspections; raise if they are not finite."""
    cost = sequence.life_cost(costs)
    if not (math.isfinite(cost.cost_per_hour) and np.isfinite(sequence.hours).all()):
        raise _too_extreme()
    return WholeLife(**vars(cost), ages=sequence.hours[1:])


def _too_extreme() -> ReliabilityError:
    """Make the error for a law that is too extreme to schedule at the costs given."""
    reason = Message(
        "schedule.law_too_extreme", "is too extreme to schedule at these costs; check its units"
    )
    return ReliabilityError("law", reason)


@np.errstate(all="ignore")
def schedule(
    law: Law,
    costs: Costs,
    method: Method = "optimal",
    *,
    survived: float = 0.0,
    limits: Limits = NO_LIMITS,
    count: int = 10,
) -> Schedule:
    """Plan the next `count` inspections of a part last found working at age `survived`.

    They minimise C = sum of R(t_k) (Ci + Cg (t_k+1 - t_k)) - Cg m over the rest of the life: t_k
    are the inspections, R is survival, m the mean remaining life, Ci the cost of an inspection and
    Cg that of an hour of hidden failure. There are fewer than `count` only where the law ends, and
    no figure depends on `count`.
    """
    require_count(1, MAX_COUNT, count=count)
    life, model = checked_problem(law, costs, limits, survived)
    plan, risk = tune_method(life, model, method)
    sequence = plan(life)
    cost = sequence.life_cost(costs)
    listed = survived + _hours_and_windows(sequence, plan, model, int(count))
    if not (np.isfinite(listed).all() and math.isfinite(cost.cost_per_hour)):
        raise _too_extreme()
    if not listed[0, 0] > survived:
        raise ReliabilityError(
            "survived",
            Message(
                "schedule.survived_too_long",
                "is far beyond any life under this law; check its unit",
            ),
        )
    ages, earliest, latest = map(tuple, listed.tolist())
    return Schedule(
        **vars(cost),
        method=method,
        ages=ages,
        earliest=earliest,
        latest=latest,
        risk=risk,
        cost_of_limits=costs.undetected_per_hour * _cost_of_limits(sequence, model, method),
        warnings=schedule_warnings(
            cost, costs, start_cum_hazard=life.start_cum_hazard, outlived=life.law is not law
        ),
    )


def tune_method(
    life: ConditionalLaw, model: CostModel, method: Method
) -> tuple[Callable[[ConditionalLaw], InspectionSequence], float | None]:
    """Optimise the method's parameter for a life, and return (planning function, risk).

    The function plans the inspections of any remaining life. The risk is the chance of failure in
    each interval for `constant_risk`, and None for the other methods.
    """
    if method == "optimal":
        return lambda rest: optimal(rest, model), None
    if method == "periodic":
        interval = best_interval(life, model)
        return lambda rest: periodic(rest, model, interval), None
    if method == "constant_risk":
        step = best_step(life, model)
        return lambda rest: constant_risk(rest, model, step), -math.expm1(-step)
    raise ReliabilityError(
        "method",
        Message(
            "schedule.unknown_method", "must be one of {methods}", methods=Listing(get_args(Method))
        ),
    )


def _reliable_count(sequence: InspectionSequence) -> int:
    """Count the first inspections, which the approximation of the later ones does not distort."""
    listed = len(sequence.hours) - 1
    if sequence.hours[-1] >= sequence.life.end:
        return listed
    clear = (
        np.searchsorted(
            sequence.cum_hazard, cum_hazard_horizon(sequence.life) - _SETTLING_CUM_HAZARD
        )
        - 1
    )
    return max(min(int(clear), listed * 3 // 4), 1)


def _hours_and_windows(
    sequence: InspectionSequence,
    plan: Callable[[ConditionalLaw], InspectionSequence],
    model: CostModel,
    count: int,
) -> Floats:
    """Return three rows: the due, earliest and latest hours of the next `count` inspections.

    Where the sequence has too few, `plan` continues it from its last reliable one.
    """
    blocks, elapsed = [], 0.0
    while True:
        taken = min(_reliable_count(sequence), count)
        due = sequence.hours[1 : taken + 1]
        blocks.append(elapsed + np.concatenate((due[None], windows(sequence, model, taken))))
        count, elapsed = count - taken, elapsed + due[-1]
        if not count or due[-1] >= sequence.life.end * (1 - 1e-12):
            return np.concatenate(blocks, axis=1)
        if (
            sequence.life.is_in_tail and sequence.cum_hazard[1] > _SURE_CUM_HAZARD
        ):  # the interval can only repeat
            repeats = due[-1] * np.arange(1, math.ceil(count / taken) + 1)
            blocks.append((blocks[-1][:, None, :] + repeats[:, None]).reshape(3, -1)[:, :count])
            return np.concatenate(blocks, axis=1)
        rest = sequence.life.after(due[-1])
        sequence = plan(
            rest
            if rest.start_cum_hazard < _LAST_CUM_HAZARD
            else ConditionalLaw(stand_in(rest.law), 0.0)
        )


def _cost_of_limits(sequence: InspectionSequence, model: CostModel, method: Method) -> float:
    """Return what the limits add to the cost of a sequence, in hours of hidden failure."""
    if not model.is_limited:
        return 0.0
    plan, _ = tune_method(sequence.life, CostModel(model.cost_ratio), method)
    extra = sequence.cost - plan(sequence.life).cost
    return extra if extra > 1e-7 * sequence.cost else 0.0


def schedule_warnings(
    cost: LifeCost, costs: Costs, *, start_cum_hazard: float, outlived: bool
) -> tuple[Message, ...]:
    """Warn of an age that is very unlikely under the law, and of inspections that do not pay."""
    warnings = []
    if outlived:
        warnings.append(
            Message(
                "schedule.law_outlived",
                "The part has outlived every life that its law allows, so it is inspected at a"
                " short fixed interval. Check the law, and whether a replacement went unreported.",
            )
        )
    elif start_cum_hazard > _SURPRISING_CUM_HAZARD:
        warnings.append(
            Message(
                "schedule.surprising_age",
                "Fewer than 1 part in 1,000 reaches this age under the law. Check the law, and"
                " whether a replacement went unreported.",
            )
        )
    if cost.cost_per_hour >= costs.undetected_per_hour:
        warnings.append(
            Message(
                "schedule.cannot_pay",
                "Inspecting cannot pay: this schedule costs {cost:.4g} an hour, and leaving the"
                " part failed costs {left_failed:.4g}. Check both costs, or choose another policy.",
                cost=cost.cost_per_hour,
                left_failed=costs.undetected_per_hour,
            )
        )
    return tuple(warnings)
