"""Forecasts the operating age at which a drifting measurement will reach its limit."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.reliability._ranges import require_chance
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message

_LEAST_FOR_A_CURVE = 5
_CLEARLY_BETTER = 2.0  # in log likelihood: the curve must be about seven times as likely
_ROUNDING = 1e-24  # of a variance, once the values are scaled to at most 1


@dataclass(frozen=True)
class LimitForecast:
    """The age at which the trend meets the limit. An end that the data leave open is None.

    `crossed` tells whether the latest reading is at or past the limit. `reason` explains any
    figure that is missing.
    """

    age_hours: float | None = None
    earliest_hours: float | None = None
    latest_hours: float | None = None
    model: Literal["linear", "exponential"] | None = None
    crossed: bool = False
    reason: Message | None = None


def forecast_limit(
    ages: ArrayLike, values: ArrayLike, limit: float, rising: bool = True, confidence: float = 0.9
) -> LimitForecast:
    """Forecast the age at which the readings of one life reach a limit.

    The trend is fitted by least squares, and the interval is Fieller's. `rising` says that the
    limit is an upper one. The trend is a straight line, or an exponential where the readings are
    positive and that is clearly the likelier.
    """
    x, y = floats(ages), floats(values)
    _check(x, y, limit)
    require_chance(confidence=confidence)
    towards = 1.0 if rising else -1.0
    crossed = bool(len(x) and (towards * y[x == x.max()] >= towards * limit).any())
    if len(np.unique(x)) < 2:
        return LimitForecast(
            crossed=crossed,
            reason=Message("trend.too_few", "A trend needs readings at two ages or more."),
        )
    curved = limit > 0 and _looks_exponential(x, y)
    if curved:
        y, limit = np.log(y), math.log(limit)
    forecast = _limit_crossing(_TrendLine.through(x, towards * y), towards * limit, confidence)
    return replace(forecast, model="exponential" if curved else "linear", crossed=crossed)


@dataclass(frozen=True)
class _TrendLine:
    """A least-squares line: y / y_unit = level + slope (x / x_unit - centre).

    The units keep every square finite. `spread` is the sum of squares of the scaled x about
    `centre`, and `variance` is that of the residuals.
    """

    count: int
    x_unit: float
    y_unit: float
    centre: float
    spread: float
    level: float
    slope: float
    variance: float

    @classmethod
    def through(cls, x: Floats, y: Floats) -> "_TrendLine":
        """Fit the line by least squares."""
        x_unit, y_unit = float(x.max()), float(np.abs(y).max()) or 1.0
        x, y = x / x_unit, y / y_unit
        centre, level = float(x.mean()), float(y.mean())
        spread = float((x - centre) @ (x - centre))
        slope = float((x - centre) @ (y - level)) / spread
        residuals = y - level - slope * (x - centre)
        variance = max(float(residuals @ residuals) / max(len(x) - 2, 1), _ROUNDING)
        return cls(
            count=len(x),
            x_unit=x_unit,
            y_unit=y_unit,
            centre=centre,
            spread=spread,
            level=level,
            slope=slope,
            variance=variance,
        )

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of the fit, up to a term that depends only on the count."""
        return -self.count * (math.log(self.variance) / 2 + math.log(self.y_unit))

    def age(self, offset: float) -> float | None:
        """Turn a scaled offset from the centre into an age; None if it is not finite."""
        age = (self.centre + offset) * self.x_unit
        return max(age, 0.0) if math.isfinite(age) else None


def _looks_exponential(x: Floats, y: Floats) -> bool:
    """Tell whether an exponential curve is clearly likelier than a straight line."""
    if len(x) < _LEAST_FOR_A_CURVE or y.min() <= 0 or y.min() == y.max():
        return False
    logs = np.log(y)
    curve = _TrendLine.through(x, logs).log_likelihood - float(logs.sum())  # the Jacobian of ln y
    return curve > _TrendLine.through(x, y).log_likelihood + _CLEARLY_BETTER


def _limit_crossing(line: _TrendLine, limit: float, confidence: float) -> LimitForecast:
    """Find the age at which the line meets the limit, with Fieller's confidence interval.

    The ends are the offsets u from the centre with (slope u - gap)^2 = t^2 s^2 (1 / n + u^2 / Sxx).
    Here gap is the limit less the line's level, t is Student's quantile, s^2 the residual variance,
    n the number of readings and Sxx the line's `spread`.
    """
    gap = limit / line.y_unit - line.level
    if line.count == 2:
        if line.slope <= 0:
            return LimitForecast(
                reason=Message("trend.two_away", "The two readings do not move towards the limit.")
            )
        reason = Message(
            "trend.two_only", "Two readings give a line but no measure of its error; take a third."
        )
        return LimitForecast(line.age(gap / line.slope), reason=reason)

    noise = float(special.stdtrit(line.count - 2, (1 + confidence) / 2)) ** 2 * line.variance
    clear_slope = line.slope * line.slope - noise / line.spread
    clear_gap = gap * gap - noise / line.count
    root = math.sqrt(max(noise * (gap * gap / line.spread + clear_slope / line.count), 0))
    if clear_slope <= 0:
        reach = line.slope * gap + root
        bounded = min(gap, clear_gap, reach) > 0 and line.variance > _ROUNDING
        earliest = line.age(clear_gap / reach) if bounded else None
        reason = Message(
            "trend.unclear", "The readings show no trend that stands out from their scatter."
        )
        return LimitForecast(earliest_hours=earliest, reason=reason)
    if line.slope < 0:
        return LimitForecast(
            reason=Message("trend.away", "The readings are not moving towards the limit.")
        )
    ends = [line.age((line.slope * gap + side * root) / clear_slope) for side in (-1, 1)]
    age = line.age(gap / line.slope)
    if age is None or None in ends:
        return LimitForecast(
            reason=Message("trend.too_far", "The limit is too far from the readings to date.")
        )
    return LimitForecast(age, ends[0], ends[1])


def _check(ages: Floats, values: Floats, limit: float) -> None:
    """Refuse ages, values or a limit that are not finite or do not match in number."""
    if ages.ndim != 1 or ages.shape != values.shape:
        raise ReliabilityError(
            "values", Message("trend.value_count", "give one value for each age")
        )
    if not (np.isfinite(ages) & (ages >= 0)).all():
        raise ReliabilityError("ages", Message("trend.bad_ages", "must be finite, zero or more"))
    if not np.isfinite(values).all():
        raise ReliabilityError(
            "values",
            Message("trend.bad_values", "must be finite; leave out a reading that is missing"),
        )
    if not math.isfinite(limit):
        raise ReliabilityError("limit", Message("trend.bad_limit", "must be a finite number"))
