"""Random problems, and slow but obvious ways to solve them."""

import numpy as np

from app.reliability.inspection import Costs, Limits
from app.reliability.laws import Histogram, Lognormal, Normal, Weibull
from app.reliability.predictive._table import PredictiveLaw

GAPPED = Histogram((0, 100, 200, 300, 400, 500, 600, 700), (0, 6, 35, 0, 0, 45, 7))


def two_humps(early=300.0, share=0.4, shape=5.0):
    ages = np.geomspace(20, 2200, 120)
    survival = share * Weibull(shape, early).survival(ages)
    survival += (1 - share) * Weibull(4, 1200).survival(ages)
    return PredictiveLaw(np.log(ages), np.log(-np.log(survival)))


def random_problem(seed):
    """A law, costs with Cg = 1, an age survived and limits."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 30, 8) * (rng.random(8) < 0.7) + np.eye(8)[5]
    law = [
        Weibull(rng.uniform(0.6, 6), 1000),
        Weibull(rng.uniform(0.6, 3), 1000, rng.uniform(0, 900)),
        Lognormal(6.5, rng.uniform(0.1, 1.1)),
        Normal(1000, 10 ** rng.uniform(1.2, 2.9)),
        Histogram(tuple(np.cumsum(rng.uniform(20, 300, 9))), tuple(counts)),
        two_humps(rng.uniform(150, 600), rng.uniform(0.1, 0.8), rng.uniform(2, 7)),
    ][seed % 6]
    fee = 10 ** rng.uniform(0, 3)
    survived = float(law.quantile(rng.uniform(0, 0.95))) if rng.random() < 0.4 else 0.0
    low, high = np.sort(np.sqrt(2000 * fee) * 10 ** rng.uniform(-0.5, 0.4, 2)).tolist()
    limits = [Limits(), Limits(), Limits(low), Limits(None, high), Limits(low, high)]
    return law, Costs(fee, 1), survived, limits[rng.integers(5)]


def summed_cost(law, costs, ages, survived=0.0):
    """The defining sum, term by term. `ages` must reach to where almost nothing survives."""
    ages = np.append(survived, ages)
    steps = costs.inspection + costs.undetected_per_hour * np.diff(ages)
    working = law.restricted_mean(ages[-1]) - law.restricted_mean(survived)
    total = law.survival(ages[:-1]) @ steps - costs.undetected_per_hour * working
    return float(total / law.survival(survived))


def brute_force(law, costs, survived, limits, points=2500):
    """The least cost over every schedule on an even grid, up to where 1 life in 1e7 is left."""
    last = float(law.age_at(law.log_survival(survived) - 16))
    ages = np.linspace(survived, last + 1.5 * (limits.min_interval or 0), points)
    survival, step = law.survival(ages), ages[1] - ages[0]
    nearest = max(int(np.ceil((limits.min_interval or 0) / step)), 1)
    furthest = int((limits.max_interval or 2 * ages[-1]) / step)
    cost = np.zeros(points)
    for now in np.flatnonzero(ages < last)[::-1]:
        then = slice(now + nearest, now + furthest + 1)
        steps = costs.inspection + costs.undetected_per_hour * (ages[then] - ages[now])
        cost[now] = np.min(survival[now] * steps + cost[then], initial=np.inf)
    working = law.restricted_mean(last) - law.restricted_mean(survived)
    return float((cost[0] - costs.undetected_per_hour * working) / survival[0])
