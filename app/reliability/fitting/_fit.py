"""The plain maximum-likelihood fit of one law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.reliability.errors import NoMaximum, ReliabilityError
from app.reliability.fitting._families import FLATTEST, STEEPEST, Family, family_named
from app.reliability.fitting._likelihood import TOO_FLAT, TOO_STEEP, Likelihood, Maximum
from app.reliability.fitting._weibull import OnePopulation, weibull_summits
from app.reliability.laws import Exponential, Law, Normal, Weibull
from app.reliability.observations import Observations

ENOUGH_FAILURES = 5  # to trust a second parameter
_REAL_MASS = 0.001
_FAR_BEYOND = 10
_OUT_OF_RANGE = (
    "the best law of this kind has figures too large or too small to compute with; "
    "check the ages and counts, or fit the exponential law"
)


@dataclass(frozen=True)
class Fit:
    """A fitted law. `standard_errors` go by parameter name; `aicc` is None with too few lives."""

    law: Law
    log_likelihood: float
    aicc: float | None
    standard_errors: Mapping[str, float]
    warnings: tuple[str, ...]


def fit(observations: Observations, law_name: str) -> Fit:
    """The law of that name under which the observations are likeliest.

    Standard errors come from the observed information. Raises `NoMaximum`, with the reason, where
    no law of that name fits best.
    """
    family = family_named(law_name)
    summit = maximum_likelihood(observations, family)
    law = _law_at(summit, family)
    errors = {
        parameter.name: parameter.slope(value) * error
        for parameter, value, error in zip(
            family.parameters, (summit.location, summit.spread), summit.errors, strict=False
        )
    }
    if not all(map(math.isfinite, (summit.log_likelihood, *errors.values()))):
        raise NoMaximum(_OUT_OF_RANGE)
    aicc = _aicc(summit.log_likelihood, len(errors), float(observations.count.sum()))
    return Fit(law, summit.log_likelihood, aicc, errors, _warnings(law, observations))


def maximum_likelihood(lives: Observations, family: Family) -> Maximum:
    """The top of the likelihood, by the quickest method that suits the lives."""
    _require_maximum(lives, family)
    with np.errstate(all="ignore"):
        if family.law is Exponential and not lives.bracketed.any():
            return _exponential_summit(lives)
        if family.law is Weibull and not lives.bracketed.any():
            return _weibull_summit(lives)
        return Likelihood(lives, family).summit()


def _require_maximum(lives: Observations, family: Family) -> None:
    """Refuse the patterns that are known to have no maximum."""
    first_failure = lives.upper.min(initial=math.inf)
    if first_failure == math.inf:
        raise NoMaximum(
            "there is no failure, so the likelihood rises for ever with the mean life; "
            "use a lower bound on the MTTF or an expected MTTF until one is recorded"
        )
    last_seen_working = (lives.lower * (lives.lower > lives.entry)).max()
    if last_seen_working == 0:
        raise NoMaximum(
            "no part was seen working after its observation began, so the likelihood rises for "
            "ever as lives shorten; add a survivor, a failure age or an inspection that was passed"
        )
    if family.spread is None or last_seen_working > first_failure:
        return
    if lives.bracketed.any():
        cause = "every failure could have happened at one age that no survivor has passed"
    elif lives.failures > 1:
        cause = "all failures are tied at one age that no survivor has passed"
    else:
        cause = "no survivor is older than the only failure"
    raise NoMaximum(
        f"{cause}, so the likelihood has no maximum: it favours lives with no spread at all; "
        "fit the exponential law, or add failures at other ages"
    )


def _exponential_summit(lives: Observations) -> Maximum:
    """The mean is exposure over failures."""
    failures = lives.failures
    log_mean = float(np.log(lives.exposure)) - math.log(failures)
    return Maximum(log_mean, 1.0, (failures**-0.5,), -failures * (log_mean + 1))


def _weibull_summit(lives: Observations) -> Maximum:
    shape, log_scale, shape_error, log_scale_error, log_likelihood = map(
        float, weibull_summits(lives, OnePopulation())
    )
    if not FLATTEST < shape < STEEPEST:
        raise NoMaximum(TOO_STEEP if shape > 1 else TOO_FLAT)
    return Maximum(log_scale, 1 / shape, (log_scale_error, shape_error / shape**2), log_likelihood)


def _law_at(summit: Maximum, family: Family) -> Law:
    if family.law is Normal and summit.location <= 0:
        raise NoMaximum(
            "the best normal law has a mean of zero or less, which no life can have; "
            "fit the Weibull or the lognormal law"
        )
    values = zip(family.parameters, (summit.location, summit.spread), strict=False)
    try:
        return family.law(**{parameter.name: parameter.value(x) for parameter, x in values})
    except ReliabilityError as error:
        raise NoMaximum(_OUT_OF_RANGE) from error


def _aicc(log_likelihood: float, parameters: int, lives: float) -> float | None:
    """Akaike's criterion for small samples: -2 ln L + 2 p n / (n - p - 1), for n lives."""
    spare = lives - parameters - 1
    return -2 * log_likelihood + 2 * parameters * lives / spare if spare > 0 else None


def _warnings(law: Law, lives: Observations) -> tuple[str, ...]:
    warnings, failures = [], lives.failures
    if failures < ENOUGH_FAILURES:
        counted = "1 failure" if failures == 1 else f"{failures:g} failures"
        warnings.append(f"The fit rests on only {counted}, so it may be far from the truth.")
    if law.mttf > _FAR_BEYOND * lives.lower.max():
        warnings.append(
            f"The MTTF is over {_FAR_BEYOND} times the oldest age seen working, so it rests on "
            "the form of the law more than on the lives."
        )
    if isinstance(law, Normal) and law.mass_below_zero > _REAL_MASS:
        warnings.append(
            f"The fitted normal law puts {law.mass_below_zero:.1%} of lives below zero. It is "
            "used truncated at zero, which raises its MTTF; a Weibull law may suit better."
        )
    return tuple(warnings)
