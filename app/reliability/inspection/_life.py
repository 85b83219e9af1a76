"""The distribution of the remaining life, given survival to some age. Hours count from that age.

A "law" is a lifetime distribution, with survival function R and density f.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.reliability.laws import Exponential, Floats, Law, floats

_UNDERFLOW = 600.0  # a cumulative hazard past which f / R is no longer safe to divide out
TAIL_CUM_HAZARD = 12.0  # and one past which differences of the restricted mean lose their digits
_LAST_LIVES = 0.05


def _gauss_rule(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss-Legendre quadrature on each panel between `edges`."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return floats(edges[:-1, None] + half * (1 + nodes)).ravel(), floats(half * weights).ravel()


def _exponential_rule(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Return quadrature nodes and weights for a mean over the unit exponential distribution.

    That is the distribution of the cumulative hazard at failure, under any law.
    """
    cum_hazard, weight = _gauss_rule(edges, order)
    return cum_hazard, weight * np.exp(-cum_hazard)


_PANELS = np.concatenate(([0], 4.0 ** np.arange(-12, 0), 2.0 ** np.arange(7)))
SMOOTH_QUADRATURE = _exponential_rule(_PANELS, 5)
_STEPPED_QUADRATURE = _exponential_rule(np.union1d(_PANELS[:-2], np.linspace(0, 4, 1500) ** 2), 2)
_SPAN_NODES, _SPAN_WEIGHTS = _gauss_rule(floats([0, 0.25, 1]), 6)


class ConditionalLaw:
    """A law conditional on survival to `start`.

    `cum_hazard` is the cumulative hazard -ln R since that age, and `start_cum_hazard` is that up to
    it.
    """

    def __init__(self, law: Law, start: float) -> None:
        self.law, self.start = law, start
        self.start_cum_hazard = -float(law.log_survival(start))

    @cached_property
    def end(self) -> float:
        """The hours after which nothing survives; infinite for most laws."""
        return float(self.hours_at(math.inf))

    @cached_property
    def mean(self) -> float:
        """The mean remaining life."""
        if self.start == 0:
            return self.law.mttf
        if self.start_cum_hazard < TAIL_CUM_HAZARD:
            lived = float(self.law.restricted_mean(self.start))
            return (self.law.mttf - lived) * math.exp(self.start_cum_hazard)
        cum_hazard, chance = self.quadrature()
        return float(chance @ self.hours_at(cum_hazard))

    @property
    def is_in_tail(self) -> bool:
        """Whether survival to `start` is so unlikely that integrals must be taken numerically."""
        return self.start_cum_hazard >= TAIL_CUM_HAZARD

    def after(self, hours: float) -> "ConditionalLaw":
        """Return the law of a part that has also survived these hours."""
        return ConditionalLaw(self.law, self.start + hours)

    def cum_hazard(self, hours: ArrayLike) -> Floats:
        """Return the cumulative hazard from `start` to each of these hours after it."""
        return -self.start_cum_hazard - self.law.log_survival(self.start + floats(hours))

    def hours_at(self, cum_hazard: ArrayLike) -> Floats:
        """Return the hours after `start` by which the cumulative hazard has risen so much."""
        return np.maximum(
            self.law.age_at(-self.start_cum_hazard - floats(cum_hazard)) - self.start, 0
        )

    def hazard(self, hours: Floats) -> Floats:
        """Return the hazard at these hours after `start`, even where R is too small to divide."""
        if self.start_cum_hazard < _UNDERFLOW / 2:
            return self.law.hazard(self.start + hours)
        step = 1e-6 * (self.start + hours)
        return (self.cum_hazard(hours + step) - self.cum_hazard(hours - step)) / (2 * step)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Return nodes (cumulative hazards) and weights for a mean over the age at failure."""
        return SMOOTH_QUADRATURE if math.isinf(self.end) else _STEPPED_QUADRATURE

    def hidden(self, since: Floats, until: Floats) -> Floats:
        """Return the expected hours spent failed in each span from `since` to an inspection.

        The inspection is at `until`, so this is the integral of (until - t) f(t) over the span.
        """
        first = self.cum_hazard(since)
        if not self.is_in_tail:
            lived = self.law.restricted_mean(self.start + floats((since, until)))
            working = (lived[1] - lived[0]) * math.exp(self.start_cum_hazard)
            return floats(np.exp(-first) * (until - since) - working)
        rise = np.minimum(self.cum_hazard(until) - first, 30)
        cum_hazard = first[:, None] + rise[:, None] * _SPAN_NODES
        waits = (until[:, None] - self.hours_at(cum_hazard)) * np.exp(-cum_hazard)
        return floats(rise * (waits @ _SPAN_WEIGHTS))


def outlived(life: ConditionalLaw) -> bool:
    """Tell whether the law leaves this part no chance of being alive, or no time to live."""
    return not life.start_cum_hazard < _UNDERFLOW or life.end <= 1e-9 * life.start


def stand_in(law: Law) -> Exponential:
    """Return an exponential law for a part that has outlived `law`, from the tail of `law`."""
    whole = ConditionalLaw(law, 0.0)
    if math.isinf(whole.end):
        return Exponential(float(np.diff(whole.hours_at((_UNDERFLOW - 1, _UNDERFLOW)))[0]))
    return Exponential(whole.end - float(law.quantile(1 - _LAST_LIVES)))
