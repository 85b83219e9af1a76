"""Hierarchical Bayesian pooling of the lives of positions that hold the same component.

A position is a place that holds one part, and a "law" is a lifetime distribution. `expected_mttf`
is the planner's own estimate, which shifts the prior.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from app.reliability._ranges import require_between
from app.reliability.laws import floats
from app.reliability.observations import Observations
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._beliefs import WantedPosition, posteriors_of
from app.reliability.predictive._early import without_early_failures
from app.reliability.predictive._evidence import LONGEST_AGE, Evidence, Indices, Records
from app.reliability.predictive._plant import PlantPrior
from app.reliability.predictive._posterior import Posterior
from app.reliability.predictive._priors import FamilyName, MttfPrior
from app.reliability.predictive._sharing import PoolLayout, Shares, each_alone, share_out

_RUNG = 0.25  # a centre taken from a guess is rounded to this, so like guesses share the work
_POSITIONS_AT_ONCE = 128  # enough to share the overhead, few enough for the cache


class _Centre(NamedTuple):
    """Where a pool's prior on ln(MTTF) lies: about its `own` centre, or about the plant's."""

    own: float
    plant: PlantPrior | None


@dataclass(frozen=True, slots=True)
class _Question:
    """A posterior that is wanted. With `as_one`, all the pool's lives count as one record."""

    pool: "Pool"
    index: int | None
    expected_mttf: float | None
    centre: _Centre
    as_one: bool

    @property
    def fit(self) -> tuple[_Centre, bool]:
        """The key under which the pool caches the fit that this posterior comes from."""
        return self.centre, self.as_one


class _Rows(NamedTuple):
    """A fit that may hold several pools, and the row at which one of them begins."""

    shares: Shares
    first: int


