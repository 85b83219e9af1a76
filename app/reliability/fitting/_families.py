"""The four lifetime distributions ("laws") that can be fitted, as location-scale families.

With y the age, or its logarithm, z = (y - location) / spread follows a standard law: the smallest
extreme value law for the exponential and the Weibull, the standard normal for the other two.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Floats, Law, Lognormal, Normal, Weibull
from app.reliability.messages import Listing, Message

# A function of z, with its first and second derivatives.
Curve: TypeAlias = tuple[Floats, Floats, Floats]

# Bounds on 1 / spread, which is the Weibull shape. A maximum beyond them counts as none.
FLATTEST = 0.02
STEEPEST = 10_000.0


def _extreme_cumulative_hazard(z: Floats) -> Curve:
    hazard = np.exp(z)
    return hazard, hazard, hazard


def _extreme_log_hazard(z: Floats) -> Curve:
    return z, np.ones_like(z), np.zeros_like(z)


def _extreme_left_tail(z: Floats) -> Curve:
    """Return -ln F(z) for the extreme value law far to the left, with its two derivatives."""
    return -z, -np.ones_like(z), np.zeros_like(z)


def _normal_hazard(z: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


def _normal_cumulative_hazard(z: Floats) -> Curve:
    """Return the standard normal cumulative hazard -ln(1 - F(z)), with its two derivatives."""
    hazard = _normal_hazard(z)
    return -special.log_ndtr(-z), hazard, hazard * (hazard - z)


def _normal_log_hazard(z: Floats) -> Curve:
    """Return the logarithm of the standard normal hazard, with its two derivatives."""
    hazard = _normal_hazard(z)
    log_hazard = -(z * z + math.log(2 * math.pi)) / 2 - special.log_ndtr(-z)
    return log_hazard, hazard - z, hazard * (hazard - z) - 1


def _normal_left_tail(z: Floats) -> Curve:
    """Return -ln F(z) for the standard normal law, with its two derivatives."""
    value, slope, curvature = _normal_cumulative_hazard(-z)
    return value, -slope, curvature


class Parameter(NamedTuple):
    """A law's parameter, as a function of the location or of the spread.

    `slope` is the size of that function's derivative, which converts standard errors.
    """

    name: str
    value: Callable[[float], float]
    slope: Callable[[float], float]


def _capped_exp(x: float) -> float:
    return math.exp(min(x, 700))


def _identity_parameter(name: str) -> Parameter:
    return Parameter(name, lambda x: x, lambda _: 1.0)


@dataclass(frozen=True)
class Family:
    """One kind of law in location-scale form, with the functions of z that its likelihood needs.

    `spread` is None where it is fixed at 1. `mttf` takes the location and the spread, and
    `logarithmic` says that y is the logarithm of the age.
    """

    law: Callable[..., Law]
    location: Parameter
    spread: Parameter | None
    mttf: Callable[[float, float], float]
    logarithmic: bool
    cumulative_hazard: Callable[[Floats], Curve]
    log_hazard: Callable[[Floats], Curve]
    left_tail: Callable[[Floats], Curve]  # -ln F, far to the left where F itself underflows

    @property
    def parameters(self) -> list[Parameter]:
        return [self.location, self.spread] if self.spread else [self.location]


def _weibull_mttf(location: float, spread: float) -> float:
    return _capped_exp(location + math.lgamma(1 + spread))


def _lognormal_mttf(location: float, spread: float) -> float:
    return _capped_exp(location + spread * spread / 2)


def _normal_mttf(location: float, spread: float) -> float:
    """Return the mean of the normal law truncated at zero."""
    return location + spread * float(_normal_hazard(np.asarray(-location / spread)))


_EXTREME = _extreme_cumulative_hazard, _extreme_log_hazard, _extreme_left_tail
_NORMAL = _normal_cumulative_hazard, _normal_log_hazard, _normal_left_tail
_SHAPE = Parameter("shape", lambda spread: 1 / spread, lambda spread: spread**-2)
_FAMILIES = {
    "exponential": Family(
        Exponential,
        Parameter("mean", _capped_exp, _capped_exp),
        None,
        _weibull_mttf,
        True,
        *_EXTREME,
    ),
    "weibull": Family(
        Weibull,
        Parameter("scale", _capped_exp, _capped_exp),
        _SHAPE,
        _weibull_mttf,
        True,
        *_EXTREME,
    ),
    "normal": Family(
        Normal,
        _identity_parameter("mean"),
        _identity_parameter("sd"),
        _normal_mttf,
        False,
        *_NORMAL,
    ),
    "lognormal": Family(
        Lognormal,
        _identity_parameter("mu"),
        _identity_parameter("sigma"),
        _lognormal_mttf,
        True,
        *_NORMAL,
    ),
}
LAW_NAMES = tuple(_FAMILIES)


def family_named(law_name: str) -> Family:
    """Look up a family of laws, refusing a name that cannot be fitted."""
    if law_name not in _FAMILIES:
        raise ReliabilityError(
            "law",
            Message(
                "fit.unknown_law",
                "cannot be fitted; choose one of {names}",
                names=Listing(LAW_NAMES),
            ),
        )
    return _FAMILIES[law_name]
