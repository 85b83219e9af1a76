"""Demand during the lead time, by simulating the parts that are installed today.

A position is a place that holds a part, and a "change" is a replacement of that part. A "law" is a
lifetime distribution, and a "run" is one Monte Carlo replication.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.reliability._ranges import require_amount, require_between, require_share, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message
from app.reliability.spares._demand import Demand

_MOST_LIVES = 20_000  # in one run: the positions, and the changes expected of them
_MOST_CHANGES = 2_000  # of one position in one run
_LIVES_BUDGET = 2_000_000
_DRAWS_BUDGET = 20_000  # positions x posterior draws
_RUNS = 200, 20_000
_DRAWS = 20, 200
_CLOCK_POINTS = 1025
_TOO_BUSY = Message(
    "spares.too_many_changes",
    "too many changes in one lead time to simulate; size it from the record of issues",
)


@dataclass(frozen=True)
class Position:
    """A position that uses `quantity` units at each change.

    `laws` are equally likely posterior draws, or one known law. Give a component's positions their
    draws in the same order: what is unknown about the component is then unknown for all at once.
    `operating_hours(days)` gives the hours it will have run by each number of days from now.
    """

    laws: Sequence[Law]
    age_hours: float
    operating_hours: Callable[[Floats], ArrayLike]
    quantity: float = 1
    replace_at_age: float | None = None
    replace_in_days: Sequence[float] = ()
    replace_present_at_age: float | None = None
    """For the part now in place, where that differs from `replace_at_age`; may be infinite."""
    renewing_share: float = 1.0
    """The share of failures that take a new part. The others leave the part as old as it was."""

    def __post_init__(self) -> None:
        """Refuse a position with no law, or with ages, shares or dates out of range."""
        if not self.laws:
            raise ReliabilityError("laws", Message("spares.no_laws", "give at least one"))
        require_amount(age_hours=self.age_hours, quantity=self.quantity)
        require_between(1e-9, 1, renewing_share=self.renewing_share)
        if self.replace_at_age is not None:
            require_size(replace_at_age=self.replace_at_age)
        if not np.isfinite(floats(self.replace_in_days)).all():
            raise ReliabilityError(
                "replace_in_days",
                Message("spares.dates_not_finite", "must be finite; one that is past is due now"),
            )


@dataclass(frozen=True)
class RepairLoop:
    """Repairable spares: a removed unit is scrapped, or is in stock after `turnaround_days`."""

    turnaround_days: float
    scrap_share: float = 0.0

    def __post_init__(self) -> None:
        require_amount(turnaround_days=self.turnaround_days)
        require_share(scrap_share=self.scrap_share)


def installed_demand(
    positions: Sequence[Position],
    lead_time_days: float,
    lead_time_sd_days: float = 0.0,
    repair: RepairLoop | None = None,
    seed: int = 0,
) -> Demand:
    """Simulate failures and planned changes from the present ages, over a gamma lead time.

    With a repair loop, demand is what is away at once: the units scrapped during the lead time,
    and those sent for repair during its busiest span of one turnaround.
    """
    require_amount(lead_time_days=lead_time_days, lead_time_sd_days=lead_time_sd_days)
    if not positions:
        return Demand.poisson(0)
    rng = np.random.default_rng(seed)
    turnaround = repair.turnaround_days if repair else 0.0
    draws, runs = _simulation_size(positions, max(lead_time_days + lead_time_sd_days, turnaround))
    lead = _lead_times(rng, lead_time_days, lead_time_sd_days, runs)
    horizon = np.maximum(lead, turnaround)
    run, day, units = np.concatenate(
        [_changes(position, draws, horizon, rng) for position in positions], axis=1
    )
    index = run.astype(np.intp)
    needed = day <= lead[index]
    if repair:
        scrapped = rng.random(len(day)) < repair.scrap_share
        away = _busiest_span(day, units * ~scrapped, turnaround, lead_time_days)
        needed = np.where(scrapped, needed, away)
    return Demand.of_samples(np.bincount(index, units * needed, runs).round(6))


def _simulation_size(positions: Sequence[Position], days: float) -> tuple[int, int]:
    """Return (posterior draws, runs) within the computing budget; runs is a multiple of draws."""
    lives = 0.0
    for position in positions:
        typical = np.median([law.mttf for law in _evenly_spaced(position.laws, 5)])
        life = min(float(typical), position.replace_at_age or math.inf)
        planned = np.count_nonzero(floats(position.replace_in_days) <= days)
        lives += 1 + float(_hours_by_day(position, floats([0, days]))[-1]) / life + int(planned)
        if lives > _MOST_LIVES:
            raise ReliabilityError("positions", _TOO_BUSY)
    given = max(len(position.laws) for position in positions)
    draws = min(given, int(np.clip(_DRAWS_BUDGET / lives, *_DRAWS)))
    return draws, int(np.clip(_LIVES_BUDGET / lives, *_RUNS)) // draws * draws


def _evenly_spaced(laws: Sequence[Law], count: int) -> list[Law]:
    """Pick `count` of the draws, evenly spaced, so that lists of one length stay in step."""
    return [laws[(2 * i + 1) * len(laws) // (2 * count)] for i in range(count)]


def _lead_times(rng: np.random.Generator, mean: float, sd: float, runs: int) -> Floats:
    """Draw a gamma lead time for each run."""
    if not 1e-9 * mean < sd:
        return np.full(runs, float(mean))
    if sd > 10 * mean:
        raise ReliabilityError(
            "lead_time_sd_days",
            Message("spares.lead_time_too_variable", "must be at most ten times the lead time"),
        )
    return mean * rng.gamma((mean / sd) ** 2, (sd / mean) ** 2, runs)


def _hours_by_day(position: Position, days: Floats) -> Floats:
    """Return the position's cumulative operating hours at each of `days`, validated."""
    hours = floats(position.operating_hours(days))
    if hours.shape != days.shape or not (np.isfinite(hours) & (hours >= 0)).all():
        raise ReliabilityError(
            "operating_hours",
            Message(
                "spares.bad_operating_hours", "must give finite hours, 0 or more, for each day"
            ),
        )
    return np.maximum.accumulate(hours)


