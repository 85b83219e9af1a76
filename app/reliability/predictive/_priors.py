"""Priors on a lifetime distribution ("law"): its family, spread and MTTF.

A candidate law is a family, a `location` and a `spread`: ln(life) = location + spread x Z, where Z
is the logarithm of a unit exponential (Weibull shape = 1 / spread) or a standard normal. For the
normal law the location is ln(mean) and the spread is sd / mean. Arrays of candidates have the axes
(..., family, candidate).

R is the survival function. docs/methods/uncertainty.md explains the choice of priors.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from app.reliability.laws import Floats, floats

FamilyName = Literal["exponential", "weibull", "lognormal", "normal"]

_LEAST_SPREAD, _MOST_SPREAD = 0.005, 8.0  # keep tied lives and wild ones from running away
_LARGEST_Z = 200.0  # exp(z) stays finite, and the likelihood is nil long before

MTTF_SCALE = 0.8  # of the wide logistic prior on ln(MTTF)
CENTRE_SHARE = 0.5  # of exposure / failures, which flatters parts that age: that prior's median
_UNLIKE_THE_PLANT = 0.03  # the chance that the plant's rates are no guide to a position's

_GUESS_SD = 0.5  # of ln(MTTF) about the planner's figure
_GUESS_IS_NO_GUIDE = 0.15

# The share of members that go their own way is learned; these are its values and their chances.
SHARE_APART = floats([0.01, 0.1, 0.5, 0.9])
LINES_APART_CHANCE = floats([0.25, 0.35, 0.25, 0.15])
POSITIONS_APART_CHANCE = floats([0.65, 0.22, 0.09, 0.04])


class FamilyPrior(NamedTuple):
    """A family of laws, its prior chance, and the lognormal prior on its spread."""

    name: FamilyName
    chance: float
    median_spread: float
    log_spread_sd: float


USUAL_FAMILIES = (
    FamilyPrior("exponential", 0.15, 1.0, 0.0),
    FamilyPrior("weibull", 0.50, 0.42, 0.6),
    FamilyPrior("lognormal", 0.35, 0.48, 0.6),
)


@dataclass(frozen=True)
class ShapePrior:
    """The prior on a law's family and spread. Weibull families come first.

    A candidate's `scatter` is the standard normal variable behind its spread.
    """

    families: tuple[FamilyPrior, ...]

    def __len__(self) -> int:
        return len(self.families)

    @cached_property
    def weibulls(self) -> int:
        """How many of the families are Weibull, the exponential included."""
        return sum(family.name in ("exponential", "weibull") for family in self.families)

    @cached_property
    def has_normal(self) -> bool:
        return self.families[-1].name == "normal"

    @cached_property
    def chance(self) -> Floats:
        return floats([[family.chance] for family in self.families])

    @cached_property
    def log_median(self) -> Floats:
        return np.log([[family.median_spread] for family in self.families])

    @cached_property
    def log_sd(self) -> Floats:
        return floats([[family.log_spread_sd] for family in self.families])

    def spread_of(self, scatter: Floats) -> Floats:
        """Turn `scatter` into a lognormal spread, smoothly bounded; 1 for the exponential."""
        free = np.exp(self.log_median + self.log_sd * np.minimum(np.maximum(scatter, -100), 100))
        spread = _LEAST_SPREAD + free / np.sqrt(1 + (free / _MOST_SPREAD) ** 2)
        if self.families[0].name == "exponential":
            spread[..., 0, :] = 1
        return floats(spread)

    def mean_offset(self, spread: Floats) -> Floats:
        """Give ln(MTTF) - location."""
        split = self.weibulls
        offset = spread * spread / 2
        offset[..., :split, :] = special.gammaln(1 + spread[..., :split, :])
        if self.has_normal:
            last = spread[..., -1, :]
            offset[..., -1, :] = np.log1p(
                last * np.exp(log_normal_density(1 / last)) / special.ndtr(1 / last)
            )
        return offset

    def log_survival(self, z: Floats, spread: Floats) -> Floats:
        """Give ln R at z = (ln(age) - location) / spread, on the axes (row, family, candidate)."""
        split = self.weibulls
        result = np.empty_like(z)
        result[:, :split] = weibull_log_survival(z[:, :split])
        result[:, split:] = bell_log_survival(z[:, split:], spread[:, split:], self.has_normal)
        return result

    def log_density(self, z: Floats, spread: Floats) -> Floats:
        """Give ln(density of z), on the same axes."""
        split = self.weibulls
        result = np.empty_like(z)
        capped = np.minimum(z[:, :split], _LARGEST_Z)
        result[:, :split] = capped - np.exp(capped)
        if self.has_normal:
            z, spread = z[:, split:], spread[:, split:]
            stretch = np.minimum(z * spread, _LARGEST_Z / 2) - special.log_ndtr(1 / spread)
            result[:, split:] = log_normal_density(_normal_deviate(z, spread)) + stretch
        else:
            result[:, split:] = log_normal_density(z[:, split:])
        return result


def weibull_log_survival(z: Floats) -> Floats:
    """Give ln R of a Weibull law at a standardised ln(age)."""
    return floats(-np.exp(np.minimum(z, _LARGEST_Z)))


def bell_log_survival(z: Floats, spread: Floats, is_normal: bool) -> Floats:
    """Give ln R of a lognormal law, or a truncated normal one, at a standardised ln(age)."""
    if is_normal:
        return floats(special.log_ndtr(-_normal_deviate(z, spread)) - special.log_ndtr(1 / spread))
    return floats(special.log_ndtr(-z))


def _normal_deviate(z: Floats, spread: Floats) -> Floats:
    """Turn a standardised ln(age) into (age - mean) / sd."""
    return floats(np.expm1(np.minimum(z * spread, _LARGEST_Z / 2)) / spread)


@dataclass(frozen=True)
class MttfPrior:
    """A logistic prior on ln(MTTF) for each record, on the axes (record, 1, 1).

    Where it is the plant's, a small share stays with the wide prior about `own_centre`.
    """

    centre: Floats
    scale: float = MTTF_SCALE
    own_centre: Floats | None = None

    def of(self, records: NDArray[np.intp]) -> "MttfPrior":
        """Pick the priors of these records."""
        own_centre = None if self.own_centre is None else self.own_centre[records]
        return MttfPrior(self.centre[records], self.scale, own_centre)

    def log_main_density(self, log_mttf: Floats) -> Floats:
        """Give ln(density) of the logistic part about `centre`."""
        return _log_logistic(log_mttf, self.centre, self.scale)

    def log_density(self, log_mttf: Floats) -> Floats:
        """Give ln(density) of the whole prior."""
        main = self.log_main_density(log_mttf)
        if self.own_centre is None:
            return main
        wide = _log_logistic(log_mttf, self.own_centre, MTTF_SCALE) + math.log(_UNLIKE_THE_PLANT)
        return floats(np.logaddexp(main + math.log1p(-_UNLIKE_THE_PLANT), wide))


def _log_logistic(x: Floats, centre: Floats | float, scale: float) -> Floats:
    return log_logistic_density((x - centre) / scale) - math.log(scale)


def log_logistic_density(x: Floats) -> Floats:
    """Give ln(density) of the standard logistic law."""
    distance = np.abs(x)
    return floats(-distance - 2 * np.log1p(np.exp(-distance)))


def log_normal_density(x: Floats) -> Floats:
    """Give ln(density) of the standard normal law."""
    return floats(-(x * x + math.log(2 * math.pi)) / 2)


def guess_factor(log_mttf: Floats, centre: Floats, expected_mttf: Floats) -> Floats:
    """Return the factor that reweights candidates for the MTTF that the planner expects.

    It is a ratio of prior densities at `log_mttf`. The denominator is the wide logistic prior about
    `centre`, and the numerator mixes that with a normal prior about ln(`expected_mttf`).
    """
    near = log_normal_density((log_mttf - np.log(expected_mttf)) / _GUESS_SD)
    wide = _log_logistic(log_mttf, centre, MTTF_SCALE)
    ratio = np.exp(np.minimum(near - wide, 300)) / _GUESS_SD
    return floats(_GUESS_IS_NO_GUIDE + (1 - _GUESS_IS_NO_GUIDE) * ratio)
