"""The time to plan the next inspection and its window, beside a shortest path over an even grid."""

from functools import partial

import numpy as np

from app.reliability.inspection import Costs, Limits, schedule
from app.reliability.laws import Histogram, Lognormal, Weibull
from app.reliability.observations import Observations
from app.reliability.predictive import posterior
from benchmarks.measure import best_times, duration, print_table
from tests.reliability.inspection.cases import brute_force

COSTS = Costs(inspection=200, undetected_per_hour=100)
SURVIVED = 1000.0


def main() -> None:
    weibull = Weibull(2, 5000)
    lives = weibull.sample(np.random.default_rng(1), 10)
    belief = posterior(Observations.of(lives, lives))
    assert belief is not None
    histogram = Histogram(tuple(range(0, 9001, 1000)), (0, 6, 15, 35, 28, 65, 45, 23, 7))
    cases = {
        "Weibull": (weibull, Limits()),
        "Lognormal": (Lognormal(8.3, 0.6), Limits()),
        "Predictive, 10 lives": (belief.law, Limits()),
        "The same, at most 150 h apart": (belief.law, Limits(max_interval=150)),
        "Histogram": (histogram, Limits()),
    }
    rows = []
    for name, (law, limits) in cases.items():
        ours = partial(schedule, law, COSTS, survived=SURVIVED, limits=limits, count=1)
        grid = partial(brute_force, law, COSTS, SURVIVED, limits, points=5000)
        times = best_times({"ours": ours, "grid": grid}, rounds=5, calls=3)
        ratio, excess = times["grid"] / times["ours"], grid() / ours().expected_cost - 1
        rows.append((name, *map(duration, times.values()), f"{ratio:.1f}", f"{excess:.3%}"))
    print_table(("Law", "Cadenza", "Grid of 5,000", "Times faster", "Extra cost of the grid"), rows)


if __name__ == "__main__":
    main()
