"""How many failures to expect in a span of time, when each is mended by a new part."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from app.reliability.laws import Law

_STEPS = 64
_LAGS = np.abs(np.subtract.outer(np.arange(_STEPS), np.arange(_STEPS)))


def failures_given_one(laws: Sequence[tuple[float, Law]], age: float, hours: float) -> float:
    """Return the expected failures within `hours`, given that there is at least one.

    The part in place has this `age`, and its law is one of the (weight, law) pairs. A law is a
    lifetime distribution, with survival R. With G the distribution function of the remaining life,
    the delayed renewal function M solves G(t) = integral of R(t - u) dM(u), here by product
    integration, which stays right for a span of any number of lives.
    """
    grid = np.linspace(0, hours, _STEPS + 1)
    failures = chance = 0.0
    for weight, law in laws:
        log_survival = np.maximum(law.log_survival(age + grid), -1e300)
        first_failed = -np.expm1(log_survival[1:] - log_survival[0])
        mean_survival = np.diff(law.restricted_mean(grid)) / grid[1]
        renewals = linalg.solve_triangular(
            np.maximum(mean_survival, 1e-300)[_LAGS], first_failed, lower=True, check_finite=False
        )
        failures += weight * float(renewals.sum())
        chance += weight * float(first_failed[-1])
    return max(failures / chance, 1.0) if chance > 1e-9 else 1.0
