"""Lives for the fitting tests, and a likelihood written with scipy's own laws."""

import csv
from math import inf

import numpy as np
from scipy import stats

from app.reliability.observations import Observations
from tests.reference import reference_file


def rows_of(name):
    with reference_file(name).open(newline="") as file:
        return list(csv.DictReader(file))


def published(name):
    table = []
    for row in rows_of(f"{name}.csv"):
        age = float(row.get("hours") or row.get("time") or row["lower"])
        if row["event"] in ("Censored", "Right", "0", "0.0"):
            span = age, inf
        else:
            span = 0 if row["event"] == "Left" else age, float(row.get("upper", age))
        table.append((*span, float(row.get("entry", 0)), float(row.get("count", 1))))
    return Observations.of(*np.transpose(table))


def exact(failed, running=()):
    return Observations.of([*failed, *running], [*failed, *[inf] * len(running)])


def mixed(seed, size=40, intervals=True):
    """Exact, surviving, left- and interval-censored lives with counts, half entering late."""
    rng = np.random.default_rng(seed)
    ages = 1000 * rng.weibull(2.5, size)
    kind = rng.integers(4 if intervals else 2, size=size)
    lower = np.choose(kind, [ages, ages, 0.6 * ages, 0])
    upper = np.choose(kind, [ages, inf, 1.2 * ages, 1.5 * ages])
    entry = lower * rng.choice([0, 0.5], size)
    return Observations.of(lower, upper, entry, rng.integers(1, 4, size))


SCIPY_LAWS = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
}


def log_likelihood(lives, name, **parameters):
    """Parameters may be arrays whose last axis has length one."""
    law = SCIPY_LAWS[name](**parameters)

    def survival(age):
        return np.where(age > 0, law.sf(age), 1)

    with np.errstate(all="ignore"):
        between = survival(lives.lower) - survival(lives.upper)
        chance = np.where(lives.lower == lives.upper, law.pdf(lives.lower), between)
        return np.log(chance / survival(lives.entry)) @ lives.count
