"""Lifetime laws: the probability distributions of a life.

R is the survival function, F the distribution function and f the density. Ages t are in any one
unit; the service uses operating hours.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from app.reliability.errors import ReliabilityError, require_positive
from app.reliability.messages import Message

Floats: TypeAlias = NDArray[np.float64]

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_END_OF_BELL = 40.0  # in standard deviations: the normal density is 0 from here on
_LARGEST_LOG_MTTF = 230.0  # about 1e100: sums and products of such ages stay finite


def floats(values: ArrayLike) -> Floats:
    """Give the values as an array of 64-bit floats."""
    return np.asarray(values, dtype=np.float64)


class Law(ABC):
    """The distribution of a life. Every method takes a number or an array of any shape."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def mttf(self) -> float:
        """The mean life m, or mean time to failure."""

    @abstractmethod
    def log_survival(self, age: ArrayLike) -> Floats:
        """Return ln R(t), which stays exact far into the tail."""

    @abstractmethod
    def density(self, age: ArrayLike) -> Floats:
        """Return the density f(t)."""

    @abstractmethod
    def age_at(self, log_survival: ArrayLike) -> Floats:
        """Return the age at which ln R falls to a value: the inverse of `log_survival`."""

    @abstractmethod
    def restricted_mean(self, age: ArrayLike) -> Floats:
        """Return the integral of R from 0 to t: the mean of a life cut short at t."""

    def survival(self, age: ArrayLike) -> Floats:
        """Return R(t), the chance of lasting beyond each age."""
        return floats(np.exp(self.log_survival(age)))

    def cdf(self, age: ArrayLike) -> Floats:
        """Return F(t) = 1 - R(t), the chance of failing by each age."""
        return floats(-np.expm1(self.log_survival(age)))

    def hazard(self, age: ArrayLike) -> Floats:
        """Return the failure rate f(t) / R(t), which is infinite where nothing survives."""
        survival = self.survival(age)
        endless = np.full_like(survival, np.inf)
        return floats(np.divide(self.density(age), survival, out=endless, where=survival > 0))

    def quantile(self, share: ArrayLike) -> Floats:
        """Return the age by which `share` of the lives have ended."""
        with np.errstate(divide="ignore"):
            return self.age_at(np.log1p(-floats(share)))

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        """Draw random lives by inversion, so that two laws can share their random numbers."""
        return self.age_at(-rng.standard_exponential(size))


@dataclass(frozen=True)
class Exponential(Law):
    """No ageing: R(t) = exp(-t / mean)."""

    name: ClassVar[str] = "exponential"
    mean: float

    def __post_init__(self) -> None:
        require_positive(mean=self.mean)

    @property
    def mttf(self) -> float:
        return self.mean

    def log_survival(self, age: ArrayLike) -> Floats:
        return floats(-np.maximum(floats(age), 0) / self.mean)

    def density(self, age: ArrayLike) -> Floats:
        return floats(np.where(floats(age) < 0, 0, self.survival(age) / self.mean))

    def hazard(self, age: ArrayLike) -> Floats:
        return floats(np.where(floats(age) < 0, 0, 1 / self.mean))

    def age_at(self, log_survival: ArrayLike) -> Floats:
        return floats(np.abs(floats(log_survival)) * self.mean)

    def restricted_mean(self, age: ArrayLike) -> Floats:
        return floats(self.mean * self.cdf(age))


