"""Everything that is believed before a life is seen. docs/methods/uncertainty.md explains it.

A candidate law is a family, a `location` and a `spread`: ln(life) = location + spread x Z, where Z
is the logarithm of a unit exponential (Weibull shape = 1 / spread) or a standard normal. Arrays of
candidates have the axes (..., family, candidate).
"""

import math

import numpy as np
from scipy import special

from app.reliability.laws import Floats, floats

EXPONENTIAL, WEIBULL, LOGNORMAL = range(3)
FAMILY_CHANCE = floats([[0.15], [0.50], [0.35]])

# `scatter` is the standard normal variable behind a candidate's spread.
_MEDIAN_SPREAD = floats([[1.0], [0.42], [0.48]])
_LOG_SPREAD_SD = 0.6
_LEAST_SPREAD, _MOST_SPREAD = 0.005, 8.0  # keep tied lives and wild ones from running away

MTTF_SCALE = 0.8  # of the logistic prior on ln(MTTF)
CENTRE_SHARE = 0.5  # of exposure / failures, which flatters parts that age: that prior's median

_GUESS_SD = 0.5  # of ln(MTTF) about the planner's figure
_GUESS_IS_NO_GUIDE = 0.15

# The share of members that go their own way is learned; these are its values and their chances.
SHARE_APART = floats([0.01, 0.1, 0.5, 0.9])
LINES_APART_CHANCE = floats([0.25, 0.35, 0.25, 0.15])
POSITIONS_APART_CHANCE = floats([0.65, 0.22, 0.09, 0.04])


def spread_of(scatter: Floats) -> Floats:
    """A lognormal variable bent softly into its bounds; always 1 for the exponential family."""
    free = _MEDIAN_SPREAD * np.exp(_LOG_SPREAD_SD * np.clip(scatter, -100, 100))
    spread = _LEAST_SPREAD + free / np.hypot(1, free / _MOST_SPREAD)
    spread[..., EXPONENTIAL, :] = 1
    return floats(spread)


def mean_offset(spread: Floats) -> Floats:
    """ln(MTTF) - location."""
    offset = spread * spread / 2
    offset[..., EXPONENTIAL, :] = 0
    offset[..., WEIBULL, :] = special.gammaln(1 + spread[..., WEIBULL, :])
    return offset


def log_logistic_density(x: Floats) -> Floats:
    distance = np.abs(x)
    return floats(-distance - 2 * np.log1p(np.exp(-distance)))


def log_normal_density(x: Floats) -> Floats:
    return floats(-(x * x + math.log(2 * math.pi)) / 2)


def log_mttf_density(log_mttf: Floats, centre: float) -> Floats:
    """The wide prior on ln(MTTF)."""
    return log_logistic_density((log_mttf - centre) / MTTF_SCALE) - math.log(MTTF_SCALE)


def guess_factor(log_mttf: Floats, centre: float, expected_mttf: float) -> Floats:
    """The prior on ln(MTTF) that holds the planner's figure, over the wide prior it replaces."""
    near = log_normal_density((log_mttf - math.log(expected_mttf)) / _GUESS_SD)
    ratio = np.exp(np.minimum(near - log_mttf_density(log_mttf, centre), 300)) / _GUESS_SD
    return floats(_GUESS_IS_NO_GUIDE + (1 - _GUESS_IS_NO_GUIDE) * ratio)
