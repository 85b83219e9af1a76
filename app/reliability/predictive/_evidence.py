"""The record of each position, and its likelihood under many candidate laws at once.

A position is a place that holds one part, and its record is the lives observed there. A candidate
law is a lifetime distribution with a location and a spread, and z = (ln(age) - location) / spread.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.reliability._ranges import require_between
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message
from app.reliability.observations import Observations
from app.reliability.predictive._priors import ShapePrior

Indices: TypeAlias = NDArray[np.intp]

LONGEST_AGE = 1e30  # and its inverse the shortest: every law drawn then has a finite mean
_MOST_LIVES = 1e12
_FAINTEST = 20.0  # in memories: a life any older counts no less
_SHORT_BESIDE_MEMORY = 0.15  # a life shorter than this share of the memory has one weight
_BLOCK_ROWS = 128  # keeps the working arrays in the processor's cache
_LARGEST_Z = 200.0  # exp(z) stays finite, and the likelihood is nil long before
_AS_GOOD_AS_EXACT = 1e-7  # the relative width below which an interval is taken as an instant


@dataclass(frozen=True)
class Evidence:
    """The failure history of one position.

    `unaged_failures` in `unaged_exposure` come from stretches whose age is unknown. They count at
    the constant rate 1 / MTTF, so they tell of the scale and never of ageing. Positions with equal
    `group` are on one line; one without a group is a line of its own. `days_ago` says
    how long ago the middle of each observation was; `unaged_days_ago` does for the unaged time.
    `days_long` says for how many days each observation lasted.
    """

    observations: Observations
    unaged_failures: float = 0.0
    unaged_exposure: float = 0.0
    group: Hashable | None = None
    days_ago: Floats | None = None
    unaged_days_ago: float = 0.0
    days_long: Floats | None = None

    def __post_init__(self) -> None:
        require_between(0, _MOST_LIVES, unaged_failures=self.unaged_failures)
        require_between(0, LONGEST_AGE, unaged_exposure=self.unaged_exposure)

    @cached_property
    def failures(self) -> float:
        return self.observations.failures + self.unaged_failures

    @cached_property
    def exposure(self) -> float:
        return self.observations.exposure + self.unaged_exposure

    @property
    def longest(self) -> float:
        """The greatest age known to have been reached, or the time run at an unknown age."""
        return max(float(self.observations.lower.max(initial=0)), self.unaged_exposure)

    def faded(self, memory_days: float | None) -> "Evidence":
        """Return a copy weighted by exp(-days ago / `memory_days`), or self if either is None."""
        if memory_days is None or self.days_ago is None:
            return self
        days_long = np.zeros_like(self.days_ago) if self.days_long is None else self.days_long
        lives = _faded(self.observations, self.days_ago / memory_days, days_long / memory_days)
        unaged = float(np.exp(-min(self.unaged_days_ago / memory_days, _FAINTEST)))
        return Evidence(
            lives, self.unaged_failures * unaged, self.unaged_exposure * unaged, self.group
        )


def _faded(lives: Observations, ago: Floats, length: Floats) -> Observations:
    """Weigh lives by exp(-time ago), given the time since their middles and their lengths.

    `ago` and `length` are in units of the memory, the time constant of the fading. A long life is
    not all equally old. The whole of it gets the weight of its start, and a second row brings its
    later part up to the weight of its end. The cut is placed so that the weighted running time is
    exact.
    """
    is_long = length > _SHORT_BESIDE_MEMORY
    half = is_long * length / 2
    at_start, at_end = np.exp(-np.clip((ago + half, ago - half), 0, _FAINTEST))
    whole = replace(lives, count=lives.count * at_start)
    if not is_long.any():
        return whole
    long, length = lives.where(is_long), length[is_long]
    cut = long.entry + (long.lower - long.entry) * (-1 / np.expm1(-length) - 1 / length)
    later = replace(long, entry=cut, count=long.count * (at_end - at_start)[is_long])
    return Observations.joined((whole, later))


@dataclass(frozen=True)
class Candidates:
    """Laws in arrays with the axes (record, family, candidate)."""

    shapes: ShapePrior
    location: Floats
    spread: Floats
    log_mttf: Floats

    def of(self, records: Indices | slice) -> "Candidates":
        """Pick the candidates of these records."""
        columns = (self.location, self.spread, self.log_mttf)
        return Candidates(self.shapes, *(column[records] for column in columns))


@dataclass(frozen=True)
class RecordTotals:
    """Sums for each record, enough to say roughly where its posterior lies."""

    failures: Floats
    exposure: Floats
    aged_failures: Floats
    log_failure_ages: Floats

    def by(self, group: Indices) -> "RecordTotals":
        """Add up the records of each group."""
        columns = (self.failures, self.exposure, self.aged_failures, self.log_failure_ages)
        return RecordTotals(*(floats(np.bincount(group, column)) for column in columns))


class Records:
    """The evidence of several positions, laid out for quick likelihoods."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        """Join the positions' lives, total each one's failures and exposure, and form blocks."""
        size = len(evidence)
        lives = Observations.joined(item.observations for item in evidence)
        owner = np.repeat(np.arange(size), [len(item.observations) for item in evidence])
        self._unaged_failures = floats([item.unaged_failures for item in evidence])
        self._unaged_exposure = floats([item.unaged_exposure for item in evidence])
        end = np.where(lives.failed, lives.lower / 2 + lives.upper / 2, lives.lower)
        _require_in_range(max(end.max(initial=0), self._unaged_exposure.max(initial=0)), lives)

        def total(column: Floats) -> Floats:
            return floats(np.bincount(owner, lives.count * column, size))

        aged_failures = total(floats(lives.failed))
        self.totals = RecordTotals(
            aged_failures + self._unaged_failures,
            total(end - lives.entry) + self._unaged_exposure,
            aged_failures,
            total(np.log(end, out=np.zeros_like(end), where=lives.failed & (end > 0))),
        )
        self._blocks = list(_blocks(lives, owner))
        self._exact_failures = np.zeros(size)
        for block in self._blocks:
            if block.term is _failed_at:
                self._exact_failures[block.owners] += block.counts.sum(axis=1)

    def log_likelihood(self, laws: Candidates) -> Floats:
        """Return ln L of each record under each candidate, up to a constant for the record."""
        total = -self._unaged_failures[:, None, None] * laws.log_mttf
        total -= self._exact_failures[:, None, None] * np.log(laws.spread)
        if self._unaged_exposure.any():
            rate = np.exp(np.minimum(-laws.log_mttf, _LARGEST_Z))
            total -= self._unaged_exposure[:, None, None] * rate
        for block in self._blocks:
            total[block.owners] += block.log_likelihood(laws)
        return total


def _require_in_range(longest: float, lives: Observations) -> None:
    """Refuse ages and counts too large or too small to keep the figures finite."""
    if longest > LONGEST_AGE or 0 < longest < 1 / LONGEST_AGE:
        reason = Message(
            "predictive.age_out_of_range",
            "the longest age must be from {least:g} to {most:g}; use another unit",
            least=1 / LONGEST_AGE,
            most=LONGEST_AGE,
        )
        raise ReliabilityError("observations", reason)
    if lives.count.max(initial=0) > _MOST_LIVES:
        reason = Message(
            "predictive.count_too_large", "a count must be at most {most:g}", most=_MOST_LIVES
        )
        raise ReliabilityError("observations", reason)


# Each kind of row gives its term from the standardised ln(lower), ln(upper / lower) and the spread.
_Term: TypeAlias = Callable[[ShapePrior, Floats, Floats, Floats], Floats]


def _survived(shapes: ShapePrior, z: Floats, width: Floats, spread: Floats) -> Floats:
    """Give the log-likelihood term of a right-censored life."""
    return shapes.log_survival(z, spread)


def _failed_at(shapes: ShapePrior, z: Floats, width: Floats, spread: Floats) -> Floats:
    """Give the term of an exact failure, less ln(spread), which is added once for the record."""
    return shapes.log_density(z, spread)


def _failed_within(shapes: ShapePrior, z: Floats, width: Floats, spread: Floats) -> Floats:
    """Give the term of a life known to have ended between two ages."""
    before = shapes.log_survival(z, spread)
    chance = -np.expm1(shapes.log_survival(z + width / spread, spread) - before)
    return floats(before + np.log(np.maximum(chance, 1e-300)))


def _failed_by(shapes: ShapePrior, z: Floats, width: Floats, spread: Floats) -> Floats:
    """Give the term of a life known only to have ended by an age, which `z` then stands for."""
    return floats(np.log(np.maximum(-np.expm1(shapes.log_survival(z, spread)), 1e-300)))


@dataclass(frozen=True)
class _Block:
    """Observations with one kind of censoring, evaluated together.

    `owner` is the record of each row, in rising order, and `owners` lists the distinct ones. `age`
    and `entry` are logarithms, and `width` is ln(upper / lower).
    """

    term: _Term
    owner: Indices
    owners: Indices
    age: Floats
    width: Floats
    entry: Floats | None
    counts: Floats
    """For each owner (rows), the count of each of the block's rows that is its own (columns)."""

    def log_likelihood(self, laws: Candidates) -> Floats:
        """Sum the rows' terms for each of their owners."""
        spread = laws.spread[self.owner]
        z = (self.age - laws.location[self.owner]) / spread
        if self.entry is None:
            terms = self.term(laws.shapes, z, self.width, spread)
        else:
            z = np.minimum(z, _LARGEST_Z)  # before the entry is placed, or the two would cancel
            at_entry = laws.shapes.log_survival(z - (self.age - self.entry) / spread, spread)
            terms = self.term(laws.shapes, z, self.width, spread) - at_entry
        sums = self.counts @ terms.reshape(len(terms), -1)
        return floats(sums.reshape(-1, *terms.shape[1:]))


