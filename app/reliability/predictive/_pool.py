"""Positions that hold the same component, and what each should believe."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats
from app.reliability.observations import Observations
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._evidence import LONGEST_AGE, Evidence, Indices, Records
from app.reliability.predictive._posterior import Mixture, Posterior
from app.reliability.predictive._sharing import Shares, Source, share_out

_NEGLIGIBLE = 1e-7  # a candidate with less posterior chance is dropped
_FARTHEST = 100.0  # bounds |ln(MTTF)|, far beyond any age accepted, so that figures stay finite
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
        self._overall: dict[float | None, Posterior] = {}

    def posterior(self, index: int, expected_mttf: float | None = None) -> Posterior | None:
        """What the position at `index` should believe; None when there is nothing to go on."""
        place = int(self._place[index])
        if not (self._failures and self._exposure):  # nothing yet tells one position from another
            return self.overall(expected_mttf)
        centre = self._centre(expected_mttf)
        return None if centre is None else _believe(self._shares, place, centre, expected_mttf)

    def overall(self, expected_mttf: float | None = None) -> Posterior | None:
        """The component as a whole: one law for every life in the pool."""
        centre = self._centre(expected_mttf)
        if centre is None:
            return None
        if expected_mttf not in self._overall:
            shares = share_out(self._as_one, _ONE_LINE, centre)
            self._overall[expected_mttf] = _believe(shares, 0, centre, expected_mttf)
        return self._overall[expected_mttf]

    def _centre(self, expected_mttf: float | None) -> float | None:
        """Where the wide prior on ln(MTTF) is centred."""
        if expected_mttf is not None and not 1 / LONGEST_AGE <= expected_mttf <= LONGEST_AGE:
            reason = f"must be from {1 / LONGEST_AGE:g} to {LONGEST_AGE:g}"
            raise ReliabilityError("expected_mttf", reason)
        if self._failures and self._exposure:
            return self._crude_log_mttf
        if expected_mttf is not None:
            return math.log(expected_mttf)
        return math.log(self._records.longest) if self._exposure else None

    @property
    def _crude_log_mttf(self) -> float:
        return math.log(max(self._exposure / max(self._failures, 1), 1 / LONGEST_AGE))

    @cached_property
    def _shares(self) -> Shares:
        return share_out(self._records, self._line, self._crude_log_mttf)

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


def _believe(shares: Shares, place: int, centre: float, expected_mttf: float | None) -> Posterior:
    sources = (shares.own, *shares.borrowed)
    columns = [_columns(source, place, centre, expected_mttf) for source in sources]
    weight, location, spread, log_mttf = np.concatenate(columns, axis=-1)
    kept = weight > _NEGLIGIBLE
    family, weight = np.nonzero(kept)[0], weight[kept]
    bounded = np.clip(log_mttf[kept], -_FARTHEST, _FARTHEST)
    location = location[kept] - log_mttf[kept] + bounded
    mixture = Mixture(family, location, spread[kept], bounded, weight / weight.sum())
    alone = float(shares.own.weight[place].sum()) if shares.borrowed else 0.0
    return Posterior(mixture, min(alone, 1.0), min(float(shares.line_differs[place]), 1.0))


def _columns(source: Source, place: int, centre: float, expected_mttf: float | None) -> Floats:
    """One position's weights and candidates from one source.

    The planner's figure moves weight within a source, never between sources: it is a guess about
    the component, and no sign that this position differs from its peers.
    """
    row, weight = source.row[place], source.weight[place]
    laws = source.laws
    if expected_mttf is not None and (chance := weight.sum()) > _NEGLIGIBLE:
        weight = weight * priors.guess_factor(laws.log_mttf[row], centre, expected_mttf)
        weight *= chance / weight.sum()
    return np.array((weight, laws.location[row], laws.spread[row], laws.log_mttf[row]))
