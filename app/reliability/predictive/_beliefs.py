"""Builds the posterior lifetime distribution of each requested position from its pool's fit.

A position is a place that holds one part, and a pool is the positions with the same component. The
fit (`Shares`) gives each position weighted candidate distributions ("laws") from up to three
sources: its own, its line's and the pool's. A "guess" is the MTTF that the planner expects.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.reliability.laws import Floats, floats
from app.reliability.predictive._averages import Averages
from app.reliability.predictive._early import EarlyFailures
from app.reliability.predictive._evidence import Indices
from app.reliability.predictive._mixture import Mixture
from app.reliability.predictive._posterior import Posterior
from app.reliability.predictive._priors import guess_factor
from app.reliability.predictive._sharing import LawSource, Shares

_NEGLIGIBLE = 2e-6  # a candidate with less posterior chance is dropped
_FARTHEST = 100.0  # bounds |ln(MTTF)|, far beyond any age accepted, so that figures stay finite


class WantedPosition(NamedTuple):
    """A position whose posterior is wanted, and what that needs to know of its pool."""

    place: int
    """Its row in the shares."""
    expected_mttf: float | None
    centre: float
    """Of the wide prior on ln(MTTF), under which the shares were worked out."""
    pool_has_failed: bool
    early: EarlyFailures | None


def posteriors_of(shares: Shares, positions: Sequence[WantedPosition]) -> list[Posterior]:
    """Gather each position's candidates from all its sources, and weigh in its expected MTTF."""
    places = np.array([position.place for position in positions])
    sources = [_columns(source, places) for source in (shares.own, *shares.borrowed)]
    alone = sources[0][0].sum(axis=(1, 2)) * bool(shares.borrowed)
    guessed = [row for row, position in enumerate(positions) if position.expected_mttf]
    for weight, _, _, log_mttf in sources if guessed else ():
        weight[guessed] = _with_guesses(
            weight[guessed], log_mttf[guessed], [positions[row] for row in guessed]
        )
    weight, location, spread, log_mttf = (
        np.concatenate(column, axis=-1) for column in zip(*sources, strict=True)
    )
    kept = weight > _NEGLIGIBLE * weight.sum(axis=(1, 2), keepdims=True)
    owner, family, _ = kept.nonzero()
    weight, spread, log_mttf = weight[kept], spread[kept], log_mttf[kept]
    weight /= np.bincount(owner, weight)[owner]
    bounded = log_mttf.clip(-_FARTHEST, _FARTHEST)
    location = location[kept] - log_mttf + bounded
    edges = owner.searchsorted(np.arange(len(positions) + 1)).tolist()
    mixtures = [
        Mixture(
            shapes=shares.own.laws.shapes,
            family=family[own],
            location=location[own],
            spread=spread[own],
            main_log_mttf=bounded[own],
            weight=weight[own],
            early=position.early,
        )
        for position, own in zip(positions, map(slice, edges, edges[1:]), strict=False)
    ]
    averages = Averages(mixtures)
    chances = np.minimum((alone, shares.line_differs[places]), 1).T.tolist()
    return [Posterior(averages, row, *differs) for row, differs in enumerate(chances)]


def _columns(source: LawSource, places: Indices) -> tuple[Floats, Floats, Floats, Floats]:
    """Return (weight, location, spread, ln MTTF) of one source's candidates, for rows `places`."""
    laws = source.laws.of(source.row[places])
    return source.weight[places], laws.location, laws.spread, laws.log_mttf


def _with_guesses(weight: Floats, log_mttf: Floats, positions: Sequence[WantedPosition]) -> Floats:
    """Reweigh one source's candidates by each position's expected MTTF."""
    columns = [(one.centre, one.expected_mttf or 0, one.pool_has_failed) for one in positions]
    centre, expected_mttf, has_failed = floats(columns).T[..., None, None]
    shifted = weight * guess_factor(log_mttf, centre, expected_mttf)
    before, after = (values.sum(axis=(1, 2), keepdims=True) for values in (weight, shifted))
    # Once the component has failed anywhere, the guess leaves each source's total weight alone.
    keeps_chance = (has_failed > 0) & (before > _NEGLIGIBLE)
    return floats(shifted * np.divide(before, after, out=np.ones_like(before), where=keeps_chance))
