"""The expected cost of one part's life under a given sequence of inspections.

The first inspections are summed term by term, and the rest are approximated as a continuous rate (a
"flow"). Ci is the cost of an inspection, and Cg that of an hour of hidden failure. Costs here are
in hours of hidden failure, that is, money divided by Cg. A "law" is a lifetime distribution, R is
its survival function, and `cum_hazard` is -ln R.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.reliability._ranges import LARGEST, SMALLEST, require_between
from app.reliability.errors import ReliabilityError
from app.reliability.inspection._life import ConditionalLaw, outlived, stand_in
from app.reliability.inspection._terms import Costs, LifeCost, Limits
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message

Pace: TypeAlias = Callable[[Floats, Floats], Floats]
"""The interval in force at given ages, which have the given hazards."""

NEGLIGIBLE_CUM_HAZARD = 14.0  # under one life in a million lasts this much longer
_LEAST_SPREAD = 1e-7
_LEAST_RATIO, _GREATEST_RATIO = 1e-12, 1e9


@dataclass(frozen=True)
class CostModel:
    """The cost of one inspection, c = Ci / Cg, and the limits on an interval, all in hours."""

    cost_ratio: float
    shortest: float = 0.0
    longest: float = math.inf

    @property
    def is_limited(self) -> bool:
        return self.shortest > 0 or self.longest < math.inf

    def allowed(self, interval: Floats) -> Floats:
        """Clip intervals to the limits."""
        return np.minimum(np.maximum(interval, self.shortest), self.longest)

    def steady_interval(self, hazard: Floats) -> Floats:
        """Return the best allowed interval at a steady hazard h: x / h, with e^x - 1 - x = c h."""
        ratio = np.minimum(np.maximum(self.cost_ratio * hazard, 1e-200), 1e200)
        x = np.log1p(ratio + np.sqrt(2 * ratio))
        for _ in range(2):  # Newton's method; the first guess is within 3%
            grown = np.expm1(x)
            x -= (grown - x - ratio) / (grown + 1e-9)
        return self.allowed(x * self.cost_ratio / ratio)

    def steady_cost(self, interval: Floats, hazard: Floats) -> Floats:
        """Return the cost of a life with a constant `hazard`, inspected every `interval` hours."""
        inspections, hidden = _steady(interval, hazard)
        return self.cost_ratio * inspections + hidden


def checked_problem(
    law: Law, costs: Costs, limits: Limits, survived: float
) -> tuple[ConditionalLaw, CostModel]:
    """Validate the inputs, and return the law of the remaining life and the `CostModel`.

    A part that has outlived its law gets a constant failure rate instead.
    """
    require_between(0, LARGEST, survived=survived)
    if not SMALLEST <= law.mttf <= LARGEST:
        raise ReliabilityError(
            "law",
            Message(
                "inspection.mean_out_of_range",
                "its mean must lie between {low:g} and {high:g}",
                low=SMALLEST,
                high=LARGEST,
            ),
        )
    early, late = law.age_at((-0.1, -2.0))
    if not late - early > _LEAST_SPREAD * law.mttf:
        raise ReliabilityError(
            "law",
            Message(
                "inspection.law_too_narrow",
                "most of its lives end at almost one age; check its spread",
            ),
        )
    cost_ratio = costs.inspection / costs.undetected_per_hour
    if not _LEAST_RATIO * 0.999 <= cost_ratio / law.mttf <= _GREATEST_RATIO:
        raise ReliabilityError(
            "inspection_cost",
            Message(
                "inspection.costs_too_far_apart",
                "is {ratio:.3g} times the cost of running failed for a mean life, and must be"
                " {low:g} to {high:g} times it; check the units of both costs",
                ratio=cost_ratio / law.mttf,
                low=_LEAST_RATIO,
                high=_GREATEST_RATIO,
            ),
        )
    longest = limits.max_interval or math.inf
    if longest < 1e-9 * law.mttf:
        raise ReliabilityError(
            "max_interval_hours",
            Message("inspection.limit_too_short", "allows over 1e9 inspections a life; raise it"),
        )
    life = ConditionalLaw(law, survived)
    if outlived(life):
        life = ConditionalLaw(stand_in(law), 0.0)
    return life, CostModel(cost_ratio, limits.min_interval or 0.0, longest)


def is_workable(mttf: Floats, spread: Floats, cost_ratio: Floats) -> NDArray[np.bool_]:
    """Tell which of several problems without limits `checked_problem` would accept.

    `spread` is the hours between the ages at which the cumulative hazard is 0.1 and 2.
    """
    sized = (mttf >= SMALLEST) & (mttf <= LARGEST) & (spread > _LEAST_SPREAD * mttf)
    return sized & (cost_ratio >= _LEAST_RATIO * mttf) & (cost_ratio <= _GREATEST_RATIO * mttf)


@dataclass(frozen=True, eq=False)
class InspectionSequence:
    """Inspections at `hours` (the first entry, 0, is the start) and from then on at `pace`."""

    life: ConditionalLaw
    model: CostModel
    hours: Floats
    pace: Pace

    @cached_property
    def cum_hazard(self) -> Floats:
        return self.life.cum_hazard(self.hours)

    @cached_property
    def _to_come(self) -> Floats:
        """Inspections (row 0) and hidden hours (row 1) after each of `hours`, weighted by R."""
        parts = np.zeros((2, len(self.hours)))
        parts[0] = np.exp(-self.cum_hazard)
        parts[1, :-1] = self.life.hidden(self.hours[:-1], self.hours[1:])
        if parts[0, -1] > 1e-100:
            rest = self.life.after(self.hours[-1])
            parts[:, -1] = parts[0, -1] * _flow(rest, self.pace, self.model.longest)
        return np.maximum(np.cumsum(parts[:, ::-1], axis=1)[:, ::-1], 0)

    @property
    def cost(self) -> float:
        """The expected cost of the remaining life, in hours of hidden failure."""
        inspections, hidden = self._to_come[:, 0]
        return float(self.model.cost_ratio * inspections + hidden)

    def remaining_costs(self, count: int) -> Floats:
        """Return the cost to come for a part found working at each of the first `count` hours."""
        inspections, hidden = self._to_come[:, :count]
        return floats(
            (self.model.cost_ratio * inspections + hidden) * np.exp(self.cum_hazard[:count])
        )

    def life_cost(self, costs: Costs) -> LifeCost:
        """Return the sequence's cost in money, with its inspections and hidden hours."""
        inspections, hidden = self._to_come[:, 0].tolist()
        money = costs.undetected_per_hour * self.cost
        return LifeCost(money, inspections, hidden, money / (self.life.mean + hidden))


