"""How far an inspection may move before it adds 1% to the remaining cost of a life."""

import numpy as np

from app.reliability.inspection._pricing import Course, Terms
from app.reliability.laws import Floats, floats

_TOLERANCE = 0.01
_STEPS = np.linspace(0, 1, 65)
_PASSES = 2


def windows(course: Course, terms: Terms, count: int) -> Floats:
    """The earliest (row 0) and latest (row 1) hours of the first `count` inspections.

    The neighbours stay where they are, so replanning afterwards can only cost less. Moving t to x,
    between a and b, changes the cost by (x - t) R(a) + R(x) (c + b - x) - R(t) (c + b - t).
    """
    hours = np.concatenate((course.hours[: count + 2], course.hours[-1:]))
    before, due, after = (hours[first : first + count, None] for first in range(3))
    worn = course.wear[:count, None]
    budget = _TOLERANCE * course.remaining_costs(count)[:, None]

    def cost(moved: Floats) -> Floats:
        survival = np.exp(worn - course.life.wear(moved))
        return floats(moved - due + survival * (terms.fee + np.maximum(after - moved, 0)))

    ceiling = cost(due) + budget
    latest = np.minimum(np.where(after > due, after, due + budget), before + terms.longest)
    edge = floats((np.minimum(before + terms.shortest, due), np.maximum(latest, due)))
    inside, span = due + np.zeros(edge.shape), edge - due
    for _ in range(_PASSES):  # walk outwards to the last step within budget, then in finer steps
        within = np.logical_and.accumulate(cost(inside + span * _STEPS[1:]) < ceiling, axis=-1)
        steps = within.sum(axis=-1, keepdims=True)
        inside += span * _STEPS[steps]
        span *= _STEPS[1] * (steps < len(_STEPS) - 1)
    return floats(inside[..., 0])
