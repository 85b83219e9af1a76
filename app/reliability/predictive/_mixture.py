"""A posterior as a weighted mixture of candidate lifetime distributions ("laws").

R is survival and F = 1 - R. Early failures are a share of lives that end soon after fitting.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from app.reliability._law_stack import LawStack, ParametricStack
from app.reliability.laws import Exponential, Floats, Law, Lognormal, Normal, Weibull, floats
from app.reliability.predictive._early import EarlyFailures
from app.reliability.predictive._evidence import Indices
from app.reliability.predictive._priors import ShapePrior, bell_log_survival, weibull_log_survival
from app.reliability.predictive._table import PredictiveLaw

_EARLY_KNOTS = np.log([1e-3, 0.02, 0.1, 0.3, 0.6, 1, 1.5, 2.2, 3, 4, 5.2, 6.6, 8.5, 11])
_MAIN_HAZARDS = np.geomspace(1e-5, 40, 36)
_CLOSEST_KNOTS = 1e-3


@dataclass(frozen=True, eq=False)
class Mixture:
    """Candidate laws in order of family, with posterior chances that sum to 1.

    With `early`, each candidate is the main law of the lives that do not end early.
    """

    shapes: ShapePrior
    family: Indices
    location: Floats
    spread: Floats
    main_log_mttf: Floats
    weight: Floats
    early: EarlyFailures | None

    @cached_property
    def log_mttf(self) -> Floats:
        """ln(MTTF) under each candidate, early failures included."""
        if self.early is None:
            return self.main_log_mttf
        return np.log(self.early.mttf_with(np.exp(self.main_log_mttf)))

    def log_survival(self, log_age: Floats) -> Floats:
        """Give ln R under each candidate (rows) at each age (columns)."""
        z, split = self._standardised(log_age)
        z[:split] = weibull_log_survival(z[:split])
        z[split:] = bell_log_survival(z[split:], self.spread[split:, None], self.shapes.has_normal)
        return self.early.log_survival_with(z, np.exp(log_age)) if self.early else z

    def cdf(self, log_age: Floats) -> Floats:
        """Give F under each candidate (rows) at each age (columns)."""
        if self.shapes.has_normal:
            return floats(-np.expm1(self.log_survival(log_age)))
        z, split = self._standardised(log_age)
        z[:split] = 1 - np.exp(-np.exp(z[:split].clip(-100, 4)))
        z[split:] = special.ndtr(z[split:])
        if self.early:
            z *= 1 - self.early.share
            z -= self.early.share * np.expm1(-np.exp(log_age) / self.early.mean)
        return z

    def with_early_knots(self, log_age: Floats) -> Floats:
        """Add points that resolve the early failures, if any, to a rising grid of ln(age)."""
        if self.early is None:
            return log_age
        knots = np.sort(np.concatenate((log_age, math.log(self.early.mean) + _EARLY_KNOTS)))
        return floats(knots[np.diff(knots, prepend=-np.inf) > _CLOSEST_KNOTS])

    def law(self, index: int) -> Law:
        """Give one candidate as a law, early failures included."""
        main = self.named_law(self.family[index], self.main_log_mttf[index], self.spread[index])
        if self.early is None:
            return main
        log_age = self.with_early_knots(np.log(np.maximum(main.age_at(-_MAIN_HAZARDS), 1e-300)))
        age = np.exp(log_age)
        hazard = -self.early.log_survival_with(main.log_survival(age), age)
        known = hazard > 1e-12
        return PredictiveLaw(log_age[known], np.log(hazard[known]))

    def stack(self, indices: Indices) -> LawStack:
        """Give the candidates at some rising indices, to be evaluated side by side."""
        if self.early or self.shapes.has_normal:
            return LawStack([self.law(index) for index in indices])
        weibulls = int(self.family[indices].searchsorted(self.shapes.weibulls))
        mttf = np.exp(self.main_log_mttf[indices])
        return ParametricStack(mttf, self.spread[indices], weibulls=weibulls)

    def named_law(self, family: int, log_mttf: float, spread: float) -> Law:
        """Give the law of this family that has this mean and spread."""
        name = self.shapes.families[family].name
        if name == "exponential":
            return Exponential(math.exp(log_mttf))
        if name == "weibull":
            return Weibull(float(1 / spread), math.exp(log_mttf - math.lgamma(1 + spread)))
        if name == "lognormal":
            return Lognormal(float(log_mttf - spread**2 / 2), float(spread))
        mean = math.exp(log_mttf) / Normal(1, float(spread)).mttf
        return Normal(mean, mean * float(spread))

    def _standardised(self, log_age: Floats) -> tuple[Floats, int]:
        """Give (ln(age) - location) / spread, and how many of its rows are of Weibull laws."""
        z = (log_age - self.location[:, None]) / self.spread[:, None]
        return z, int(self.family.searchsorted(self.shapes.weibulls))
