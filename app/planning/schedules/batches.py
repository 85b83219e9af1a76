"""Works out the optimal schedules of many positions together, which is several times faster.

A long loop wraps its contexts in `ready_for_dates` or `ready_for_reviews`; no answer changes.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from app.planning.schedules.context import PlanningContext
from app.planning.schedules.memo import once_per_context
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import InspectionProblem, SolvedProblem, solve_together

_POSITIONS_AT_ONCE = 256

Start = Callable[[PlanningContext], float | None]
"""Gives the age from which a position's schedule will be wanted, or None if it will not be."""


@once_per_context
def solved_ahead(context: PlanningContext) -> dict[InspectionProblem, SolvedProblem]:
    """Return the position's solved schedules: one dict per context, filled by `with_schedules`."""
    return {}


def with_schedules(contexts: Iterable[PlanningContext], start: Start) -> Iterator[PlanningContext]:
    """Yield the contexts, each with its optimal schedule from `start` solved ahead if it can be."""
    remaining = iter(contexts)
    while batch := list(islice(remaining, _POSITIONS_AT_ONCE)):
        problems = {context: found for context in batch if (found := _problem(context, start))}
        solutions = solve_together(list(problems.values()))
        for (context, problem), solution in zip(problems.items(), solutions, strict=True):
            if solution:
                solved_ahead(context)[problem] = solution
        yield from batch


def may_be_batched(context: PlanningContext) -> bool:
    """Tell whether a batch can solve the plan's schedule.

    It can if the plan uses the optimal method, imposes no lifetime distribution, and has no
    interval limits.
    """
    plan = context.plan
    if plan is None or plan.law or plan.method != "optimal":
        return False
    return not (plan.min_interval_hours or plan.max_interval_hours)


def _problem(context: PlanningContext, start: Start) -> InspectionProblem | None:
    """Build the position's optimisation problem; None if a batch cannot solve it."""
    plan = context.plan
    survived = start(context) if may_be_batched(context) else None
    if plan is None or survived is None or (law := context.present_law) is None:
        return None
    try:
        return InspectionProblem(law, plan.inspection_costs, survived)
    except ReliabilityError:
        return None  # its own schedule says what is wrong


def trimmed(values: Iterable[float]) -> list[float]:
    """Round to 8 significant digits, so that batched and single solutions agree."""
    return [float(f"{value:.8g}") for value in values]
