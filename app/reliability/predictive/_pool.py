"""Positions that hold the same component, and what each should believe."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from app.reliability._ranges import require_between
from app.reliability.laws import Floats
from app.reliability.observations import Observations
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._evidence import LONGEST_AGE, Evidence, Indices, Records
from app.reliability.predictive._posterior import Mixture, Posterior
from app.reliability.predictive._sharing import LawSource, Shares, share_out

_NEGLIGIBLE = 2e-6  # a candidate with less posterior chance is dropped
_FARTHEST = 100.0  # bounds |ln(MTTF)|, far beyond any age accepted, so that figures stay finite
_RUNG = 0.25  # a centre taken from a guess is rounded to this, so like guesses share the work
_ONE_LINE = np.zeros(1, dtype=np.intp)


class Pool:
    """Peers that learn from one another. The shared work is done once, when first needed."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self._evidence = tuple(evidence)
        line = _line_numbers(self._evidence)
        order = np.argsort(line, kind="stable")
        self._line, self._place = line[order], np.argsort(order)
        self._records = Records([self._evidence[index] for index in order])
        self._failures = float(self._records.totals.failures.sum())
        self._exposure = float(self._records.totals.exposure.sum())
        self._apart: dict[float, Shares] = {}  # both by the centre of the prior
        self._together: dict[float, Shares] = {}

    def posterior(self, index: int, expected_mttf: float | None = None) -> Posterior | None:
        """What the position at `index` should believe; None when there is nothing to go on."""
        place = int(self._place[index])
        centre = self._centre(expected_mttf)
        if centre is None or not self._exposure:
            return self.overall(expected_mttf)
        if centre not in self._apart:
            self._apart[centre] = share_out(self._records, self._line, centre)
        return self._believe(self._apart[centre], place, centre, expected_mttf)

    def overall(self, expected_mttf: float | None = None) -> Posterior | None:
        """The component as a whole: one law for every life in the pool."""
        centre = self._centre(expected_mttf)
        if centre is None:
            return None
        if centre not in self._together:
            self._together[centre] = share_out(self._as_one, _ONE_LINE, centre)
        return self._believe(self._together[centre], 0, centre, expected_mttf)

    def _centre(self, expected_mttf: float | None) -> float | None:
        """Where the wide prior on ln(MTTF) is centred."""
        require_between(1 / LONGEST_AGE, LONGEST_AGE, expected_mttf=expected_mttf)
        if not self._exposure:
            return None if expected_mttf is None else math.log(expected_mttf)
        if self._failures:
            crude = self._exposure / max(self._failures, 1)
            return math.log(max(priors.CENTRE_SHARE * crude, 1 / LONGEST_AGE))
        longest = self._records.longest
        rungs = 0 if expected_mttf is None else round(math.log(expected_mttf / longest) / _RUNG)
        return math.log(longest) + rungs * _RUNG

    def _believe(
        self, shares: Shares, place: int, centre: float, expected_mttf: float | None
    ) -> Posterior:
        columns = [_columns(source, place) for source in (shares.own, *shares.borrowed)]
        if expected_mttf is not None:
            for weight, _, _, log_mttf in columns:
                chance = weight.sum()
                weight *= priors.guess_factor(log_mttf, centre, expected_mttf)
                # Once the component has failed anywhere, records alone decide who follows whom.
                if self._failures and chance > _NEGLIGIBLE:
                    weight *= chance / weight.sum()
        alone = float(shares.own.weight[place].sum()) if shares.borrowed else 0.0
        mixture = _mixture(*np.concatenate(columns, axis=-1))
        return Posterior(mixture, min(alone, 1.0), min(float(shares.line_differs[place]), 1.0))

    @cached_property
    def _as_one(self) -> Records:
        lives = Observations.joined(item.observations for item in self._evidence)
        failures = math.fsum(item.unaged_failures for item in self._evidence)
        exposure = math.fsum(item.unaged_exposure for item in self._evidence)
        return Records([Evidence(lives, failures, exposure)])


def posterior(observations: Observations, expected_mttf: float | None = None) -> Posterior | None:
    """What one set of lives, without peers, should make a planner believe."""
    return Pool([Evidence(observations)]).posterior(0, expected_mttf)


def _line_numbers(evidence: Sequence[Evidence]) -> Indices:
    numbers: dict[Hashable, int] = {}
    labels = (object() if item.group is None else item.group for item in evidence)
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=np.intp)


def _columns(source: LawSource, place: int) -> Floats:
    """A copy of one position's weights and candidates from one source."""
    row, laws = source.row[place], source.laws
    return np.array(
        (source.weight[place], laws.location[row], laws.spread[row], laws.log_mttf[row])
    )


def _mixture(weight: Floats, location: Floats, spread: Floats, log_mttf: Floats) -> Mixture:
    kept = weight > _NEGLIGIBLE * weight.sum()
    family, weight, log_mttf = kept.nonzero()[0], weight[kept], log_mttf[kept]
    bounded = log_mttf.clip(-_FARTHEST, _FARTHEST)
    location = location[kept] - log_mttf + bounded
    return Mixture(family, location, spread[kept], bounded, weight / weight.sum())