def _changes(position: Position, draws: int, horizon: Floats, rng: np.random.Generator) -> Floats:
    """Simulate the changes of part in one position, up to each run's `horizon` in days.

    The result has a column for each change, and three rows: the run, the day and the units used.
    """
    days = np.linspace(0, horizon.max(), _CLOCK_POINTS)
    hours = _hours_by_day(position, days)
    dates = np.append(np.unique(np.maximum(floats(position.replace_in_days), 0)), np.inf)
    run = np.arange(len(horizon))
    worked, dates_met = np.zeros(len(run)), np.zeros(len(run), np.intp)
    changes = []
    for life in _service_lives(position, draws, len(run), rng):
        worked = worked + life[run]
        worn_out = np.where(worked > 0, np.interp(worked, hours, days, right=np.inf), 0)
        planned = dates[dates_met] <= worn_out
        day = np.minimum(worn_out, dates[dates_met])
        worked = np.where(planned, np.interp(day, days, hours), worked)
        going = day <= horizon[run]
        run, worked, dates_met = run[going], worked[going], (dates_met + planned)[going]
        changes.append(np.stack((run, day[going], np.full(len(run), float(position.quantity)))))
        if not len(run):
            return np.concatenate(changes, axis=1)
    raise ReliabilityError("positions", _TOO_BUSY)


def _service_lives(
    position: Position, draws: int, runs: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield the hours left to the present part in each run, then the hours of each new one."""
    laws = _evenly_spaced(position.laws, draws) if len(position.laws) > 1 else position.laws
    each, age = runs // len(laws), position.age_hours
    limit = position.replace_at_age or math.inf
    share = position.renewing_share  # scales the hazard of a change (Brown and Proschan)
    hazard_to_go = rng.standard_exponential((len(laws), each)) / share
    with np.errstate(over="ignore"):
        spent = [law.log_survival(age) for law in laws]
        ends = floats(
            [
                law.age_at(so_far - to_go)
                for law, so_far, to_go in zip(laws, spent, hazard_to_go, strict=True)
            ]
        )
    ends[np.isinf(spent)] = age  # older than the law allows: it goes now
    present_limit = position.replace_present_at_age
    yield np.maximum(
        np.minimum(ends.ravel(), limit if present_limit is None else present_limit) - age, 0
    )
    drawn = 0
    while drawn < _MOST_CHANGES:
        block = min(max(drawn, 2), 64)
        lives = [_new_lives(law, share, rng, (block, each)) for law in laws]
        yield from np.minimum(np.hstack(lives), limit)
        drawn += block


def _new_lives(law: Law, share: float, rng: np.random.Generator, size: tuple[int, int]) -> Floats:
    """Draw the hours until a new part is replaced, if only `share` of failures replace it."""
    if share == 1:
        return law.sample(rng, size)
    with np.errstate(over="ignore"):
        return law.age_at(-rng.standard_exponential(size) / share)


def _busiest_span(day: Floats, units: Floats, span: float, lead: float) -> NDArray[np.bool_]:
    """Mark the changes that fall in the busiest `span` days of the lead time, over all runs."""
    order = np.argsort(day)
    days, before = day[order], np.append(0, np.cumsum(units[order]))
    starts = np.minimum(np.append(0, days), max(lead - span, 0))
    ends = np.searchsorted(days, starts + span, side="right")
    start = starts[np.argmax(before[ends] - before[np.searchsorted(days, starts)])]
    return np.asarray((day >= start) & (day <= start + span))