class Pool:
    """Positions with the same component, fitted together. Fits are lazy and cached.

    `prior` is what the rest of the plant has shown, and `family` fixes the family of the law.
    """

    def __init__(
        self,
        evidence: Sequence[Evidence],
        prior: PlantPrior | None = None,
        family: FamilyName | None = None,
    ) -> None:
        self._prior = prior or PlantPrior()
        self._shapes = self._prior.shapes(family)
        evidence, self.early = (evidence, None) if family else without_early_failures(evidence)
        line = _line_numbers(evidence)
        order = np.argsort(line, kind="stable")
        self._line, self._place = line[order], np.argsort(order)
        self._evidence: list[Evidence] = [
            evidence[index].faded(self._prior.memory_days) for index in order
        ]
        self._failures = math.fsum(item.failures for item in self._evidence)
        self._exposure = math.fsum(item.exposure for item in self._evidence)
        self._fits: dict[tuple[_Centre, bool], _Rows] = {}
        self._posteriors: dict[tuple[int | None, float | None], Posterior] = {}

    def posterior(self, index: int, expected_mttf: float | None = None) -> Posterior | None:
        """Return the posterior of the position at `index`; None with no data and no prior MTTF."""
        return self._posterior(index, expected_mttf)

    def overall(self, expected_mttf: float | None = None) -> Posterior | None:
        """Return the posterior of one law fitted to all the pool's lives; None as `posterior`."""
        return self._posterior(None, expected_mttf)

    @staticmethod
    def prepare(wanted: Iterable[tuple["Pool", int | None, float | None]]) -> None:
        """Compute and cache many posteriors at once, each given as (pool, index, expected MTTF).

        This only makes later calls faster. An index of None stands for `overall`.
        """
        questions = [
            _Question(pool, index, expected_mttf, centre, index is None or pool._is_one_record)
            for pool, index, expected_mttf in wanted
            if (index, expected_mttf) not in pool._posteriors
            and (centre := pool._centre(expected_mttf))
        ]
        Pool._fit(questions)
        by_shares = defaultdict(list)
        for question in questions:
            by_shares[question.pool._fits[question.fit].shares].append(question)
        for shares, asked in by_shares.items():
            for first in range(0, len(asked), _POSITIONS_AT_ONCE):
                batch = asked[first : first + _POSITIONS_AT_ONCE]
                found = posteriors_of(shares, [one.pool._position(one) for one in batch])
                for one, belief in zip(batch, found, strict=True):
                    one.pool._posteriors[one.index, one.expected_mttf] = belief

    def _posterior(self, index: int | None, expected_mttf: float | None) -> Posterior | None:
        if (index, expected_mttf) not in self._posteriors:
            Pool.prepare([(self, index, expected_mttf)])
        return self._posteriors.get((index, expected_mttf))

    @staticmethod
    def _fit(questions: Iterable[_Question]) -> None:
        """Compute and cache the missing fits, batching pools of the same priors and layout."""
        alike: dict[Hashable, list[list[_Question]]] = defaultdict(lambda: [[]])
        for one in {(one.pool, one.fit): one for one in questions}.values():
            if one.fit not in one.pool._fits:
                layout = None if one.as_one else PoolLayout.of(one.pool._line)
                batches = alike[one.pool._shapes, one.centre.plant, layout]
                if sum(len(other.pool._line) for other in batches[-1]) >= _POSITIONS_AT_ONCE:
                    batches.append([])
                batches[-1].append(one)
        for batch in chain.from_iterable(alike.values()):
            Pool._fit_together(batch)

    @staticmethod
    def _fit_together(questions: Sequence[_Question]) -> None:
        """Fit pools that have the same shapes, plant and layout, and keep each one's rows in it."""
        pools, as_one = [one.pool for one in questions], questions[0].as_one
        shapes, mttfs = pools[0]._shapes, _mttf_prior([one.centre for one in questions])
        evidence = [[pool._as_one] if as_one else pool._evidence for pool in pools]
        records = Records(list(chain.from_iterable(evidence)))
        if as_one:
            shares = each_alone(records, shapes, mttfs)
        else:
            shares = share_out(records, [pool._line for pool in pools], shapes, mttfs)
        for one, first in zip(questions, accumulate(map(len, evidence), initial=0), strict=False):
            one.pool._fits[one.fit] = _Rows(shares, first)

    def _position(self, question: _Question) -> WantedPosition:
        """Describe the requested position for `posteriors_of`, with its row in the cached fit."""
        place = self._fits[question.fit].first
        place += 0 if question.as_one else int(self._place[question.index])
        centre, has_failed = question.centre.own, self._failures > 0
        return WantedPosition(place, question.expected_mttf, centre, has_failed, self.early)

    @property
    def _is_one_record(self) -> bool:
        """Whether the pool is fitted as one record: it has one position, or no running time."""
        return not self._exposure or len(self._evidence) == 1

    def _centre(self, expected_mttf: float | None) -> _Centre | None:
        """Choose the centre of the prior on ln(MTTF); None if there is nothing to base it on.

        An `expected_mttf` takes the place of the plant's prior.
        """
        require_between(1 / LONGEST_AGE, LONGEST_AGE, expected_mttf=expected_mttf)
        plant = self._prior if self._prior.log_mttf is not None and not expected_mttf else None
        if not self._exposure:
            own = self._prior.log_mttf if expected_mttf is None else math.log(expected_mttf)
            return None if own is None else _Centre(own, plant)
        if self._failures:
            crude = self._exposure / max(self._failures, 1)
            return _Centre(math.log(max(priors.CENTRE_SHARE * crude, 1 / LONGEST_AGE)), plant)
        longest = max(item.longest for item in self._evidence)
        rungs = 0 if expected_mttf is None else round(math.log(expected_mttf / longest) / _RUNG)
        own = math.log(longest) + rungs * _RUNG
        # A short run with no failure is no sign of a short life.
        return _Centre(max(own, plant.log_mttf or own) if plant else own, plant)

    @cached_property
    def _as_one(self) -> Evidence:
        """All the pool's lives as one record."""
        if len(self._evidence) == 1:
            return self._evidence[0]
        lives = Observations.joined(item.observations for item in self._evidence)
        failures = math.fsum(item.unaged_failures for item in self._evidence)
        exposure = math.fsum(item.unaged_exposure for item in self._evidence)
        return Evidence(lives, failures, exposure)


def posterior(observations: Observations, expected_mttf: float | None = None) -> Posterior | None:
    """Return the posterior for one set of lives alone; None with no running time or estimate."""
    return Pool([Evidence(observations)]).posterior(0, expected_mttf)


def _mttf_prior(centres: Sequence[_Centre]) -> MttfPrior:
    """Make the prior on ln(MTTF) of records whose centres all have the same plant, or none."""
    own, plant = floats([centre.own for centre in centres])[:, None, None], centres[0].plant
    if plant is None or plant.log_mttf is None or plant.log_mttf_scale is None:
        return MttfPrior(own)
    return MttfPrior(np.full_like(own, plant.log_mttf), plant.log_mttf_scale, own)


def _line_numbers(evidence: Sequence[Evidence]) -> Indices:
    """Number the lines from 0; a position with no line is a line of its own."""
    numbers: dict[Hashable, int] = {}
    labels = (object() if item.group is None else item.group for item in evidence)
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=np.intp)
