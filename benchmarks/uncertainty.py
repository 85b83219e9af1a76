"""What planning from a few lives costs, over a planner who knows the true law.

Lives are found failed at inspections 700 h apart, and watching ends, with a last look, between
2,000 and 16,000 h. Each planner turns the same lives into a law and follows its optimal schedule,
which is priced under the true law. Where no Weibull fits best, that planner takes exposure over
failures; with no failure, both rivals take the exposure. Figures are mean ± standard error.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from app.reliability.errors import ReliabilityError
from app.reliability.fitting import fit
from app.reliability.inspection import Costs, cost_of_ages, schedule
from app.reliability.laws import Exponential, Floats, Law, Lognormal, Weibull
from app.reliability.observations import Observations
from app.reliability.predictive import Evidence, Pool, Posterior, posterior
from benchmarks.measure import best_times, duration, print_table

SEED = 20261218
COSTS = Costs(inspection=1000, undetected_per_hour=100)
INSPECTED_EVERY = 700
TARGETS = {3: "12", 10: "4.5", 30: "2"}
MTTFS = 2500, 5000, 10000
HISTORIES = 40  # for each law, MTTF and number of lives
POOLS = 140
SCHEDULED = 80  # inspections; the last interval then repeats


def weibull(shape: float) -> Callable[[float], Law]:
    return lambda mttf: Weibull(shape, mttf / math.gamma(1 + 1 / shape))


def lognormal(sigma: float) -> Callable[[float], Law]:
    return lambda mttf: Lognormal(math.log(mttf) - sigma**2 / 2, sigma)


LAWS = {f"Weibull {shape}": weibull(shape) for shape in (1, 1.5, 2, 3, 4)} | {
    f"lognormal {sigma}": lognormal(sigma) for sigma in (0.4, 0.8)
}
PLANTS = {  # the MTTF on each line
    "alike": (5000, 5000, 5000, 5000),
    "one line 4 times longer": (10000, 2500, 2500, 2500),
    "one line 2 times longer": (10000, 5000, 5000, 5000),
    "each 25% above the next": (7000, 5600, 4480, 3584),
}


def observe(law: Law, lives: int, rng: np.random.Generator) -> Observations:
    life, watched = law.sample(rng, lives), rng.uniform(2000, 16000, lives)
    last_working = np.floor(life / INSPECTED_EVERY) * INSPECTED_EVERY
    found = np.minimum(last_working + INSPECTED_EVERY, watched)
    failed = life <= watched
    return Observations.of(np.where(failed, last_working, watched), np.where(failed, found, np.inf))


def mean_of_failure_ages(lives: Observations) -> Law:
    ended = lives.where(lives.failed)
    return Exponential(ended.exposure / ended.failures if len(ended) else lives.exposure)


def best_fit_weibull(lives: Observations) -> Law:
    try:
        return fit(lives, "weibull").law
    except ReliabilityError:
        return Exponential(lives.exposure / max(lives.failures, 1))


def holds(belief: Posterior, mttf: float) -> bool:
    low, high = belief.mttf_interval(0.9)
    return low <= mttf <= high


def trials(truth: Law, size: int, rng: np.random.Generator) -> list[list[float]]:
    """For each history: the excess cost of each planner, and whether the interval held."""
    least = schedule(truth, COSTS).expected_cost

    def excess(believed: Law) -> float:
        ages = schedule(believed, COSTS, count=SCHEDULED).ages
        return cost_of_ages(truth, COSTS, ages).expected_cost / least - 1

    rows = []
    for _ in range(HISTORIES):
        lives = observe(truth, size, rng)
        belief = posterior(lives)
        assert belief is not None
        believed = (mean_of_failure_ages(lives), best_fit_weibull(lives), belief.law)
        rows.append([*map(excess, believed), holds(belief, truth.mttf)])
    return rows


def percent(values: Floats | Sequence[float]) -> str:
    error = np.std(values, ddof=1) / math.sqrt(np.size(values))
    return f"{100 * np.mean(values):.1f} ± {100 * error:.1f}"


def report_lone_positions(rng: np.random.Generator) -> None:
    results = {  # axes: law, MTTF, history, figure
        size: np.array([[trials(law(mttf), size, rng) for mttf in MTTFS] for law in LAWS.values()])
        for size in TARGETS
    }
    planners = ["Mean of failure ages", "Best-fit Weibull", "Predictive"]
    print_table(
        ["Lives", *(f"{name}, % excess" for name in planners), "Target", "90% interval holds, %"],
        (
            [size, *(percent(got[..., n]) for n in range(3)), TARGETS[size], percent(got[..., 3])]
            for size, got in results.items()
        ),
    )
    cases: dict[str, tuple[slice | int, ...]] = {name: (n,) for n, name in enumerate(LAWS)}
    cases |= {f"MTTF {mttf} h": (slice(None), n) for n, mttf in enumerate(MTTFS)}
    print_table(
        ["True law", *(f"{size} lives: predictive % excess (interval holds)" for size in TARGETS)],
        (
            [name]
            + [
                f"{percent(got[case][..., 2])} ({got[case][..., 3].mean():.0%})"
                for got in results.values()
            ]
            for name, case in cases.items()
        ),
    )


def report_pools(rng: np.random.Generator) -> None:
    rows = []
    for (name, mttfs), per_line in product(PLANTS.items(), (1, 4)):
        held = []
        for law in list(LAWS.values()) * (POOLS // len(LAWS)):
            lines = [line for line in range(len(mttfs)) for _ in range(per_line)]
            pool = Pool([Evidence(observe(law(mttfs[n]), 5, rng), group=n) for n in lines])
            beliefs = (pool.posterior(line * per_line) for line in range(len(mttfs)))
            held.append([holds(b, mttf) for b, mttf in zip(beliefs, mttfs, strict=True) if b])
        first, others = np.array(held)[:, 0], np.array(held)[:, 1:].mean(axis=1)
        rows.append([name, per_line, percent(first), percent(others)])
    print_table(
        ["Four lines", "Positions a line, 5 lives each", "Holds on the first, %", "On the rest, %"],
        rows,
    )


def report_speed(rng: np.random.Generator) -> None:
    def replan(size: int) -> Callable[[], object]:
        lives = (observe(weibull(2)(5000), int(rng.integers(5, 31)), rng) for _ in range(size))
        evidence = [Evidence(each, group=n % 23) for n, each in enumerate(lives)]

        def laws() -> list[Law]:
            pool = Pool(evidence)
            Pool.prepare((pool, index, None) for index in range(size))
            return [belief.law for belief in map(pool.posterior, range(size)) if belief]

        return laws

    times = best_times({str(size): replan(size) for size in (1, 23, 2000)}, rounds=2)
    print_table(
        ["Positions in the pool", "From lives to the predictive law, for each position"],
        ([size, duration(seconds / int(size))] for size, seconds in times.items()),
    )


def main() -> None:
    reports = (report_lone_positions, report_pools, report_speed)
    for report, rng in zip(reports, np.random.default_rng(SEED).spawn(3), strict=True):
        report(rng)


if __name__ == "__main__":
    main()
