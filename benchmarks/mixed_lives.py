"""What repeat repairs, early failures and a redesign cost a plan, over knowing the true law.

Five peers wear out by Weibull(2.5, 3000), round the clock for four years. In one case 30% of the
repairs fail again, after a lognormal time about 48 h; in one, 20% of the new parts fail within
their first 300 h; in one, a redesign halfway triples the lives. The law of the first peer gives
an inspection schedule and a replacement age, and each is priced under the true law of a next life.
"""

import math
from collections.abc import Callable

import numpy as np

from app.reliability.inspection import cost_of_ages, schedule
from app.reliability.laws import Floats, Histogram, Law, Lognormal, Weibull, floats
from app.reliability.observations import Observations
from app.reliability.policies import replace_at_age
from app.reliability.predictive import Evidence, Pool
from benchmarks.measure import print_table
from benchmarks.uncertainty import COSTS, SCHEDULED, percent

SEED = 20261220
RUNS = 60
PEERS = 5
HOURS = 4 * 8760
PREVENTIVE_COST, FAILURE_COST = 1, 5
WEARING, REDESIGNED = Weibull(2.5, 3000), Weibull(2.5, 9000)


def with_early_failures(share: float, early: Law) -> Law:
    """Mix early lives into the wear-out, as a fine histogram."""
    edges = np.concatenate((np.arange(0, 400, 4), np.arange(400, 9001, 40)))
    failed = share * early.cdf(edges) + (1 - share) * WEARING.cdf(edges)
    return Histogram(tuple(edges.tolist()), tuple(np.diff(failed).tolist()))


REPEATING = with_early_failures(0.3, Lognormal(math.log(48), 0.5))
FAILING_EARLY = with_early_failures(0.2, Histogram((0, 300), (1,)))
# The law of a life that begins at an hour, and the hour from which lives count.
CASES: dict[str, tuple[Callable[[float], Law], float]] = {
    "Wear-out alone": (lambda _: WEARING, 0),
    "30% repeat repairs": (lambda _: REPEATING, 0),
    "20% early failures": (lambda _: FAILING_EARLY, 0),
    "A redesign, not dated": (lambda hour: WEARING if hour < HOURS / 2 else REDESIGNED, 0),
    "A redesign, dated": (lambda hour: WEARING if hour < HOURS / 2 else REDESIGNED, HOURS / 2),
}


def history(law_at: Callable[[float], Law], since: float, rng: np.random.Generator) -> Evidence:
    """Run one position to the end, and keep the lives that began at `since` or later."""
    hour, lives = 0.0, []
    while hour < HOURS:
        life = float(law_at(hour).sample(rng, 1)[0])
        if hour >= since:
            lives.append((life, life) if hour + life < HOURS else (HOURS - hour, math.inf))
        hour += life
    return Evidence(Observations.of(*floats(lives).T), group="line")


def hourly_cost(law: Law, age: float | None) -> float:
    """Price replacing at an age, or never."""
    if age is None:
        return FAILURE_COST / law.mttf
    cost = PREVENTIVE_COST + (FAILURE_COST - PREVENTIVE_COST) * law.cdf(age)
    return float(cost / law.restricted_mean(age))


def trials(law_at: Callable[[float], Law], since: float, rng: np.random.Generator) -> Floats:
    """Give each run's two excess costs, and whether it never replaces and finds early failures."""
    truth, rows = law_at(HOURS), []
    least = schedule(truth, COSTS).expected_cost
    cheapest = hourly_cost(
        truth, replace_at_age(truth, PREVENTIVE_COST, FAILURE_COST).interval_hours
    )
    for _ in range(RUNS):
        belief = Pool([history(law_at, since, rng) for _ in range(PEERS)]).posterior(0)
        assert belief is not None
        ages = schedule(belief.law, COSTS, count=SCHEDULED).ages
        age = replace_at_age(belief.law, PREVENTIVE_COST, FAILURE_COST).interval_hours
        inspecting = cost_of_ages(truth, COSTS, ages).expected_cost / least - 1
        replacing = hourly_cost(truth, age) / cheapest - 1
        rows.append([inspecting, replacing, age is None, belief.early_failures is not None])
    return floats(rows)


def main() -> None:
    rng = np.random.default_rng(SEED)
    results = {name: trials(*case, rng).T for name, case in CASES.items()}
    print_table(
        ["Lives", "Inspection, % excess", "Replacement, % excess", "Never replaces", "Early found"],
        (
            [
                name,
                percent(inspecting),
                percent(replacing),
                f"{never.mean():.0%}",
                f"{found.mean():.0%}",
            ]
            for name, (inspecting, replacing, never, found) in results.items()
        ),
    )


if __name__ == "__main__":
    main()
