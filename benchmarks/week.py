"""The proposed week for 500 jobs and 20 people, against earliest-due-first and a lower bound."""

import time

import numpy as np

from app.work.week.solver import Assignment, Choice, JobOptions, StopOption, WeekProblem, solve
from app.work.week.solver.problem import breaches, total_cost
from benchmarks.measure import duration, print_table

JOBS, PEOPLE, DAYS, LINES = 500, 20, 5, 6
CREWS = [0] * 10 + [1] * 6 + [2] * 4
WAITS_UNTIL = 10  # a job that is left out is priced in the middle of next week


def simulated_week(seed: int, load: float) -> tuple[WeekProblem, list[int]]:
    """Draw a week whose jobs take `load` times the people's hours. Return it with the due days.

    A twentieth of the jobs are statutory, and a quarter need their line stopped. Each line can be
    stopped daily at a cost, and production stops it once for free.
    """
    rng = np.random.default_rng(seed)
    minutes = np.where(rng.random((PEOPLE, DAYS)) < 0.05, 0, 450)
    lengths = rng.lognormal(0, 0.7, JOBS)
    lengths = np.clip(np.round(lengths * load * minutes.sum() / lengths.sum() / 5) * 5, 10, 420)
    stops, stop_days = [], []
    for _ in range(LINES):
        stops += [StopOption(rng.uniform(300, 1500), 600)] * DAYS + [StopOption(0, 240)]
        stop_days += [*range(DAYS), int(rng.integers(DAYS))]
    jobs, due_days = [], []
    for length in lengths.astype(int).tolist():
        statutory, line = rng.random() < 0.05, int(rng.integers(4 * LINES))
        due = int(rng.integers(0 if statutory else -10, DAYS))
        late_cost = rng.lognormal(4, 1.2)
        prices = [late_cost * max(day - due, 0.2 * (due - day)) for day in range(WAITS_UNTIL + 1)]
        first_stop = line * (DAYS + 1)
        slots = [(day, None) for day in range(DAYS)]
        if line < LINES:
            slots = [(stop_days[stop], stop) for stop in range(first_stop, first_stop + DAYS + 1)]
        choices = [
            Choice(
                day,
                prices[WAITS_UNTIL if day is None else day] - min(prices),
                stop,
                int(statutory and (day is None or day > due)),
            )
            for day, stop in [(None, None), *slots]
        ]
        trade = rng.choice([0, 1, 2, -1], p=[0.45, 0.27, 0.18, 0.1])
        people = [person for person, crew in enumerate(CREWS) if trade in (crew, -1)]
        jobs.append(JobOptions(length, people, choices))
        due_days.append(due)
    return WeekProblem(jobs, minutes.tolist(), CREWS, stops), due_days


def earliest_due_first(problem: WeekProblem, due_days: list[int]) -> list[Assignment]:
    """Take statutory jobs first, then by date, and give each the first day with room.

    On that day it prefers a free stop, and the person whose day it fills best.
    """
    free, room = [list(week) for week in problem.minutes], [stop.minutes for stop in problem.stops]
    placements = [Assignment(job.choices[0]) for job in problem.jobs]
    order = sorted(
        range(JOBS), key=lambda job: (-problem.jobs[job].choices[0].breach, due_days[job])
    )
    for index in order:
        job = problem.jobs[index]
        options = [
            (
                choice.day,
                0 if choice.stop is None else problem.stops[choice.stop].cost,
                free[person][choice.day],
                person,
                choice,
            )
            for choice in job.choices[1:]
            for person in job.people
            if free[person][choice.day] >= job.minutes
            if choice.stop is None or room[choice.stop] >= job.minutes
        ]
        if options:
            *_, person, choice = min(options)
            placements[index] = Assignment(choice, person)
            free[person][choice.day] -= job.minutes
            if choice.stop is not None:
                room[choice.stop] -= job.minutes
    return placements


def main() -> None:
    rows = []
    for load in (0.8, 1.0, 1.3):
        for seed in (1, 2, 3):
            problem, due_days = simulated_week(seed, load)
            start = time.process_time()
            week = solve(problem)
            seconds = time.process_time() - start
            rival = earliest_due_first(problem, due_days)
            rows.append(
                (
                    f"{load:.0%}",
                    f"{week.cost:,.0f}",
                    f"{week.cost / week.lower_bound - 1:.2%}",
                    f"{total_cost(problem, rival) / week.cost:.2f}",
                    breaches(week.placements),
                    duration(seconds),
                )
            )
    header = ("Work against hours", "Cost", "Over the bound", "Earliest due first, times the cost")
    print_table((*header, "Statutory dates missed", "CPU time"), rows)


if __name__ == "__main__":
    main()
