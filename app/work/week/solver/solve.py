"""Solves a week: first for whole crews, then person by person, and exactly if it is small.

A breach is the penalty for missing a date that must be kept. The pooled, or relaxed, model adds up
each crew's minutes; packing then gives its jobs to people.
"""

from collections.abc import Mapping
from dataclasses import replace

from app.work.week.solver.model import Model, Outcome, Variable
from app.work.week.solver.packing import Packing
from app.work.week.solver.problem import Assignment, Solution, WeekProblem, breaches, total_cost

_EXACT_VARIABLES = 250
_EXACT_NODES = 300
_POOLED_NODES = 20
_POOLED_GAP = 0.015


def solve(problem: WeekProblem) -> Solution:
    """Find the week with the fewest breaches, and among those the least cost.

    The search is limited by its count of steps, so the answer does not vary with the load.
    """
    if not problem.jobs:
        return Solution([], 0.0, 0.0)
    pooled = Model(problem, problem.crews)
    fewest = pooled.fewest_breaches()
    packing, bound = _packed(problem, pooled, fewest, {})
    if breaches(packing.placements) > fewest:
        settled = keep_dates(problem)
        fewest = breaches(list(settled.values()))
        packing, bound = _packed(problem, pooled, fewest, {})
        if breaches(packing.placements) > fewest:
            packing, bound = _packed(problem, pooled, fewest, settled)

    cost = total_cost(problem, packing.placements)
    if cost > bound * (1 + 1e-9) and len(pooled.variables) <= _EXACT_VARIABLES:
        exact = Model(problem, range(len(problem.crews)))
        if len(exact.variables) <= _EXACT_VARIABLES:
            most = breaches(packing.placements)
            best = exact.solve(whole_jobs=True, most_breaches=most, gap=0, nodes=_EXACT_NODES)
            bound = max(bound, best.lower_bound) if best else bound
            if best and total_cost(problem, placements := _placements(best)) < cost:
                packing, cost = (
                    _packing_with(problem, dict(enumerate(placements))),
                    total_cost(problem, placements),
                )
    packing.balance()
    return Solution(packing.placements, cost, min(bound, cost))


def keep_dates(problem: WeekProblem) -> dict[int, Assignment]:
    """Place only the jobs whose dates must be kept, with the fewest breaches; key by job index."""
    required = [
        index
        for index, job in enumerate(problem.jobs)
        if any(choice.breach for choice in job.choices)
    ]
    if not required:
        return {}
    alone = replace(problem, jobs=[problem.jobs[index] for index in required])
    pooled = Model(alone, alone.crews)
    relaxed = pooled.solve(whole_jobs=False, most_breaches=None, gap=0, nodes=_POOLED_NODES)
    placements = _filled(alone, relaxed, {}).placements
    if relaxed is None or breaches(placements) >= relaxed.lower_bound + 1 - 1e-6:
        exact = Model(alone, range(len(alone.crews)))
        if best := exact.solve(whole_jobs=True, most_breaches=None, gap=0, nodes=_EXACT_NODES):
            placements = min(placements, _placements(best), key=breaches)
    return dict(zip(required, placements, strict=True))


def _packed(
    problem: WeekProblem, pooled: Model, most_breaches: int, settled: Mapping[int, Assignment]
) -> tuple[Packing, float]:
    """Solve for whole crews, then give the jobs to people around those already `settled`.

    Return the packing and a lower bound on the cost.
    """
    relaxed = pooled.solve(
        whole_jobs=False, most_breaches=most_breaches, gap=_POOLED_GAP, nodes=_POOLED_NODES
    )
    return _filled(problem, relaxed, settled), relaxed.lower_bound if relaxed else 0.0


def _filled(
    problem: WeekProblem, relaxed: Outcome | None, settled: Mapping[int, Assignment]
) -> Packing:
    """Pack the jobs around those settled, guided by the relaxed solution if there is one."""
    packing = _packing_with(problem, settled)
    left_out = [Variable(index, job.choices[0], None) for index, job in enumerate(problem.jobs)]
    targets = relaxed.chosen if relaxed else left_out
    packing.fill(targets)
    packing.improve(targets)
    return packing


def _packing_with(problem: WeekProblem, placements: Mapping[int, Assignment]) -> Packing:
    """Start a packing that already holds these assignments."""
    packing = Packing(problem)
    for index, placement in placements.items():
        packing.put(index, placement)
    return packing


def _placements(exact: Outcome) -> list[Assignment]:
    """Read the outcome of a model in which each person is a group."""
    return [Assignment(variable.choice, variable.group) for variable in exact.chosen]
