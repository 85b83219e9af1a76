"""Forecasts demand during the lead time, from the units issued from stock in each past period.

A record is one part's issues per period. "Habits" are the forecasting model's hyperparameters.
"""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from app.reliability._ranges import require_amount, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message
from app.reliability.spares._demand import Demand

IssueRecord: TypeAlias = Sequence[float | None] | Floats

_MOST_ISSUED = 1e9
_AT_ONCE = 1e-30
_FAST = 4  # the store's usual rate fades out for a part issued this many times as fast
_LEARNED_RECORDS, _LEARNED_PERIODS = 3000, 60
_HELD_BACK = 12
_TRIAL_LEADS = 1, 3, 6
_LOG_SD = 1.5  # how far a store's habits are expected to lie from the defaults
_LOG_REACH = 6.0


@dataclass(frozen=True)
class IssueHabits:
    """The constants of the demand model, which a store's parts share.

    The defaults leave nearly all to a part's own record.

    A period's weight halves every `half_life` periods. The rate starts from `prior_units` issued
    at `usual_rate` a period. The variance over the mean starts from 1 + `burst`, worth
    `burst_weight` periods with an issue. `doubt` scales the variance of the estimated rate, and
    `drift` the variance added when recent use departs from the whole record's.
    """

    half_life: float = 12.0
    prior_units: float = 0.5
    usual_rate: float = 0.5
    burst: float = 0.5
    burst_weight: float = 1.0
    doubt: float = 1.0
    drift: float = 0.5

    def __post_init__(self) -> None:
        require_size(**asdict(self))


def issued_demand(
    issues: IssueRecord,
    lead_time_periods: float,
    lead_time_sd_periods: float = 0.0,
    habits: IssueHabits | None = None,
) -> Demand:
    """Forecast a negative binomial demand from issues per period, oldest first; None is missing."""
    require_amount(lead_time_periods=lead_time_periods, lead_time_sd_periods=lead_time_sd_periods)
    record = _checked(issues)
    if np.isnan(record).all():
        raise ReliabilityError(
            "issues",
            Message("spares.no_known_period", "give at least one period whose issues are known"),
        )
    if lead_time_periods < _AT_ONCE:
        return Demand.poisson(0)
    rates, dispersions = _IssueTable.of([record]).forecast(
        habits or IssueHabits(), lead_time_periods
    )
    late = rates[0] * lead_time_sd_periods**2 / lead_time_periods
    return Demand.bursty(float(rates[0] * lead_time_periods), float(dispersions[0] + late))


def learn_habits(records: Sequence[IssueRecord]) -> IssueHabits:
    """Fit the model's constants, so that earlier periods best forecast the last ones.

    The records are those of one store and end at the same period. With few, the defaults prevail.
    """
    spaced = records[:: len(records) // _LEARNED_RECORDS + 1]
    trials = _trials([_checked(record)[-_LEARNED_PERIODS:] for record in spaced])
    defaults = floats(astuple(IssueHabits()))

    def habits(shift: Floats) -> IssueHabits:
        return IssueHabits(*(defaults * np.exp(shift)).tolist())

    def penalised_misfit(shift: Floats) -> float:
        misfit = sum(_misfit(*trial, habits(shift)) for trial in trials) / max(len(trials), 1)
        return (misfit + float(shift @ shift) / (2 * _LOG_SD**2)) / (len(spaced) + 1)

    bounds = [(-_LOG_REACH, _LOG_REACH)] * len(defaults)
    start = np.zeros(len(defaults))
    return habits(
        optimize.minimize(penalised_misfit, start, bounds=bounds, options={"maxiter": 25}).x
    )


@dataclass(frozen=True, eq=False)
class _IssueTable:
    """The issues of several parts: a row for each, with its known periods newest first.

    `known` is 1 where a period has a figure, `dispersion` is each part's variance over its mean,
    and `bursts` counts its periods with an issue.
    """

    issues: Floats
    known: Floats
    mean: Floats
    dispersion: Floats
    bursts: Floats

    @classmethod
    def of(cls, records: Sequence[Floats]) -> "_IssueTable":
        """Lay out several parts' records as one table, with each one's mean and dispersion."""
        table = np.full((len(records), max(map(len, records))), np.nan)
        for row, record in zip(table, records, strict=True):
            kept = record[~np.isnan(record)][::-1]
            row[: len(kept)] = kept
        # Successive differences measure the bursts without mistaking a drift for them.
        jumps = np.nansum(np.diff(table) ** 2, axis=1)
        level = np.nansum(table[:, 1:] + table[:, :-1], axis=1)
        dispersion = np.divide(jumps, level, out=np.ones_like(level), where=level > 0)
        issues, known = np.nan_to_num(table), floats(~np.isnan(table))
        return cls(issues, known, np.nanmean(table, axis=1), dispersion, (issues > 0).sum(axis=1))

    def forecast(self, habits: IssueHabits, lead: float) -> tuple[Floats, Floats]:
        """Return the rate per period, and the variance over the mean of `lead` periods' demand."""
        weights = 0.5 ** (np.arange(self.issues.shape[1]) / habits.half_life)
        units, periods = self.issues @ weights, self.known @ weights
        recent = units / periods
        prior_periods = habits.prior_units / np.maximum(habits.usual_rate, recent / _FAST)
        rate = (units + habits.prior_units) / (periods + prior_periods)
        burst = self.bursts * self.dispersion + habits.burst_weight * (1 + habits.burst)
        burst = np.maximum(burst / (self.bursts + habits.burst_weight), 1)
        drift = habits.drift * (recent - self.mean) ** 2 / rate
        return rate, burst + lead * (burst * habits.doubt / periods + drift)


def _trials(records: Sequence[Floats]) -> list[tuple[_IssueTable, int, Floats]]:
    """Build backtests as (earlier periods, lead time in periods, demands that then followed)."""
    held = min(_HELD_BACK, max(map(len, records), default=0) // 3)
    trials = []
    for cut in {held, held * 3 // 2} - {0}:
        usable = [record for record in records if not np.isnan(record[:-cut]).all()]
        if not usable:
            continue
        past = _IssueTable.of([record[:-cut] for record in usable])
        later = floats([record[-cut:] for record in usable])
        for lead in (lead for lead in _TRIAL_LEADS if lead <= held):
            spans = later[:, : held // lead * lead].reshape(len(usable), -1, lead)
            trials.append((past, lead, spans.sum(axis=2)))
    return trials


def _misfit(past: _IssueTable, lead: int, demands: Floats, habits: IssueHabits) -> float:
    """Return minus the negative binomial log likelihood, for one lead time of each part."""
    rate, dispersion = (column[:, None] for column in past.forecast(habits, lead))
    size = rate * lead / (dispersion - 1)
    ways = special.gammaln(demands + size) - special.gammaln(size) - special.gammaln(demands + 1)
    chance = ways - size * np.log(dispersion) + demands * np.log1p(-1 / dispersion)
    return -float(np.nansum(chance)) / int(demands.shape[1])


def _checked(issues: IssueRecord) -> Floats:
    """Return a record as an array, and refuse negative or absurd issues."""
    record = np.array(issues, dtype=float)
    if record.ndim != 1 or (record < 0).any() or (record > _MOST_ISSUED).any():
        reason = Message(
            "spares.bad_issues",
            "must be units per period, from 0 to {most:g}; net out returns first",
            most=_MOST_ISSUED,
        )
        raise ReliabilityError("issues", reason)
    return record
