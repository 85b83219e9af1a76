"""The ages at which to inspect, each with its window, and what following them costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np

from app.reliability._ranges import require_count
from app.reliability.errors import ReliabilityError
from app.reliability.inspection._life import ConditionalLaw, stand_in
from app.reliability.inspection._optimal import optimal
from app.reliability.inspection._pricing import Course, Terms, depth, pose
from app.reliability.inspection._rules import best_interval, best_step, constant_risk, periodic
from app.reliability.inspection._terms import NO_LIMITS, Costs, LifeCost, Limits, Method
from app.reliability.inspection._windows import windows
from app.reliability.laws import Floats, Law
from app.reliability.messages import Listing, Message

MAX_COUNT = 5000
_SETTLING_WEAR = 10.0  # how far from the end of a course its inspections no longer feel that end
_SURE_WEAR = 40.0  # no method chooses so much in one interval, unless that interval is fixed
_LAST_WEAR = 1e6
_SURPRISING_WEAR = math.log(1000)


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
    life, terms = pose(law, costs, limits, 0.0)
    return priced_life(planner(life, terms, method)[0](life), costs)


def priced_life(course: Course, costs: Costs) -> WholeLife:
    """Price a course that starts at age zero, and refuse one whose cost is no number."""
    cost = course.life_cost(costs)
    if not (math.isfinite(cost.cost_per_hour) and np.isfinite(course.hours).all()):
        raise _too_extreme()
    return WholeLife(**vars(cost), ages=course.hours[1:])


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

    They minimise C = sum of R(t_k) (Ci + Cg (t_k+1 - t_k)) - Cg m over the rest of the life. There
    are fewer than `count` only where the law ends, and no figure depends on `count`.
    """
    require_count(1, MAX_COUNT, count=count)
    life, terms = pose(law, costs, limits, survived)
    plan, risk = planner(life, terms, method)
    course = plan(life)
    cost = course.life_cost(costs)
    listed = survived + _listed(course, plan, terms, int(count))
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
        cost_of_limits=costs.undetected_per_hour * _cost_of_limits(course, terms, method),
        warnings=schedule_warnings(cost, costs, worn=life.worn, outlived=life.law is not law),
    )


def planner(
    life: ConditionalLaw, terms: Terms, method: Method
) -> tuple[Callable[[ConditionalLaw], Course], float | None]:
    """Tune a method to a life; return its course from any later age, and its risk if it has one."""
    if method == "optimal":
        return lambda rest: optimal(rest, terms), None
    if method == "periodic":
        interval = best_interval(life, terms)
        return lambda rest: periodic(rest, terms, interval), None
    if method == "constant_risk":
        step = best_step(life, terms)
        return lambda rest: constant_risk(rest, terms, step), -math.expm1(-step)
    raise ReliabilityError(
        "method",
        Message(
            "schedule.unknown_method", "must be one of {methods}", methods=Listing(get_args(Method))
        ),
    )


def settled(course: Course) -> int:
    """Count the inspections of a course that lie well clear of the approximation at its end."""
    listed = len(course.hours) - 1
    if course.hours[-1] >= course.life.end:
        return listed
    clear = np.searchsorted(course.wear, depth(course.life) - _SETTLING_WEAR) - 1
    return max(min(int(clear), listed * 3 // 4), 1)


def _listed(
    course: Course, plan: Callable[[ConditionalLaw], Course], terms: Terms, count: int
) -> Floats:
    """Return rows of due, earliest and latest hours, planning afresh where a course runs out."""
    blocks, elapsed = [], 0.0
    while True:
        taken = min(settled(course), count)
        due = course.hours[1 : taken + 1]
        blocks.append(elapsed + np.concatenate((due[None], windows(course, terms, taken))))
        count, elapsed = count - taken, elapsed + due[-1]
        if not count or due[-1] >= course.life.end * (1 - 1e-12):
            return np.concatenate(blocks, axis=1)
        if course.life.is_deep and course.wear[1] > _SURE_WEAR:  # the interval can only repeat
            repeats = due[-1] * np.arange(1, math.ceil(count / taken) + 1)
            blocks.append((blocks[-1][:, None, :] + repeats[:, None]).reshape(3, -1)[:, :count])
            return np.concatenate(blocks, axis=1)
        rest = course.life.after(due[-1])
        course = plan(rest if rest.worn < _LAST_WEAR else ConditionalLaw(stand_in(rest.law), 0.0))


def _cost_of_limits(course: Course, terms: Terms, method: Method) -> float:
    """Return what the limits add to the cost of a course, in hours of hidden failure."""
    if not terms.is_limited:
        return 0.0
    plan, _ = planner(course.life, Terms(terms.fee), method)
    extra = course.cost - plan(course.life).cost
    return extra if extra > 1e-7 * course.cost else 0.0


def schedule_warnings(
    cost: LifeCost, costs: Costs, *, worn: float, outlived: bool
) -> tuple[Message, ...]:
    """Warn of an age that the law hardly allows, and of a schedule that cannot pay."""
    warnings = []
    if outlived:
        warnings.append(
            Message(
                "schedule.law_outlived",
                "The part has outlived every life that its law allows, so it is inspected at a"
                " short fixed interval. Check the law, and whether a replacement went unreported.",
            )
        )
    elif worn > _SURPRISING_WEAR:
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
