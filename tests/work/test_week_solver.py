"""The week's solver against brute force, and on a week too large for that."""

import itertools
import random
from collections import Counter

import pytest

from app.work.week.solver import Assignment, Choice, JobOptions, StopOption, WeekProblem, solve
from benchmarks.week import earliest_due_first, simulated_week


def small_week(seed):
    """Five jobs for three people in two crews, over two days with a paid and a free stop."""
    rng = random.Random(seed)
    stops = [
        StopOption(rng.uniform(0, 150), 480),
        StopOption(rng.uniform(0, 150), 300),
        StopOption(0, 200),
    ]
    jobs = []
    for _ in range(5):
        slots = [(0, 0), (1, 1), (1, 2)] if rng.random() < 0.5 else [(0, None), (1, None)]
        last_day = rng.choice([0, 1, None, None, None])
        choices = [Choice(None, rng.uniform(50, 300), None, int(last_day is not None))]
        choices += [
            Choice(day, rng.uniform(0, 100), stop, int(last_day is not None and day > last_day))
            for day, stop in slots
        ]
        people = rng.choice([[0, 1], [0, 1], [2], [0, 1, 2], [0]])
        jobs.append(JobOptions(rng.randrange(60, 400, 20), people, choices))
    minutes = [[rng.choice([0, 300, 420]) for _ in range(2)] for _ in range(3)]
    return WeekProblem(jobs, minutes, [0, 0, 1], stops)


def judged(problem, placements):
    """The week's breaches and cost; None if it breaks anyone's hours or a stop's length."""
    worked, stopped = Counter(), Counter()
    for job, (choice, person) in zip(problem.jobs, placements, strict=True):
        if choice.day is not None:
            assert person in job.people
            worked[person, choice.day] += job.minutes
        if choice.stop is not None:
            stopped[choice.stop] += job.minutes
    if any(total > problem.minutes[person][day] for (person, day), total in worked.items()):
        return None
    if any(total > problem.stops[stop].minutes for stop, total in stopped.items()):
        return None
    cost = sum(choice.cost for choice, _ in placements)
    cost += sum(problem.stops[stop].cost for stop in stopped)
    return sum(choice.breach for choice, _ in placements), cost


@pytest.mark.parametrize("seed", range(30))
def test_a_small_week_equals_brute_force(seed):
    problem = small_week(seed)
    ways = [
        [Assignment(job.choices[0])]
        + [
            Assignment(choice, person)
            for choice in job.choices[1:]
            for person in job.people
            if job.minutes <= problem.minutes[person][choice.day]
        ]
        for job in problem.jobs
    ]
    best = min(filter(None, (judged(problem, week) for week in itertools.product(*ways))))
    week = solve(problem)
    assert judged(problem, week.placements) == pytest.approx(best)
    assert week.lower_bound <= week.cost == pytest.approx(best[1])


@pytest.mark.slow
def test_a_week_of_500_jobs_keeps_every_limit_and_is_within_3_percent_of_the_bound():
    problem, due_days = simulated_week(seed=11, load=1.1)
    week = solve(problem)
    breaches, cost = judged(problem, week.placements)
    assert breaches == 0
    assert week.lower_bound <= cost * (1 + 1e-9) < 1.03 * week.lower_bound
    assert cost < judged(problem, earliest_due_first(problem, due_days))[1]
