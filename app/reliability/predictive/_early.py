"""Detects early failures, soon after a repair or a fitting, which would otherwise hide wear-out.

A pool is the positions that hold the same component. Two models of its lives are compared by their
Bayes factor on a coarse grid: one Weibull law of any shape, or a Weibull law that wears out mixed
with a share of short exponential lives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from app.reliability.laws import Floats, floats
from app.reliability.observations import Observations
from app.reliability.predictive._evidence import Evidence

_FEWEST_FAILURES = 6
_SHORT = 0.25  # of the typical life: only failures before this suggest a second kind
_PRIOR_ODDS = 0.1
_PEER_LIVES = 2.0  # what the pool's typical life counts for in a position's own
_BINS_PER_E = 6.0  # ages are rounded to this many steps for each factor of e

# Ages, scales and early means are in units of the position's typical life.
_SHAPES = floats([0.4, 0.55, 0.75, 1, 1.3, 1.7, 2.3, 3.1, 4.5, 7])
_WEARING = slice(5, None)
_SCALES = np.geomspace(0.55, 2.6, 14)
_SHARES = floats([0.05, 0.12, 0.22, 0.35, 0.5])
_EARLY_MEANS = floats([0.003, 0.012, 0.04, 0.11])


@dataclass(frozen=True)
class EarlyFailures:
    """The `share` of lives that end early, after an exponential time with this `mean`."""

    share: float
    mean: float

    def mttf_with(self, main_mttf: Floats) -> Floats:
        """Give the mean of all lives, from that of the lives that do not end early."""
        return self.share * self.mean + (1 - self.share) * main_mttf

    def log_survival_with(self, main_log_survival: Floats, age: Floats) -> Floats:
        """Give ln R of all lives, from that of the lives that do not end early."""
        early = np.log(self.share) - age / self.mean
        return floats(np.logaddexp(early, np.log1p(-self.share) + main_log_survival))


def without_early_failures(
    evidence: Sequence[Evidence],
) -> tuple[Sequence[Evidence], EarlyFailures | None]:
    """Return the pool's evidence without its early failures, and their share and mean life.

    Each life's count is multiplied by the chance that it is not an early one. Without clear signs
    of early failures, return the evidence unchanged and None.
    """
    if sum(item.failures for item in evidence) < _FEWEST_FAILURES:  # most pools, at little cost
        return evidence, None
    lives = Observations.joined(item.observations for item in evidence)
    sizes = [len(item.observations) for item in evidence]
    from_new = lives.entry == 0
    counts = lives.count * from_new
    failures = counts * lives.failed
    if failures.sum() < _FEWEST_FAILURES:
        return evidence, None
    ends = np.where(lives.failed, lives.lower / 2 + lives.upper / 2, lives.lower)
    owner = np.repeat(np.arange(len(evidence)), sizes)
    pooled = counts @ ends / failures.sum()
    typical = (np.bincount(owner, counts * ends) + _PEER_LIVES * pooled) / (
        np.bincount(owner, failures) + _PEER_LIVES
    )
    lower, upper = lives.lower / typical[owner], lives.upper / typical[owner]
    if not 2 <= failures @ (upper < _SHORT) <= failures.sum() - 3:
        return evidence, None
    chances = _early_chances(lower[from_new], upper[from_new], counts[from_new])
    if chances is None:
        return evidence, None
    early = np.zeros(len(lives))
    early[from_new] = chances
    ended_early = float(failures @ early)
    if ended_early < 1:
        return evidence, None
    # As for any exponential law, the mean is the time run over the failures; one is kept back.
    mean = float((counts * early) @ ends) / max(ended_early - 1, ended_early / 2)
    found = EarlyFailures(float(counts @ early / (counts.sum() + 1)), mean)
    kept = np.split(lives.count * (1 - early), np.cumsum(sizes)[:-1])
    return [
        replace(item, observations=replace(item.observations, count=count))
        for item, count in zip(evidence, kept, strict=True)
    ], found


def _early_chances(lower: Floats, upper: Floats, counts: Floats) -> Floats | None:
    """Give each life's chance of being an early one; None if one law explains the lives better."""
    with np.errstate(divide="ignore"):
        steps = np.log(np.stack((lower, upper))) * _BINS_PER_E
    steps = np.clip(steps, -100, 100)
    first = np.where(np.isinf(upper), np.round(steps[0]), np.floor(steps[0]))
    last = np.maximum(np.floor(steps[1]) + 1, first + 1)
    _, row, bin_of = np.unique(first * 1000 + last, return_index=True, return_inverse=True)
    weights = np.bincount(bin_of, counts)
    edges = np.exp(np.stack((first[row], last[row])) / _BINS_PER_E)

    # Axes: share, early mean, shape, scale, bin of lives.
    survival = np.exp(-((edges[:, None, None] / _SCALES[:, None]) ** _SHAPES[:, None, None]))
    main = survival[0] - survival[1] + 1e-30
    alone = np.log(main) @ weights
    survival = np.exp(-edges[:, None] / _EARLY_MEANS[:, None])
    early = (_SHARES[:, None, None] * (survival[0] - survival[1]))[:, :, None, None]
    later = (1 - _SHARES)[:, None, None, None, None] * main[_WEARING]
    both = early.astype(np.float32) + later.astype(np.float32)  # several times quicker, and enough
    mixed = floats(np.log(both) @ weights.astype(np.float32))
    if _log_mean_exp(mixed) + np.log(_PRIOR_ODDS) < _log_mean_exp(alone):
        return None
    chances = np.tensordot(special.softmax(mixed), early / both, axes=4)
    return floats(np.minimum(chances[bin_of], 1))


def _log_mean_exp(values: Floats) -> float:
    top = values.max()
    return float(top + np.log(np.exp(values - top).mean()))
