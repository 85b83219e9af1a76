"""Learning the plant's prior from its lives, by marginal likelihood (empirical Bayes).

A position is a place that holds one part, and a pool is the positions with the same component.
Nodes are the quadrature points over which a position's likelihood is integrated.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from app.reliability.laws import Floats, floats
from app.reliability.predictive._drift import memory_days
from app.reliability.predictive._early import without_early_failures
from app.reliability.predictive._evidence import Evidence, Records
from app.reliability.predictive._plant import PlantPrior
from app.reliability.predictive._priors import FamilyName, FamilyPrior, MttfPrior, ShapePrior
from app.reliability.predictive._quadrature import place_nodes

_FEWEST_POOLS = 3
_FEWEST_FAILURES = 5
_MANY_POOLS = _MANY_POSITIONS = 6
_MOST_ROUNDS = 6
_SETTLED = 0.9  # of a round's reach: a shorter step was not held back by it
_FIRST_SCALE = 0.5
_LEAST_CHANCE = 0.02  # of a family: a plant of one kind still has room for the other

# What is learned, in this order: for each family, ln(chance), ln(median spread) and the logarithm
# of the log deviation of the spread; then the centre of ln(MTTF), and ln(its scale). Each has a
# normal hyperprior, and bounds that keep the first family to no ageing and the second to wear-out.
_NAMES: tuple[FamilyName, ...] = ("weibull", "weibull", "lognormal")
_USUAL = np.log([0.8, 0.12, 0.08, 1.35, 0.42, 0.48, 0.2, 0.55, 0.55, 1, 0.3])
_DOUBT = floats([1.5, 1.5, 1.5, 0.25, 0.3, 0.3, 0.3, 0.3, 0.3, 1.5, 0.6])
_LOWEST = np.log([1e-4, 1e-4, 1e-4, 1.0, 0.15, 0.15, 0.12, 0.3, 0.3, 1e-4, 0.2])
_HIGHEST = np.log([1e2, 1e2, 1e2, 2.5, 0.7, 0.9, 0.35, 0.7, 0.7, 1e4, 1.5])


def learn_plant_prior(pools: Sequence[Sequence[Evidence]]) -> PlantPrior:
    """Learn the prior on rate and shape, and how fast rates drift, from the plant's pools.

    Learning needs six pools with running time, or at least five failures over three or more pools.
    Failing that, a plant with six positions that have run gets typical shapes, and a smaller one
    gets the default prior. The n positions of one pool are much alike, so together they count as
    sqrt(n).
    """
    pools = [kept for pool in pools if (kept := [item for item in pool if item.exposure > 0])]
    failures = [sum(item.failures for item in pool) for pool in pools]
    failed_pools = sum(count > 0 for count in failures)
    enough_failed = failed_pools >= _FEWEST_POOLS and sum(failures) >= _FEWEST_FAILURES
    if not (enough_failed or len(pools) >= _MANY_POOLS):
        is_plant = sum(map(len, pools)) >= _MANY_POSITIONS
        return PlantPrior(_rounded(_shapes(_USUAL).families)) if is_plant else PlantPrior()
    evidence = [item for pool in pools for item in without_early_failures(pool)[0]]
    say = floats([len(pool) ** -0.5 for pool in pools for _ in pool])
    memory = memory_days(evidence)
    records = Records([item.faded(memory) for item in evidence])
    totals = records.totals
    crude = totals.exposure.sum() / max(totals.failures.sum(), 0.5)
    origin = float(np.average(np.log((totals.exposure + crude) / (totals.failures + 1)), 0, say))
    learned = np.append(_USUAL[:10], math.log(_FIRST_SCALE))
    for _ in range(_MOST_ROUNDS):
        scale = math.exp(learned[10])
        centre = np.full((len(evidence), 1, 1), origin + learned[9])
        fit = _MarginalLikelihood(records, say, _shapes(learned), MttfPrior(centre, scale), origin)
        # Nodes serve only for priors near the one that laid them out, so each round stays near it.
        reach = np.concatenate(([10] * 3, np.exp(learned[6:9]), [0.3] * 3, [scale, 0.4]))
        bounds = optimize.Bounds(
            np.maximum(learned - reach, _LOWEST), np.minimum(learned + reach, _HIGHEST)
        )
        before, learned = (
            learned,
            optimize.minimize(
                fit.penalised_loss, learned, jac=True, bounds=bounds, options={"ftol": 1e-6}
            ).x,
        )
        if (np.abs(learned - before) < _SETTLED * reach).all():
            break
    # The centre is itself uncertain, which widens what to expect of one more position.
    scale = math.exp(learned[10]) * math.sqrt(1 + 2 / max(failed_pools, 1))
    return PlantPrior(
        families=_rounded(_shapes(learned).families),
        log_mttf=round(origin + float(learned[9]), 2),
        log_mttf_scale=round(scale, 2),
        memory_days=memory,
        informed=bool(enough_failed),
    )


def _shapes(learned: Floats) -> ShapePrior:
    """Build the prior on distribution family and spread from the vector of learned parameters."""
    chances = _LEAST_CHANCE + (1 - 3 * _LEAST_CHANCE) * special.softmax(learned[:3])
    columns = (chances.tolist(), np.exp(learned[3:6]).tolist(), np.exp(learned[6:9]).tolist())
    return ShapePrior(tuple(FamilyPrior(*row) for row in zip(_NAMES, *columns, strict=True)))


def _rounded(families: tuple[FamilyPrior, ...]) -> tuple[FamilyPrior, ...]:
    """Round the figures, so that one more report seldom alters every law in the plant."""
    return tuple(
        FamilyPrior(name, round(chance, 2), round(median, 2), round(deviation, 2))
        for name, chance, median, deviation in families
    )


class _MarginalLikelihood:
    """The marginal likelihood of the plant's lives, for priors near `shapes` and `mttfs`.

    The nodes are placed once, under that prior, and reweighted for others. `say` is each record's
    weight in the total, and ln(MTTF) is measured from `origin`.
    """

    def __init__(
        self, records: Records, say: Floats, shapes: ShapePrior, mttfs: MttfPrior, origin: float
    ) -> None:
        nodes = place_nodes(records.log_likelihood, records.totals, shapes, mttfs, coarse=True)
        self._say = say
        self._log_spread = shapes.log_median + shapes.log_sd * nodes.scatter
        self._log_mttf = nodes.laws.log_mttf - origin
        laid_under = np.log(shapes.chance / shapes.log_sd) - nodes.scatter**2 / 2
        laid_under += mttfs.log_density(nodes.laws.log_mttf)
        heights = records.log_likelihood(nodes.laws) + np.log(nodes.weight + 1e-300) - laid_under
        self._heights = heights - heights.max(axis=(1, 2), keepdims=True)

    def penalised_loss(self, learned: Floats) -> tuple[float, Floats]:
        """Give minus ln(marginal likelihood x hyperprior), and its gradient (Fisher's identity)."""
        log_chance = special.log_softmax(learned[:3])
        deviation, scale = np.exp(learned[6:9, None]), math.exp(learned[10])
        scatter = (self._log_spread - learned[3:6, None]) / deviation
        offset = np.clip((self._log_mttf - learned[9]) / scale, -300, 300)
        slope = np.tanh(offset / 2)  # the logistic density is (1 - slope ** 2) / 4
        weight = np.exp(self._heights + (log_chance - learned[6:9])[:, None] - scatter**2 / 2)
        weight *= 1 + 1e-12 - slope**2
        evidence = weight.sum(axis=(1, 2)) + 1e-300
        weight *= (self._say / evidence)[:, None, None]
        members, total = weight.sum(axis=(0, 2)), self._say.sum()
        by_scatter, by_slope = weight * scatter, weight * slope
        gradient = np.concatenate(
            (
                members - total * np.exp(log_chance),
                by_scatter.sum(axis=(0, 2)) / deviation[:, 0],
                (by_scatter * scatter).sum(axis=(0, 2)) - members,
                [by_slope.sum() / scale, (by_slope * offset).sum() - total],
            )
        )
        height = self._say @ np.log(evidence) - total * learned[10]
        surprise = (learned - _USUAL) / _DOUBT
        return float(surprise @ surprise / 2 - height), surprise / _DOUBT - gradient
