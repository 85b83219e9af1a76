"""Evaluates several lifetime distributions ("laws") at once, as the rows of one array.

R is the survival function.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from app.reliability.laws import Floats, Law, Lognormal, Weibull, floats


class LawStack:
    """Evaluates any laws at the same ages, giving a row for each law and a column for each age."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self._laws = laws
        self.mttf = floats([law.mttf for law in laws])

    @property
    def laws(self) -> Sequence[Law]:
        return self._laws

    def survival(self, ages: Floats) -> Floats:
        """Return R, the chance of surviving each age."""
        return floats([law.survival(ages) for law in self.laws])

    def restricted_mean(self, ages: Floats) -> Floats:
        """Return the integral of R up to each age."""
        return floats([law.restricted_mean(ages) for law in self.laws])


class ParametricStack(LawStack):
    """A `LawStack` of Weibull laws followed by lognormal ones, evaluated in one pass each.

    A law's `spread` is 1 / shape if it is among the first `weibulls`, and otherwise sigma.
    """

    def __init__(self, mttf: Floats, spread: Floats, *, weibulls: int) -> None:
        self.mttf, self._weibulls, self._spread = mttf, weibulls, spread[:, None]
        offset = spread**2 / 2
        offset[:weibulls] = special.gammaln(1 + spread[:weibulls])
        self._location = (np.log(mttf) - offset)[:, None]  # ln(scale), or mu

    @cached_property
    def laws(self) -> Sequence[Law]:
        parameters = np.hstack((self._location, self._spread)).tolist()
        return [
            Weibull(1 / spread, float(np.exp(location)))
            if row < self._weibulls
            else Lognormal(location, spread)
            for row, (location, spread) in enumerate(parameters)
        ]

    def survival(self, ages: Floats) -> Floats:
        weibull_z, lognormal_z = self._standardised(ages)
        return np.concatenate((np.exp(-np.exp(weibull_z)), special.ndtr(-lognormal_z)))

    def restricted_mean(self, ages: Floats) -> Floats:
        (weibull_z, lognormal_z), split = self._standardised(ages), self._weibulls
        mttf, spread, hazard = self.mttf[:, None], self._spread, np.exp(weibull_z)
        weibull_mean = mttf[:split] * special.gammainc(spread[:split], hazard)
        ended = mttf[split:] * special.ndtr(lognormal_z - spread[split:])
        return np.concatenate(
            (
                np.where(hazard < 1e-12, ages, weibull_mean),
                ended + ages * special.ndtr(-lognormal_z),
            )
        )

    def _standardised(self, ages: Floats) -> tuple[Floats, Floats]:
        """Return (ln(age) - location) / spread, for the Weibull laws and for the others."""
        z = (np.log(np.maximum(ages, 1e-300)) - self._location) / self._spread
        return np.minimum(z[: self._weibulls], 700), z[self._weibulls :]
