"""Samples the uncertain inputs of a saving, other than the lifetime distribution.

They are the share of failures that stay *hidden* until an inspection, the share of parts *caught*
(found degraded and replaced before failing), and how long a warning sign shows before the failure.
`levels` are the probabilities at which quantiles are taken.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from app.planning.reviews.subject import ReviewedPlan
from app.planning.schedules.practice import observed_interval
from app.reliability.laws import Floats, floats

DRAWS = 32
_SIGN_FACTORS = np.geomspace(1 / 8, 8, 121)
_SIGN_LOG_SD = np.log(2) / special.ndtri(0.95)  # a stated duration is right within a factor of two
_SUREST_CATCH = 0.95  # even a sign that outlasts the interval is now and then overlooked


@dataclass(frozen=True)
class PossibleInputs:
    """`DRAWS` equally likely values of each uncertain input, drawn independently."""

    hidden_share: Floats
    caught_share: Floats
    """That of today's inspections."""
    elasticity: Floats
    """How the share caught follows the pace of inspection: 0 is not at all, 1 in proportion."""


def draw_inputs(subject: ReviewedPlan) -> PossibleInputs:
    """Draw the shares hidden and caught from their beta posteriors, under Jeffreys' prior."""
    visibility, hidden = subject.visibility, subject.hidden_share
    hidden_shares, caught = np.full(DRAWS, hidden), np.zeros(DRAWS)
    if 0 < hidden < 1:
        hidden_shares = _shares(hidden, visibility.failures + 1, _levels(0))
    if visibility.caught_share:
        caught = _shares(visibility.caught_share, visibility.caught_weight, _levels(1))
    elif visibility.failures and observed_interval(subject.context):
        caught = _shares_never_seen(visibility.failures, _levels(1))
    return PossibleInputs(hidden_shares, caught, elasticity=_shares(0.5, 1, _levels(2)))


def likely_sign_hours(subject: ReviewedPlan) -> float:
    """Return for how many hours the warning sign shows before a failure.

    That is the plan's figure or, once inspections have caught a part, the posterior median.
    """
    stated = subject.plan.warning_hours
    assert stated
    return float(_sign_hours(subject, floats([0.5]))[0]) if _has_tested_sign(subject) else stated


def possible_sign_hours(subject: ReviewedPlan) -> Floats:
    """Return `DRAWS` equally likely durations of the warning sign."""
    return _sign_hours(subject, _levels(3))


def _has_tested_sign(subject: ReviewedPlan) -> bool:
    """Tell whether the records test the sign's duration, by an inspection that caught a part."""
    return bool(subject.interval and subject.visibility.caught)


def _sign_hours(subject: ReviewedPlan, levels: Floats) -> Floats:
    """Return posterior quantiles of the warning sign's duration, in hours.

    The prior is lognormal around the plan's figure. The likelihood takes inspections d hours apart
    to catch the share V / d of the parts, if the sign lasts V hours.
    """
    hours = (subject.plan.warning_hours or 0) * _SIGN_FACTORS
    log_chance = -0.5 * (np.log(_SIGN_FACTORS) / _SIGN_LOG_SD) ** 2
    if subject.interval and _has_tested_sign(subject):
        share, record = np.minimum(hours / subject.interval, _SUREST_CATCH), subject.visibility
        log_chance += record.caught * np.log(share) + record.failures * np.log1p(-share)
    chance = np.exp(log_chance - log_chance.max())
    return floats(np.interp(levels, (chance.cumsum() - chance / 2) / chance.sum(), hours))


def _shares(mean: float, weight: float, levels: Floats) -> Floats:
    """Return quantiles of the beta law with this mean, which rests on `weight` observations."""
    return floats(special.betaincinv(mean * weight, (1 - mean) * weight, levels))


def _shares_never_seen(failures: int, levels: Floats) -> Floats:
    """Return quantiles of the share caught, after so many failures and no catch.

    The prior gives even odds that the inspections cannot see wear at all (a share of zero), or that
    they can and have been unlucky so far.
    """
    odds = special.beta(0.5, failures + 0.5) / special.beta(0.5, 0.5)
    among_unlucky = np.maximum(levels * (1 + odds) - 1, 0) / odds
    return _shares(0.5 / (failures + 1), failures + 1, among_unlucky)


@cache
def _levels(dimension: int) -> Floats:
    """Return `DRAWS` evenly spaced probabilities, shuffled in a fixed order for each dimension.

    Together the dimensions form a Latin hypercube sample.
    """
    return floats((np.random.default_rng(dimension).permutation(DRAWS) + 0.5) / DRAWS)
