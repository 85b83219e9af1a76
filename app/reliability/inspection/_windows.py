"""How far an inspection may move before it adds 1% to the remaining cost of a life.

`model` holds the limits on an interval and c, its `cost_ratio`: the cost of an inspection over that
of an hour of hidden failure. R is the chance of survival, and `cum_hazard` the cumulative hazard
-ln R.
"""

from collections.abc import Callable

import numpy as np

from app.reliability.inspection._pricing import CostModel, InspectionSequence
from app.reliability.laws import Floats, floats

TOLERANCE = 0.01
_STEPS = np.linspace(0, 1, 65)
_PASSES = 2


def windows(sequence: InspectionSequence, model: CostModel, count: int) -> Floats:
    """Find the earliest (row 0) and latest (row 1) hours of the first `count` inspections."""
    hours = np.concatenate((sequence.hours[: count + 2], sequence.hours[-1:]))
    before, due, after = (hours[first : first + count, None] for first in range(3))
    return window_edges(
        sequence.life.cum_hazard,
        model,
        neighbours=(before, due, after),
        cum_hazard_before=sequence.cum_hazard[:count, None],
        budget=TOLERANCE * sequence.remaining_costs(count)[:, None],
    )


def window_edges(
    cum_hazard: Callable[[Floats], Floats],
    model: CostModel,
    *,
    neighbours: tuple[Floats, Floats, Floats],
    cum_hazard_before: Floats,
    budget: Floats,
) -> Floats:
    """Return the earliest (row 0) and latest (row 1) hours that add at most `budget` to the cost.

    `neighbours` are columns of the hours a before, t of, and b after each inspection, and
    `cum_hazard_before` is the cumulative hazard at a. They stay where they are, so replanning can
    only cost less. Moving t to x changes the cost by
    (x - t) R(a) + R(x) (c + b - x) - R(t) (c + b - t).
    """
    before, due, after = neighbours

    def cost(moved: Floats) -> Floats:
        survival = np.exp(cum_hazard_before - cum_hazard(moved))
        return floats(moved - due + survival * (model.cost_ratio + np.maximum(after - moved, 0)))

    ceiling = cost(due) + budget
    latest = np.minimum(np.where(after > due, after, due + budget), before + model.longest)
    edge = floats((np.minimum(before + model.shortest, due), np.maximum(latest, due)))
    inside, span = due + np.zeros(edge.shape), edge - due
    for _ in range(_PASSES):  # walk outwards to the last step within budget, then in finer steps
        within = np.logical_and.accumulate(cost(inside + span * _STEPS[1:]) < ceiling, axis=-1)
        steps = within.sum(axis=-1, keepdims=True)
        inside += span * _STEPS[steps]
        span *= _STEPS[1] * (steps < len(_STEPS) - 1)
    return floats(inside[..., 0])
