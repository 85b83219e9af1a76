"""Several laws evaluated side by side, to price a routine under each of them."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from app.reliability.laws import Exponential, Floats, Law, Weibull, floats


class LawStack:
    """Gives a row for each law. Weibull laws, which most of a posterior's are, take one pass."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws = laws
        self.mttf = floats([law.mttf for law in laws])
        parameters = [_weibull_parameters(law) for law in laws]
        self._others = [row for row, found in enumerate(parameters) if found is None]
        self._shape, self._scale = floats([found or (1, 1) for found in parameters]).T

    def survival(self, ages: Floats) -> Floats:
        """Return R under each law (rows) at each age (columns)."""
        with np.errstate(over="ignore"):
            survival = np.exp(-((ages / self._scale[:, None]) ** self._shape[:, None]))
        for row in self._others:
            survival[row] = self.laws[row].survival(ages)
        return floats(survival)

    def restricted_mean(self, age: float) -> Floats:
        """Return the integral of R up to one age, under each law."""
        with np.errstate(over="ignore"):
            hazard = (age / self._scale) ** self._shape
        mean = np.where(hazard < 1e-12, age, self.mttf * special.gammainc(1 / self._shape, hazard))
        for row in self._others:
            mean[row] = self.laws[row].restricted_mean(age)
        return floats(mean)


def _weibull_parameters(law: Law) -> tuple[float, float] | None:
    """Return the shape and the scale of a law that is a two-parameter Weibull law."""
    if isinstance(law, Exponential):
        return 1.0, law.mean
    return (law.shape, law.scale) if isinstance(law, Weibull) and not law.location else None
