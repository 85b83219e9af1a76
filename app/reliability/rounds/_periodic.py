"""A repeating round: stop every T hours, and inspect item i at every k_i-th stop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.reliability._grid_search import dips, lowest_point
from app.reliability._ranges import require_amount, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message

MAX_ROUND_ITEMS = 200
_TERMS = 200
# Intervals, in mean lives. Near the mean life the cost of an ageing part dips several times.
_KNOTS = np.concatenate(
    (
        np.geomspace(1e-6, 0.02, 24, endpoint=False),
        np.geomspace(0.02, 3, 300, endpoint=False),
        np.geomspace(3, 1e3, 40),
    )
)
_FIRST_MULTIPLES = np.arange(1.0, 9)
_TRIAL_INTERVALS = 1500
_NEAR = np.linspace(0.97, 1.03, 17)
_PAYS = 1 - 1e-9
_ITEM_NEVER = Message(
    "round.item_never_pays", "Inspecting it costs more than the hidden failures it would find."
)
_ROUND_NEVER = Message(
    "round.never_pays",
    "No round pays: the stops cost more than the hidden failures they would find.",
)


@dataclass(frozen=True)
class RoundItem:
    """Something to inspect on a round.

    `inspection_cost` is the item's own, without the stop.
    """

    name: str
    law: Law
    inspection_cost: float
    undetected_cost_per_hour: float

    def __post_init__(self) -> None:
        require_amount(inspection_cost=self.inspection_cost)
        require_size(
            undetected_cost_per_hour=self.undetected_cost_per_hour, **{"law.mttf": self.law.mttf}
        )


@dataclass(frozen=True)
class RoundVisit:
    """One item's place in a round: it is inspected at each `every`-th stop.

    An item left out has no `every`, and is charged its undetected cost for every hour.
    """

    name: str
    every: int | None
    cost_per_hour: float
    reason: str | None


@dataclass(frozen=True)
class Round:
    """The best repeating round: how often to stop, and what to inspect at each stop.

    `separate_cost_per_hour` gives each item stops of its own, at its own best interval.
    """

    interval_hours: float | None
    items: tuple[RoundVisit, ...]
    cost_per_hour: float
    separate_cost_per_hour: float
    reason: str | None


def plan_round(stop_cost: float, items: Sequence[RoundItem]) -> Round:
    """Find the base interval T, and each item's multiple k_i, that cost least per hour.

    The cost is S / T + sum of g_i(k_i T), with S the `stop_cost`. Some k_i is 1, so that no stop is
    empty.

    g(t) = c / t + Cg (1 - m / (n t)) is an item's cost per hour when inspected every t hours: c its
    own cost, Cg that of an hour of hidden failure, m the mean life, n the inspections in a life.
    """
    require_amount(stop_cost=stop_cost)
    if not 1 <= len(items) <= MAX_ROUND_ITEMS:
        reason = Message(
            "round.item_count", "give 1 to {most}; plan one line at a time", most=MAX_ROUND_ITEMS
        )
        raise ReliabilityError("items", reason)
    cheapest_stop = stop_cost + min(item.inspection_cost for item in items)
    if cheapest_stop < 1e-30:
        reason = Message("round.all_free", "must be above zero when an inspection is free")
        raise ReliabilityError("stop_cost", reason)
    curves = [_Curve(item) for item in items]
    separate = sum(curve.alone(stop_cost) for curve in curves)
    neglect = sum(item.undetected_cost_per_hour for item in items)

    shortest, longest = cheapest_stop / neglect, 30 * max(item.law.mttf for item in items)
    if shortest < longest:
        intervals = np.geomspace(shortest, longest, _TRIAL_INTERVALS)
        interval = lowest_point(lambda t: _pattern(stop_cost, curves, t)[0], intervals, passes=3)
        multiples = _pattern(stop_cost, curves, floats([interval]))[1][:, 0]
        interval = _refined_interval(stop_cost, curves, multiples, interval)
        visits = tuple(c.visit(k, interval) for c, k in zip(curves, multiples, strict=True))
        cost = stop_cost / interval + sum(visit.cost_per_hour for visit in visits)
        if cost < neglect * _PAYS:
            return Round(interval, visits, cost, separate, None)
    return Round(None, tuple(c.visit(0, 0) for c in curves), neglect, separate, _ROUND_NEVER)


class _Curve:
    """One item's cost per hour g(t) when inspected every t hours.

    `exact` computes it, and `rough` interpolates it from a table, for the search.
    """

    def __init__(self, item: RoundItem) -> None:
        self.item = item
        self.knots = item.law.mttf * _KNOTS
        self.hidden = _inspections_per_life(item.law, self.knots) - 1 / _KNOTS
        self.favourites = self.knots[dips(self.rough(self.knots))]

    def exact(self, intervals: Floats) -> Floats:
        inspections = _inspections_per_life(self.item.law, intervals)
        return self._cost(intervals, inspections - self.item.law.mttf / intervals)

    def rough(self, intervals: Floats) -> Floats:
        hidden = np.interp(intervals, self.knots, self.hidden)
        return self._cost(intervals, np.maximum(hidden, 1 - self.item.law.mttf / intervals))

    def _cost(self, intervals: Floats, hidden: Floats) -> Floats:
        """Return the cost per hour, where a failure stays `hidden` for that many intervals."""
        hidden = np.clip(hidden, 0, 1)
        failed = hidden / (hidden + self.item.law.mttf / intervals)
        return self.item.inspection_cost / intervals + self.item.undetected_cost_per_hour * failed

    def alone(self, stop_cost: float) -> float:
        """Return the item's least cost per hour in stops of its own, or never inspected."""
        best = lowest_point(lambda t: stop_cost / t + self.rough(t), self.knots, passes=2)
        near = best * _NEAR**10
        best = lowest_point(lambda t: stop_cost / t + self.exact(t), near, passes=3)
        cost = stop_cost / best + float(self.exact(floats([best]))[0])
        return min(cost, self.item.undetected_cost_per_hour)

    def best_multiple(self, intervals: Floats) -> tuple[Floats, Floats]:
        """Return for each T the least g(k T) and its k; 0 where leaving it out is cheaper."""
        below = np.maximum(np.floor(self.favourites / intervals[:, None]), 1)
        first = np.broadcast_to(_FIRST_MULTIPLES, (len(intervals), len(_FIRST_MULTIPLES)))
        multiples = np.hstack((first, below, below + 1))
        costs = self.rough(multiples * intervals[:, None])
        best = np.arange(len(intervals)), costs.argmin(axis=1)
        neglect = self.item.undetected_cost_per_hour
        return np.minimum(costs[best], neglect), multiples[best] * (costs[best] < neglect)

    def visit(self, multiple: float, interval: float) -> RoundVisit:
        """Describe inspecting the item at every `multiple`-th stop; 0 leaves it out."""
        if not multiple:
            return RoundVisit(self.item.name, None, self.item.undetected_cost_per_hour, _ITEM_NEVER)
        cost = float(self.exact(floats([multiple * interval]))[0])
        return RoundVisit(self.item.name, int(multiple), cost, None)


