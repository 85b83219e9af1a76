"""Prices a part's inspections at any age, all along a calendar, from one optimal schedule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, Limits
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message

_SHARES = np.linspace(0, 1, 32, endpoint=False)  # of each interval, at which the cost is tabulated
_SMOOTH_SHARES = _SHARES**2 * (3 - 2 * _SHARES)
_TAIL = np.append(0, np.geomspace(0.05, 1e4, 100))  # in intervals past the last inspection
_SPARE_INTERVALS = 3
_LEAST_LOG_SURVIVAL = -600.0


@dataclass(frozen=True, eq=False)
class NextInspection:
    """The best age for the next inspection, and what each of `ages` costs more than that."""

    best_age: float
    ages: Floats
    extra_costs: Floats


class InspectionPrices:
    """The cost of moving the next inspection, from whichever age the part was last seen working.

    For a part that worked at age s, inspecting at x and planning the rest at its best costs Cg (x +
    U(x) / R(s)), up to a constant. R is survival, and U(x) is the sum of R(t) (c + g) over the best
    intervals (t, t + g) from x on, with c = Ci / Cg. Ci is the cost of an inspection, and Cg that
    of an hour of hidden failure. The schedule gives U at its own ages. Between them dU = (c + g) dR
    - R dx, by the envelope theorem, with g interpolated.
    """

    def __init__(
        self, law: Law, costs: Costs, limits: Limits, *, survived: float, ages: Sequence[float]
    ) -> None:
        """Tabulate U from `ages`, the optimal schedule from `survived` on the same terms."""
        self._cost_per_hour, self._limits = costs.undetected_per_hour, limits
        self._knots = knots = np.append(survived, ages)
        gaps, cost_ratio = np.diff(knots), costs.inspection / costs.undetected_per_hour
        inside = (knots[:-1, None] + gaps[:, None] * _SHARES).ravel()
        self._ages = np.append(inside, knots[-1] + gaps[-1] * _TAIL)
        with np.errstate(all="ignore"):
            log_survival = law.log_survival(self._ages)
        if not log_survival[0] > _LEAST_LOG_SURVIVAL:
            reason = Message("rounds.outlived", "is far beyond any life under this law")
            raise ReliabilityError("survived", reason)
        self._survival = alive = np.exp(log_survival - log_survival[0])

        # The inspection after x moves from one of `ages` to the next with the cumulative hazard.
        hazard = np.minimum(log_survival[0] - log_survival, -_LEAST_LOG_SURVIVAL)
        following = np.interp(hazard, hazard[: len(inside) : len(_SHARES)], ages)
        gap = np.where(self._ages < knots[-2], following - self._ages, gaps[-1])
        falls = (cost_ratio + (gap[1:] + gap[:-1]) / 2) * -np.diff(alive)
        falls += (alive[1:] + alive[:-1]) / 2 * np.diff(self._ages)
        # Each interval's exact fall is known, so the error of its integral is spread over it.
        within = falls[: len(inside)].reshape(len(gaps), -1)
        error = alive[: len(inside) : len(_SHARES)] * (cost_ratio + gaps) - within.sum(axis=1)
        free = (gaps > (limits.min_interval or 0) * 1.001) & (
            gaps < (limits.max_interval or np.inf) * 0.999
        )
        within += error[:, None] * np.diff(
            np.where(free[:, None], _SMOOTH_SHARES, _SHARES), append=1
        )
        self._to_come = np.append(np.cumsum(falls[::-1])[::-1], 0)

    def covers(self, survived: float) -> bool:
        """Tell whether the schedule reaches far enough past this age to price from it."""
        last = self._knots[max(len(self._knots) - 1 - _SPARE_INTERVALS, 0)]
        return bool(self._knots[0] <= survived <= last)

    def next_inspection(self, survived: float) -> NextInspection:
        """Price the next inspection of a part that was last seen working at an age it `covers`."""
        first = max(int(self._ages.searchsorted(survived, "right")) - 1, 0)
        ages = self._ages[first:]
        hours = ages + self._to_come[first:] / np.interp(survived, self._ages, self._survival)
        best = self._knots[1] if survived == self._knots[0] else _lowest(ages, hours)
        shortest = self._limits.min_interval or (ages[1] - ages[0]) / 2
        best = min(max(best, survived + shortest), survived + (self._limits.max_interval or np.inf))
        extra = self._cost_per_hour * (hours - np.interp(best, ages, hours))
        return NextInspection(float(best), ages, floats(extra))


def _lowest(ages: Floats, values: Floats) -> float:
    """Find where a tabulated function is least, by a parabola through its three lowest points."""
    at = min(max(int(values.argmin()), 1), len(ages) - 2)
    x, y = ages[at - 1 : at + 2], values[at - 1 : at + 2]
    return float(np.interp(0, (y[1:] - y[:-1]) / (x[1:] - x[:-1]), (x[1:] + x[:-1]) / 2))