def _blocks(lives: Observations, owner: Indices) -> Iterator[_Block]:
    """Group the lives by kind of censoring and by delayed entry, and yield them in blocks."""
    from_new = lives.lower == 0
    with np.errstate(divide="ignore"):
        age = np.log(np.where(from_new, lives.upper, lives.lower))
        entry = np.log(lives.entry)
    width = np.log(np.where(lives.failed, lives.upper, 1)) - age
    seen = lives.failed & ~from_new
    kinds = (
        (_survived, ~lives.failed & (lives.lower > lives.entry)),
        (_failed_at, seen & (width < _AS_GOOD_AS_EXACT)),
        (_failed_within, seen & (width >= _AS_GOOD_AS_EXACT)),
        (_failed_by, lives.failed & from_new),
    )
    for term, of_kind in kinds:
        for late in (False, True):
            rows = np.flatnonzero(of_kind & ((lives.entry > 0) == late))
            for first in range(0, len(rows), _BLOCK_ROWS):
                part = rows[first : first + _BLOCK_ROWS]
                column = part[:, None, None]
                owners = np.unique(owner[part])
                yield _Block(
                    term=term,
                    owner=owner[part],
                    owners=owners,
                    age=age[column],
                    width=width[column],
                    entry=entry[column] if late else None,
                    counts=(owners[:, None] == owner[part]) * lives.count[part],
                )