def cut_at_cum_hazard(life: ConditionalLaw, hours: Floats, cum_hazard: float) -> Floats:
    """Cut `hours` after the first by which the cumulative hazard has risen by `cum_hazard`."""
    return hours[: np.searchsorted(life.cum_hazard(hours), cum_hazard) + 1]


def cum_hazard_horizon(life: ConditionalLaw) -> float:
    """Return the cumulative hazard up to which a sequence lists its inspections one by one."""
    return 200.0 if life.is_in_tail and math.isinf(life.end) else NEGLIGIBLE_CUM_HAZARD


def _steady(interval: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Return the inspections and hidden hours of a life with a constant hazard."""
    x = np.maximum(interval * hazard, 1e-200)
    inspections = -1 / np.expm1(-x)
    return inspections, interval * np.where(x < 1e-3, 0.5 + x / 12, inspections - 1 / x)


def _flow(life: ConditionalLaw, pace: Pace, longest: float) -> Floats:
    """Approximate the inspections and hidden hours of a life whose hazard varies slowly.

    `longest` is the longest interval allowed, in hours.
    """
    cum_hazard, chance = life.quadrature()
    hours = life.hours_at(cum_hazard)
    hazard = np.fmax(np.fmin(life.hazard(hours), 1e100), 1e-100)
    totals = flow_totals(cum_hazard, chance, hazard, pace(life.start + hours, hazard))
    if math.isfinite(longest):  # a limit also calls for inspections where nothing can fail
        totals[0] += max(life.mean - float(chance @ (1 / hazard)), 0) / longest
    return totals


def flow_totals(cum_hazard: Floats, chance: Floats, hazard: Floats, interval: Floats) -> Floats:
    """Average the inspections and hidden hours over the age at failure, along the last axis.

    `cum_hazard` and `chance` are quadrature nodes and weights. By the Euler-Maclaurin formula these
    are the constant-hazard figures averaged over that age, less the integral of R d^2 dh / 12
    hidden hours, with d the interval and h the hazard.
    """
    inspections, hidden = (figure @ chance for figure in _steady(interval, hazard))
    lag = np.where(interval * hazard < 1, np.exp(-cum_hazard) * interval**2 * hazard, 0)
    drift = np.vecdot(np.minimum(lag[..., 1:], lag[..., :-1]), np.diff(np.log(hazard))) / 12
    return floats((inspections, hidden - np.minimum(np.maximum(drift, -hidden / 10), hidden / 10)))
