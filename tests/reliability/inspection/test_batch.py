"""Schedules worked out together are those worked out singly, and the search is global."""

import numpy as np
import pytest

from app.reliability.inspection import (
    Costs,
    InspectionProblem,
    schedule,
    solve_together,
    whole_life,
)
from app.reliability.laws import Exponential, Histogram
from app.reliability.observations import Observations
from app.reliability.policies import replace_at_age
from app.reliability.predictive import posterior

FIGURES = ("expected_cost", "inspections_per_life", "mean_hidden_hours", "cost_per_hour")


def learned(lives):
    return posterior(Observations.of(lives, lives)).law


def test_a_batch_gives_each_part_its_own_schedule():
    rng = np.random.default_rng(0)
    problems = []
    for _ in range(80):
        law = learned(3000 * rng.weibull(rng.uniform(0.7, 6), rng.integers(1, 25)))
        costs = Costs(10 ** rng.uniform(-1, 5), 10 ** rng.uniform(0, 2))
        problems.append(InspectionProblem(law, costs, rng.choice([0, rng.uniform(0, 6000)])))
    law = problems[0].law
    unusual = [(Exponential(9), Costs(1, 1)), (law, Costs(1e15, 1e-9)), (law, Costs(1, 1), 1e9)]
    solved = solve_together([*problems, *(InspectionProblem(*problem) for problem in unusual)])
    assert solved[80:] == [None] * 3
    assert sum(map(bool, solved)) > 60
    for (law, costs, survived), together in zip(problems, solved, strict=False):
        if together is None:
            continue
        alone = schedule(law, costs, survived=survived, count=1)
        for name in (*FIGURES, "ages", "earliest", "latest"):
            expected = pytest.approx(getattr(alone, name), rel=1e-8)
            assert getattr(together.next_inspection, name) == expected
        assert together.next_inspection.warnings == alone.warnings
        if not survived:
            assert together.life.ages == pytest.approx(whole_life(law, costs).ages, rel=1e-8)


def with_early_failures():
    rng = np.random.default_rng(1)
    return learned(np.append(3000 * rng.weibull(3, 40), rng.exponential(48, 15)))


@pytest.mark.parametrize(
    "law", [with_early_failures(), Histogram((0, 90, 900, 1000, 2900, 3000), (3, 0, 2, 0, 6))]
)
def test_a_law_with_several_humps_gets_the_cheapest_of_all_schedules_and_ages(law):
    ages = np.linspace(0, float(law.quantile(1 - 1e-6)), 3000)
    survival = law.survival(ages)
    onward = np.zeros(len(ages))
    for i in range(len(ages) - 2, -1, -1):
        onward[i] = (survival[i] * (300 + 5 * (ages[i + 1 :] - ages[i])) + onward[i + 1 :]).min()
    found = schedule(law, Costs(300, 5)).expected_cost
    assert found == pytest.approx(onward[0] - 5 * law.mttf, rel=3e-3)
    per_hour = (10 - 9 * survival[1:]) / law.restricted_mean(ages[1:])
    assert replace_at_age(law, 1, 10).cost_per_hour == pytest.approx(per_hour.min(), rel=1e-3)
