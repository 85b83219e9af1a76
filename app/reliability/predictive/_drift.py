"""How fast a plant's failure rates drift, which decides how much its old lives still count.

Each life is forecast from the earlier lives of its position, weighted by exp(-days ago / memory),
and the memory with the best forecasts wins (a prequential score). The forecasts use a Weibull law
with a gamma prior on its rate, which needs no integration.

A few dozen failures cannot show drift even where it is strong. Real plants do drift, so a plant
with so few gets the longest memory, unless its records are so old that much of them would fade.

A position is a place that holds one part, and an `Evidence` is its record of lives.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from app.reliability.laws import Floats, floats
from app.reliability.predictive._evidence import Evidence

_MEMORIES = (1500.0, 750.0, 375.0)
_CLEARLY_BETTER = 2.0  # in ln(likelihood)
_ENOUGH_TO_TELL = 100  # failures
_MOST_OF_THE_GAIN = 0.6
_LATEST_LIVES = 60
_SHAPES = floats([0.5, 0.7, 1, 1.5, 2.3, 3.5, 6])[:, None, None]
_PRIOR_LIVES = (0.3, 1.0, 3.0)


def memory_days(evidence: Sequence[Evidence]) -> float | None:
    """Find the memory that forecasts these positions' lives best; None if rates do not drift."""
    dated = [item for item in evidence if item.days_ago is not None and len(item.observations) > 1]
    if not dated:
        return None
    entry, end, failed, count, days_ago = _table(dated)
    unit = (count * (end - entry)).sum() / max((count * failed).sum(), 1)
    # Axes: shape, position, life.
    hazard = (end / unit) ** _SHAPES - (entry / unit) ** _SHAPES
    log_slope = np.log(_SHAPES) + (_SHAPES - 1) * np.log(end / unit)

    def score(memory: float) -> float:
        weight = np.exp(-np.minimum(days_ago / memory, 300))
        failures, exposure = (_before(count * column, weight) for column in (failed, hazard))
        scores = []
        for prior_lives in _PRIOR_LIVES:
            shape, rate = prior_lives + failures, prior_lives + exposure
            survived = -shape * np.log1p(hazard / rate)
            ended = np.log(shape / (rate + hazard)) + log_slope
            by_position = (count * (survived + failed * ended)).sum(axis=-1)
            scores.append(special.logsumexp(by_position, axis=0).sum())
        return float(max(scores))

    without = score(np.inf)
    gains = {memory: score(memory) - without for memory in _MEMORIES}
    best = max(gains.values())
    if best < _CLEARLY_BETTER:
        return _MEMORIES[0] if _is_young_and_small(evidence) else None
    # Bursts favour a short memory for the very next life, and plans look further ahead than that.
    return max(memory for memory, gain in gains.items() if gain >= _MOST_OF_THE_GAIN * best)


def _is_young_and_small(evidence: Sequence[Evidence]) -> bool:
    """Tell whether the failures are too few to show drift, and every life is within the memory."""
    dates = [item.days_ago for item in evidence if item.days_ago is not None]
    is_young = np.concatenate(dates).max() < _MEMORIES[0]
    return bool(is_young) and sum(item.failures for item in evidence) < _ENOUGH_TO_TELL


def _table(evidence: Sequence[Evidence]) -> Floats:
    """Return entry age, end age, failed, count and days ago, each indexed [position, life].

    Each position's latest lives are in order of time. Unused places have a count of 0.
    """
    width = min(max(len(item.observations) for item in evidence), _LATEST_LIVES)
    table = np.zeros((5, len(evidence), width))
    table[1] = 1
    for row, item in enumerate(evidence):
        lives, days_ago = item.observations, np.asarray(item.days_ago)
        end = np.where(lives.failed, lives.lower / 2 + lives.upper / 2, lives.lower)
        order = np.argsort(-days_ago, kind="stable")[-width:]
        columns = (lives.entry, np.maximum(end, 1e-9), lives.failed, lives.count, days_ago)
        table[:, row, : len(order)] = np.stack(columns)[:, order]
    return table


def _before(values: Floats, weight: Floats) -> Floats:
    """Return, for each life, the weighted sum of `values` over the position's earlier lives.

    Weights are relative to that of the life just before it.
    """
    sums = np.zeros_like(values)
    sums[..., 1:] = (np.cumsum(values * weight, axis=-1) / weight)[..., :-1]
    return sums