def _pattern(stop_cost: float, curves: list[_Curve], intervals: Floats) -> tuple[Floats, Floats]:
    """Return for each base interval T the least cost per hour, and each item's multiple k."""
    costs, multiples = np.stack([curve.best_multiple(intervals) for curve in curves], axis=1)
    regret = floats([curve.rough(intervals) for curve in curves]) - costs
    multiples[regret.argmin(axis=0), np.arange(len(intervals))] = 1
    return stop_cost / intervals + costs.sum(axis=0) + regret.min(axis=0), multiples


def _refined_interval(
    stop_cost: float, curves: list[_Curve], multiples: Floats, interval: float
) -> float:
    """Search near a base interval for the one of least exact cost, keeping the multiples."""

    def cost(intervals: Floats) -> Floats:
        visited = zip(curves, multiples, strict=True)
        return stop_cost / intervals + sum(c.exact(k * intervals) for c, k in visited if k)

    return lowest_point(cost, interval * _NEAR**3, passes=5)


def _inspections_per_life(law: Law, intervals: Floats) -> Floats:
    """Return the inspections of a life at each interval t: the sum over k >= 0 of R(k t).

    The tail of the sum is closed by the Euler-Maclaurin formula.
    """
    ages = intervals[:, None] * np.arange(_TERMS + 1)
    survival = law.survival(ages)
    tail = (law.mttf - law.restricted_mean(ages[:, -1])) / intervals - survival[:, -1] / 2
    return floats(survival.sum(axis=1) + tail)
