"""The record of each position, and its likelihood under many candidate laws at once."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from app.reliability._ranges import require_between
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.observations import Observations
from app.reliability.predictive._priors import LOGNORMAL, log_normal_density

Indices: TypeAlias = NDArray[np.intp]

LONGEST_AGE = 1e30  # and its inverse the shortest: every law drawn then has a finite mean
_MOST_LIVES = 1e12
_BLOCK_ROWS = 128  # keeps the working arrays in the processor's cache
_LARGEST_Z = 200.0  # exp(z) stays finite, and the likelihood is nil long before
_AS_GOOD_AS_EXACT = 1e-7  # the relative width below which an interval is taken as an instant


@dataclass(frozen=True)
class Evidence:
    """What one position has shown.

    `unaged_failures` in `unaged_exposure` come from stretches whose age is unknown. They count at
    the constant rate 1 / MTTF, so they tell of the scale and never of ageing. Positions with equal
    `group` are on one line; one without a group is a line of its own.
    """

    observations: Observations
    unaged_failures: float = 0.0
    unaged_exposure: float = 0.0
    group: Hashable | None = None

    def __post_init__(self) -> None:
        require_between(0, _MOST_LIVES, unaged_failures=self.unaged_failures)
        require_between(0, LONGEST_AGE, unaged_exposure=self.unaged_exposure)


@dataclass(frozen=True)
class Candidates:
    """Laws in arrays with the axes (record, family, candidate)."""

    location: Floats
    spread: Floats
    log_mttf: Floats

    def of(self, records: Indices) -> "Candidates":
        return Candidates(self.location[records], self.spread[records], self.log_mttf[records])


@dataclass(frozen=True)
class Totals:
    """Sums for each record, enough to say roughly where its posterior lies."""

    failures: Floats
    exposure: Floats
    aged_failures: Floats
    log_failure_ages: Floats

    def by(self, group: Indices) -> "Totals":
        columns = (self.failures, self.exposure, self.aged_failures, self.log_failure_ages)
        return Totals(*(floats(np.bincount(group, column)) for column in columns))


class Records:
    """The evidence of several positions, laid out for quick likelihoods."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        size = len(evidence)
        lives = Observations.joined(item.observations for item in evidence)
        owner = np.repeat(np.arange(size), [len(item.observations) for item in evidence])
        self._unaged_failures = floats([item.unaged_failures for item in evidence])
        self._unaged_exposure = floats([item.unaged_exposure for item in evidence])
        end = np.where(lives.failed, lives.lower / 2 + lives.upper / 2, lives.lower)
        self.longest = float(max(end.max(initial=0), self._unaged_exposure.max(initial=0)))
        _require_in_range(self.longest, lives)

        def total(column: Floats) -> Floats:
            return floats(np.bincount(owner, lives.count * column, size))

        aged_failures = total(floats(lives.failed))
        self.totals = Totals(
            aged_failures + self._unaged_failures,
            total(end - lives.entry) + self._unaged_exposure,
            aged_failures,
            total(np.log(end, out=np.zeros_like(end), where=lives.failed & (end > 0))),
        )
        self._blocks = list(_blocks(lives, owner))

    def log_likelihood(self, laws: Candidates) -> Floats:
        """ln L of each record under each of its candidates, up to a constant for the record."""
        total = -self._unaged_failures[:, None, None] * laws.log_mttf
        if self._unaged_exposure.any():
            rate = np.exp(np.minimum(-laws.log_mttf, _LARGEST_Z))
            total -= self._unaged_exposure[:, None, None] * rate
        for block in self._blocks:
            total[block.owner[block.starts]] += block.log_likelihood(laws)
        return total


def _require_in_range(longest: float, lives: Observations) -> None:
    if longest > LONGEST_AGE or 0 < longest < 1 / LONGEST_AGE:
        reason = f"the longest age must be from {1 / LONGEST_AGE:g} to {LONGEST_AGE:g}"
        raise ReliabilityError("observations", f"{reason}; use another unit")
    if lives.count.max(initial=0) > _MOST_LIVES:
        raise ReliabilityError("observations", f"a count must be at most {_MOST_LIVES:g}")


def _log_survival(z: Floats) -> Floats:
    result = np.empty_like(z)
    result[:, :LOGNORMAL] = -np.exp(np.minimum(z[:, :LOGNORMAL], _LARGEST_Z))
    result[:, LOGNORMAL] = special.log_ndtr(-z[:, LOGNORMAL])
    return result


# Each kind of row gives its term from the standardised ln(lower), ln(upper / lower) and the spread.
_Term: TypeAlias = Callable[[Floats, Floats, Floats], Floats]


def _survived(z: Floats, width: Floats, spread: Floats) -> Floats:
    return _log_survival(z)


def _failed_at(z: Floats, width: Floats, spread: Floats) -> Floats:
    result = np.empty_like(z)
    capped = np.minimum(z[:, :LOGNORMAL], _LARGEST_Z)
    result[:, :LOGNORMAL] = capped - np.exp(capped)
    result[:, LOGNORMAL] = log_normal_density(z[:, LOGNORMAL])
    return floats(result - np.log(spread))


def _failed_within(z: Floats, width: Floats, spread: Floats) -> Floats:
    before = _log_survival(z)
    chance = -np.expm1(_log_survival(z + width / spread) - before)
    return floats(before + np.log(np.maximum(chance, 1e-300)))


def _failed_by(z: Floats, width: Floats, spread: Floats) -> Floats:
    """A life known only to have ended by an age, which `z` then stands for."""
    return floats(np.log(np.maximum(-np.expm1(_log_survival(z)), 1e-300)))


@dataclass(frozen=True)
class _Block:
    """Rows of one kind, in order of their owners. Ages are logarithms, in columns."""

    term: _Term
    owner: Indices
    starts: Indices
    age: Floats
    width: Floats
    entry: Floats | None
    count: Floats

    def log_likelihood(self, laws: Candidates) -> Floats:
        spread = laws.spread[self.owner]
        z = (self.age - laws.location[self.owner]) / spread
        if self.entry is None:
            terms = self.term(z, self.width, spread)
        else:
            z = np.minimum(z, _LARGEST_Z)  # before the entry is placed, or the two would cancel
            at_entry = _log_survival(z - (self.age - self.entry) / spread)
            terms = self.term(z, self.width, spread) - at_entry
        terms *= self.count
        return floats(np.add.reduceat(terms, self.starts))


def _blocks(lives: Observations, owner: Indices) -> Iterator[_Block]:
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
                yield _Block(
                    term,
                    owner[part],
                    np.flatnonzero(np.diff(owner[part], prepend=-1)),
                    age[column],
                    width[column],
                    entry[column] if late else None,
                    lives.count[column],
                )