@dataclass(frozen=True)
class Weibull(Law):
    """R(t) = exp(-((t - location) / scale) ** shape); nothing fails before `location`."""

    name: ClassVar[str] = "weibull"
    shape: float
    scale: float
    location: float = 0.0

    def __post_init__(self) -> None:
        """Refuse parameters that are out of range, or that give no finite mean life."""
        require_positive(shape=self.shape, scale=self.scale)
        if not 0 <= self.location < math.inf:
            raise ReliabilityError(
                "location", Message("law.bad_location", "must be a finite age, zero or more")
            )
        if math.log(self.scale) + special.gammaln(1 + 1 / self.shape) > _LARGEST_LOG_MTTF:
            raise ReliabilityError(
                "shape",
                Message(
                    "law.no_finite_mean", "gives no finite mean life with this scale; raise it"
                ),
            )

    @property
    def mttf(self) -> float:
        return self.location + math.exp(math.log(self.scale) + math.lgamma(1 + 1 / self.shape))

    def _scaled(self, age: ArrayLike) -> Floats:
        return floats(np.maximum(floats(age) - self.location, 0) / self.scale)

    def log_survival(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats(-(self._scaled(age) ** self.shape))

    def hazard(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            rate = self.shape / self.scale * self._scaled(age) ** (self.shape - 1)
        return floats(np.where(floats(age) < self.location, 0, rate))

    def density(self, age: ArrayLike) -> Floats:
        survival = self.survival(age)
        return floats(np.where(survival > 0, self.hazard(age), 0) * survival)

    def age_at(self, log_survival: ArrayLike) -> Floats:
        return floats(self.location + self.scale * np.abs(floats(log_survival)) ** (1 / self.shape))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        hazard = -self.log_survival(age)
        past_location = (self.mttf - self.location) * special.gammainc(1 / self.shape, hazard)
        # Where the cumulative hazard underflows, R is 1 and the integral is the age itself.
        return floats(
            np.where(hazard > 1e-300, self.location + past_location, np.maximum(floats(age), 0))
        )


@dataclass(frozen=True)
class Normal(Law):
    """The normal law truncated at zero; `mean` and `sd` are those before truncation."""

    name: ClassVar[str] = "normal"
    mean: float
    sd: float

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, sd=self.sd)
        if self.mean > 1e100 * self.sd:  # the square of their ratio must stay finite
            raise ReliabilityError(
                "sd", Message("law.sd_too_small", "is as good as zero beside the mean; raise it")
            )

    @property
    def mass_below_zero(self) -> float:
        """The share that truncation removes."""
        return float(special.ndtr(-self.mean / self.sd))

    @property
    def mttf(self) -> float:
        return float(self._mean_beyond(0.0))

    def _z(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats((np.maximum(floats(age), 0) - self.mean) / self.sd)

    def _mean_beyond(self, age: ArrayLike) -> Floats:
        """Give the integral of R from each age to infinity."""
        z = np.minimum(self._z(age), _END_OF_BELL)
        loss = np.exp(-z * z / 2) / _ROOT_TWO_PI - z * special.ndtr(-z)
        return floats(self.sd * loss / (1 - self.mass_below_zero))

    def log_survival(self, age: ArrayLike) -> Floats:
        return floats(special.log_ndtr(-self._z(age)) - special.log_ndtr(self.mean / self.sd))

    def density(self, age: ArrayLike) -> Floats:
        z = np.minimum(self._z(age), _END_OF_BELL)
        bell = np.exp(-z * z / 2) / (_ROOT_TWO_PI * self.sd)
        return floats(np.where(floats(age) < 0, 0, bell / (1 - self.mass_below_zero)))

    def age_at(self, log_survival: ArrayLike) -> Floats:
        z = -special.ndtri_exp(floats(log_survival) + special.log_ndtr(self.mean / self.sd))
        return floats(np.maximum(self.mean + self.sd * z, 0))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        return floats(self.mttf - self._mean_beyond(age))


@dataclass(frozen=True)
class Lognormal(Law):
    """ln(life) is normal with mean `mu` and standard deviation `sigma`."""

    name: ClassVar[str] = "lognormal"
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)
        if not abs(self.mu) + self.sigma * self.sigma / 2 < _LARGEST_LOG_MTTF:
            raise ReliabilityError(
                "mu",
                Message(
                    "law.mu_too_large", "mu and sigma describe ln(life); these are far too large"
                ),
            )

    @property
    def mttf(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    def _z(self, age: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats((np.log(np.maximum(floats(age), 0)) - self.mu) / self.sigma)

    def log_survival(self, age: ArrayLike) -> Floats:
        return floats(special.log_ndtr(-self._z(age)))

    def density(self, age: ArrayLike) -> Floats:
        bell = np.exp(-(self._z(age) ** 2) / 2) / (_ROOT_TWO_PI * self.sigma)
        return floats(bell / np.where(floats(age) > 0, floats(age), 1))

    def age_at(self, log_survival: ArrayLike) -> Floats:
        return floats(np.exp(self.mu - self.sigma * special.ndtri_exp(floats(log_survival))))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        survival = self.survival(age)
        cut_short = np.where(survival > 0, np.maximum(floats(age), 0), 0) * survival
        return floats(self.mttf * special.ndtr(self._z(age) - self.sigma) + cut_short)


@dataclass(frozen=True)
class Histogram(Law):
    """Failures counted in bins of age, spread evenly within each bin."""

    name: ClassVar[str] = "histogram"
    edges: tuple[float, ...]
    counts: tuple[float, ...]

    def __post_init__(self) -> None:
        """Refuse edges that do not rise, and counts that are negative or all zero."""
        edges, counts = floats(self.edges), floats(self.counts)
        if len(edges) != len(counts) + 1:
            raise ReliabilityError(
                "edges", Message("law.edges_and_counts", "give one more edge than there are counts")
            )
        if not (np.isfinite(edges).all() and edges[0] >= 0 and (np.diff(edges) > 0).all()):
            raise ReliabilityError(
                "edges",
                Message("law.bad_edges", "must be finite, rise strictly and start at 0 or above"),
            )
        if not (np.isfinite(counts).all() and (counts >= 0).all() and counts.sum() > 0):
            raise ReliabilityError(
                "counts",
                Message("law.bad_counts", "must be zero or more, with at least one failure"),
            )

    @cached_property
    def _edges(self) -> Floats:
        return floats(self.edges)

    @cached_property
    def _surviving(self) -> Floats:
        """R at each edge."""
        left = np.append(np.cumsum(floats(self.counts)[::-1])[::-1], 0)
        return floats(left / left[0])

    def _bin(self, age: Floats) -> NDArray[np.intp]:
        """Find the bin of each age; ages outside the edges get the nearest."""
        found = np.searchsorted(self._edges, age, side="right") - 1
        return np.asarray(np.clip(found, 0, len(self.counts) - 1))

    @property
    def mttf(self) -> float:
        return float(self.restricted_mean(self.edges[-1]))

    def survival(self, age: ArrayLike) -> Floats:
        return floats(np.interp(floats(age), self._edges, self._surviving))

    def log_survival(self, age: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats(np.log(self.survival(age)))

    def density(self, age: ArrayLike) -> Floats:
        age = floats(age)
        heights = -np.diff(self._surviving) / np.diff(self._edges)
        inside = (age >= self.edges[0]) & (age < self.edges[-1])
        return floats(np.where(inside, heights[self._bin(age)], 0))

    def age_at(self, log_survival: ArrayLike) -> Floats:
        target = np.exp(floats(log_survival))
        filled = np.flatnonzero(np.diff(self._surviving))  # an empty bin holds no age
        reached = np.searchsorted(-self._surviving[filled + 1], -target)
        index = filled[np.minimum(reached, len(filled) - 1)]
        high, low = self._surviving[index], self._surviving[index + 1]
        width = np.diff(self._edges)[index]
        return floats(self._edges[index] + width * (high - target) / (high - low))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        age = floats(np.clip(floats(age), 0, self.edges[-1]))
        areas = np.diff(self._edges) * (self._surviving[:-1] + self._surviving[1:]) / 2
        at_edge = self.edges[0] + np.append(0, np.cumsum(areas))
        index = self._bin(age)
        rest = (age - self._edges[index]) * (self._surviving[index] + self.survival(age)) / 2
        return floats(at_edge[index] + rest)
