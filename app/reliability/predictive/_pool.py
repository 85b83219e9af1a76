"""Positions that hold the same component, and what each should believe."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.reliability._ranges import require_between
from app.reliability.laws import Floats, floats
from app.reliability.observations import Observations
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._early import without_early_failures
from app.reliability.predictive._evidence import LONGEST_AGE, Evidence, Indices, Records
from app.reliability.predictive._mixture import Mixture
from app.reliability.predictive._plant import PlantPrior
from app.reliability.predictive._posterior import Posterior
from app.reliability.predictive._priors import FamilyName, MttfPrior, ShapePrior
from app.reliability.predictive._sharing import LawSource, Shares, each_alone, share_out

_NEGLIGIBLE = 2e-6  # a candidate with less posterior chance is dropped
_FARTHEST = 100.0  # bounds |ln(MTTF)|, far beyond any age accepted, so that figures stay finite
_RUNG = 0.25  # a centre taken from a guess is rounded to this, so like guesses share the work
_FITTED_AT_ONCE = 64  # lone positions: enough to share the overhead, few enough for the cache


class _Centre(NamedTuple):
    """Where a pool's prior on ln(MTTF) lies: about its `own` centre, or about the plant's."""

    own: float
    plant: PlantPrior | None


class Pool:
    """Peers that learn from one another. The shared work is done once, when first needed.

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
        self._apart: dict[_Centre, Shares] = {}
        self._together: dict[_Centre, Shares] = {}

    def posterior(self, index: int, expected_mttf: float | None = None) -> Posterior | None:
        """Give what the position at `index` should believe; None when there is nothing to go on."""
        place = int(self._place[index])
        centre = self._centre(expected_mttf)
        if centre is None or not self._exposure or len(self._evidence) == 1:
            return self.overall(expected_mttf)
        if centre not in self._apart:
            mttfs = _mttf_prior([centre])
            self._apart[centre] = share_out(self._records, self._line, self._shapes, mttfs)
        return self._believe(self._apart[centre], place, centre, expected_mttf)

    def overall(self, expected_mttf: float | None = None) -> Posterior | None:
        """Give the component as a whole: one law for every life in the pool."""
        centre = self._centre(expected_mttf)
        if centre is None:
            return None
        if centre not in self._together:
            Pool._fit_as_one([(self, centre)], self._shapes)
        return self._believe(self._together[centre], 0, centre, expected_mttf)

    @staticmethod
    def prepare(wanted: Iterable[tuple["Pool", float | None]]) -> None:
        """Do the work of many pools of one position, each with its expected MTTF, in arrays.

        Their posteriors are the same as without this, and come several times sooner.
        """
        alike = defaultdict(list)
        for pool, expected_mttf in wanted:
            if len(pool._evidence) == 1 and (centre := pool._centre(expected_mttf)):
                alike[pool._shapes, centre.plant].append((pool, centre))
        for (shapes, _), pools in alike.items():
            for first in range(0, len(pools), _FITTED_AT_ONCE):
                Pool._fit_as_one(pools[first : first + _FITTED_AT_ONCE], shapes)

    @staticmethod
    def _fit_as_one(pools: Sequence[tuple["Pool", _Centre]], shapes: ShapePrior) -> None:
        """Fit one law to all the lives of each pool, and keep it there."""
        records = Records([pool._as_one for pool, _ in pools])
        fits = each_alone(records, shapes, _mttf_prior([centre for _, centre in pools]))
        for (pool, centre), shares in zip(pools, fits, strict=True):
            pool._together[centre] = shares

    def _centre(self, expected_mttf: float | None) -> _Centre | None:
        """Place the prior on ln(MTTF). The planner's figure takes the place of the plant's."""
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

    def _believe(
        self, shares: Shares, place: int, centre: _Centre, expected_mttf: float | None
    ) -> Posterior:
        """Gather one position's candidates from all its sources, and weigh in the guess."""
        columns = [_columns(source, place) for source in (shares.own, *shares.borrowed)]
        if expected_mttf is not None:
            for weight, _, _, log_mttf in columns:
                chance = weight.sum()
                weight *= priors.guess_factor(log_mttf, centre.own, expected_mttf)
                # Once the component has failed anywhere, records alone decide who follows whom.
                if self._failures and chance > _NEGLIGIBLE:
                    weight *= chance / weight.sum()
        alone = float(shares.own.weight[place].sum()) if shares.borrowed else 0.0
        mixture = self._mixture(*np.concatenate(columns, axis=-1))
        return Posterior(mixture, min(alone, 1.0), min(float(shares.line_differs[place]), 1.0))

    def _mixture(
        self, weight: Floats, location: Floats, spread: Floats, log_mttf: Floats
    ) -> Mixture:
        """Keep the candidates that have a chance worth counting."""
        kept = weight > _NEGLIGIBLE * weight.sum()
        family, weight, log_mttf = kept.nonzero()[0], weight[kept], log_mttf[kept]
        bounded = log_mttf.clip(-_FARTHEST, _FARTHEST)
        return Mixture(
            shapes=self._shapes,
            family=family,
            location=location[kept] - log_mttf + bounded,
            spread=spread[kept],
            main_log_mttf=bounded,
            weight=weight / weight.sum(),
            early=self.early,
        )

    @cached_property
    def _records(self) -> Records:
        return Records(self._evidence)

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
    """Give what one set of lives, without peers, should make a planner believe."""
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


def _columns(source: LawSource, place: int) -> Floats:
    """Copy one position's weights and candidates from one source."""
    row, laws = source.row[place], source.laws
    return np.array(
        (source.weight[place], laws.location[row], laws.spread[row], laws.log_mttf[row])
    )
