"""The maximum-likelihood fit of one lifetime distribution ("law")."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.reliability.errors import NoMaximum, ReliabilityError
from app.reliability.fitting._families import FLATTEST, STEEPEST, Family, family_named
from app.reliability.fitting._likelihood import TOO_FLAT, TOO_STEEP, Likelihood, Maximum
from app.reliability.fitting._weibull import OnePopulation, weibull_maxima
from app.reliability.laws import Exponential, Law, Normal, Weibull
from app.reliability.messages import Message
from app.reliability.observations import Observations

ENOUGH_FAILURES = 5  # to trust a second parameter
_REAL_MASS = 0.001
_FAR_BEYOND = 10
_OUT_OF_RANGE = Message(
    "fit.out_of_range",
    "the best law of this kind has figures too large or too small to compute with; "
    "check the ages and counts, or fit the exponential law",
)


@dataclass(frozen=True)
class Fit:
    """A fitted law. `standard_errors` go by parameter name; `aicc` is None with too few lives."""

    law: Law
    log_likelihood: float
    aicc: float | None
    standard_errors: Mapping[str, float]
    warnings: tuple[Message, ...]


def fit(observations: Observations, law_name: str) -> Fit:
    """Find the law of that name under which the observations are likeliest.

    Standard errors come from the observed information. Raises `NoMaximum`, with the reason, where
    no law of that name fits best.
    """
    family = family_named(law_name)
    maximum = maximum_likelihood(observations, family)
    law = _law_at(maximum, family)
    errors = {
        parameter.name: parameter.slope(value) * error
        for parameter, value, error in zip(
            family.parameters, (maximum.location, maximum.spread), maximum.errors, strict=False
        )
    }
    if not all(map(math.isfinite, (maximum.log_likelihood, *errors.values()))):
        raise NoMaximum(_OUT_OF_RANGE)
    aicc = _aicc(maximum.log_likelihood, len(errors), float(observations.count.sum()))
    return Fit(law, maximum.log_likelihood, aicc, errors, _warnings(law, observations))


def maximum_likelihood(lives: Observations, family: Family) -> Maximum:
    """Find the maximum of the likelihood, by the quickest method that suits the lives."""
    _require_maximum(lives, family)
    with np.errstate(all="ignore"):
        if family.law is Exponential and not lives.bracketed.any():
            return _exponential_maximum(lives)
        if family.law is Weibull and not lives.bracketed.any():
            return _weibull_maximum(lives)
        return Likelihood(lives, family).maximum()


def _require_maximum(lives: Observations, family: Family) -> None:
    """Raise `NoMaximum` for the patterns of data whose likelihood is known to have no maximum."""
    first_failure = lives.upper.min(initial=math.inf)
    if first_failure == math.inf:
        raise NoMaximum(
            Message(
                "fit.no_failure",
                "there is no failure, so the likelihood rises for ever with the mean life; "
                "use a lower bound on the MTTF or an expected MTTF until one is recorded",
            )
        )
    last_seen_working = (lives.lower * (lives.lower > lives.entry)).max()
    if last_seen_working == 0:
        raise NoMaximum(
            Message(
                "fit.never_seen_working",
                "no part was seen working after its observation began, so the likelihood rises for "
                "ever as lives shorten; add a survivor, a failure age or an inspection that was "
                "passed",
            )
        )
    if family.spread is None or last_seen_working > first_failure:
        return
    if lives.bracketed.any():
        cause = Message(
            "fit.one_possible_age",
            "every failure could have happened at one age that no survivor has passed",
        )
    elif lives.failures > 1:
        cause = Message(
            "fit.tied_failures", "all failures are tied at one age that no survivor has passed"
        )
    else:
        cause = Message("fit.only_failure_last", "no survivor is older than the only failure")
    raise NoMaximum(
        Message(
            "fit.no_spread",
            "{cause}, so the likelihood has no maximum: it favours lives with no spread at all; "
            "fit the exponential law, or add failures at other ages",
            cause=cause,
        )
    )


def _exponential_maximum(lives: Observations) -> Maximum:
    """Fit the exponential law in closed form: the mean is exposure over failures."""
    failures = lives.failures
    log_mean = float(np.log(lives.exposure)) - math.log(failures)
    return Maximum(log_mean, 1.0, (failures**-0.5,), -failures * (log_mean + 1))


def _weibull_maximum(lives: Observations) -> Maximum:
    """Fit the Weibull law by its profile likelihood."""
    shape, log_scale, shape_error, log_scale_error, log_likelihood = map(
        float, weibull_maxima(lives, OnePopulation())
    )
    if not FLATTEST < shape < STEEPEST:
        raise NoMaximum(TOO_STEEP if shape > 1 else TOO_FLAT)
    return Maximum(log_scale, 1 / shape, (log_scale_error, shape_error / shape**2), log_likelihood)


def _law_at(maximum: Maximum, family: Family) -> Law:
    """Build the law from the fitted location and spread; raise `NoMaximum` if it is not valid."""
    if family.law is Normal and maximum.location <= 0:
        raise NoMaximum(
            Message(
                "fit.normal_not_positive",
                "the best normal law has a mean of zero or less, which no life can have; "
                "fit the Weibull or the lognormal law",
            )
        )
    values = zip(family.parameters, (maximum.location, maximum.spread), strict=False)
    try:
        return family.law(**{parameter.name: parameter.value(x) for parameter, x in values})
    except ReliabilityError as error:
        raise NoMaximum(_OUT_OF_RANGE) from error


def _aicc(log_likelihood: float, parameters: int, lives: float) -> float | None:
    """Return the corrected Akaike criterion (AICc), or None if there are too few lives.

    It is -2 ln L + 2 p n / (n - p - 1), for likelihood L, p parameters and n lives.
    """
    spare = lives - parameters - 1
    return -2 * log_likelihood + 2 * parameters * lives / spare if spare > 0 else None


def _warnings(law: Law, lives: Observations) -> tuple[Message, ...]:
    """Warn of few failures, an MTTF far beyond the data, or a normal law with mass below zero."""
    warnings, failures = [], lives.failures
    if failures < ENOUGH_FAILURES:
        warnings.append(
            Message(
                "fit.few_failures",
                "The fit rests on only {count:g} failure, so it may be far from the truth.",
                "The fit rests on only {count:g} failures, so it may be far from the truth.",
                count=failures,
            )
        )
    if law.mttf > _FAR_BEYOND * lives.lower.max():
        warnings.append(
            Message(
                "fit.far_beyond_lives",
                "The MTTF is over {times} times the oldest age seen working, so it rests on "
                "the form of the law more than on the lives.",
                times=_FAR_BEYOND,
            )
        )
    if isinstance(law, Normal) and law.mass_below_zero > _REAL_MASS:
        warnings.append(
            Message(
                "fit.normal_truncated",
                "The fitted normal law puts {share:.1%} of lives below zero. It is "
                "used truncated at zero, which raises its MTTF; a Weibull law may suit better.",
                share=law.mass_below_zero,
            )
        )
    return tuple(warnings)
