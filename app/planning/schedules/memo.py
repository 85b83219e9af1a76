"""Lets several figures of one request share what was worked out for a position."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from app.planning.schedules.context import PlanningContext

T = TypeVar("T")


def once_per_context(work_out: Callable[[PlanningContext], T]) -> Callable[[PlanningContext], T]:
    """Cache a function's result for as long as its context lives.

    The result must not refer to the context, or neither would ever be freed.
    """
    results: WeakKeyDictionary[PlanningContext, T] = WeakKeyDictionary()

    @wraps(work_out)
    def cached(context: PlanningContext) -> T:
        if context not in results:
            results[context] = work_out(context)
        return results[context]

    return cached
