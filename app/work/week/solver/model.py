"""The week as a mixed-integer linear programme, for SciPy's `milp`.

A job's choices are the days and line stops that it may take, or being left out. A breach is the
penalty for missing a date that must be kept.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from app.reliability.laws import floats
from app.work.week.solver.problem import Choice, WeekProblem

_LARGEST_COST = 1e7  # the solver's tolerances are absolute, so larger costs are scaled down
_LONGEST_SECONDS = 120  # a last resort: on a busy machine a shorter limit gave poorer weeks


class Variable(NamedTuple):
    """The share of a job that takes a choice, with one group of people."""

    job: int
    choice: Choice
    group: int | None


class Outcome(NamedTuple):
    chosen: list[Variable]
    """For each job, the variable with the largest share."""
    lower_bound: float


class Model:
    """A week in which the people of each group pool their minutes.

    With each person a group and whole jobs, it is exact. With crews as groups and jobs that may be
    split unless they are in a stop, it is a relaxation: quick, and a lower bound on the cost.
    """

    def __init__(self, problem: WeekProblem, groups: Sequence[int]) -> None:
        """Make a variable for each job, choice and able group. `groups` gives each person's."""
        self._problem, self._groups = problem, groups
        self.variables = [
            Variable(index, choice, group)
            for index, job in enumerate(problem.jobs)
            for choice in job.choices
            for group in self._able_groups(index, choice)
        ]

    def _able_groups(self, index: int, choice: Choice) -> list[int | None]:
        """List the groups in which someone could do the job on the choice's day."""
        problem, job = self._problem, self._problem.jobs[index]
        if choice.stop is not None and job.minutes > problem.stops[choice.stop].minutes:
            return []
        if choice.day is None or job.people is None:
            return [None]
        able = (
            person for person in job.people if problem.minutes[person][choice.day] >= job.minutes
        )
        return [*sorted({self._groups[person] for person in able})]

    def fewest_breaches(self) -> int:
        """Return a lower bound on the breaches: the sum of each job's smallest, taken alone."""
        least: dict[int, int] = {}
        for job, choice, _ in self.variables:
            least[job] = min(least.get(job, choice.breach), choice.breach)
        return sum(least.values())

    def solve(
        self, *, whole_jobs: bool, most_breaches: int | None, gap: float, nodes: int
    ) -> Outcome | None:
        """Minimise the cost within `most_breaches` or, if that is None, minimise the breaches.

        Without `whole_jobs`, jobs outside stops may be split. `gap` is the relative optimality gap,
        and `nodes` the branch-and-bound node limit. Return None if no solution was found.
        """
        variables, stops = self.variables, self._problem.stops
        if most_breaches is None:
            costs = floats([variable.choice.breach for variable in variables] + [0] * len(stops))
        else:
            costs = floats([v.choice.cost for v in variables] + [stop.cost for stop in stops])
        whole = [whole_jobs or variable.choice.stop is not None for variable in variables]
        scale = max(costs.max() / _LARGEST_COST, 1)
        result = optimize.milp(
            costs / scale,
            constraints=self._constraints(most_breaches),
            integrality=whole + [True] * len(stops),
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": gap, "node_limit": nodes, "time_limit": _LONGEST_SECONDS},
        )
        if result.x is None:
            return None
        by_share = (
            variables[index] for index in np.argsort(result.x[: len(variables)], kind="stable")
        )
        chosen = {variable.job: variable for variable in by_share}
        bound = (
            result.fun
            if result.mip_dual_bound is None or not (whole_jobs or stops)
            else result.mip_dual_bound
        )
        return Outcome([chosen[job] for job in sorted(chosen)], scale * max(bound, 0))

    def _constraints(self, most_breaches: int | None) -> optimize.LinearConstraint:
        """Require each job to be dealt with once, within people's minutes and the stops made."""
        problem, first_stop = self._problem, len(self.variables)
        pooled: dict[tuple[int, int], int] = defaultdict(int)
        for own, week in zip(self._groups, problem.minutes, strict=True):
            for weekday, minutes in enumerate(week):
                pooled[own, weekday] += minutes
        rows = _Rows()
        for column, (index, choice, group) in enumerate(self.variables):
            job, day, stop = problem.jobs[index], choice.day, choice.stop
            rows.add(("job", index), column, 1, lower=1, upper=1)
            if choice.breach and most_breaches is not None:
                rows.add("breaches", column, choice.breach, upper=most_breaches)
            if group is not None and day is not None and job.people:
                rows.add(("group", group, day), column, job.minutes, upper=pooled[group, day])
                if len(job.people) == 1:
                    own = problem.minutes[job.people[0]][day]
                    rows.add(("person", job.people[0], day), column, job.minutes, upper=own)
            if stop is not None:
                if ("uses", index, stop) not in rows:
                    rows.add(("uses", index, stop), first_stop + stop, -1, upper=0)
                rows.add(("uses", index, stop), column, 1, upper=0)
                if problem.stops[stop].minutes < math.inf:
                    if ("room", stop) not in rows:
                        rows.add(
                            ("room", stop), first_stop + stop, -problem.stops[stop].minutes, upper=0
                        )
                    rows.add(("room", stop), column, job.minutes, upper=0)
        return rows.constraint(first_stop + len(problem.stops))


class _Rows:
    """Collects the entries of sparse constraints, whose rows are named by any key."""

    def __init__(self) -> None:
        self._index: dict[Hashable, int] = {}
        self._bounds: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def __contains__(self, key: Hashable) -> bool:
        return key in self._index

    def add(
        self, key: Hashable, column: int, value: float, *, upper: float, lower: float = -math.inf
    ) -> None:
        """Add a coefficient to the constraint row `key`, creating it with these bounds."""
        if key not in self._index:
            self._index[key] = len(self._bounds)
            self._bounds.append((lower, upper))
        self._entries.append((self._index[key], column, value))

    def constraint(self, columns: int) -> optimize.LinearConstraint:
        """Assemble the rows into one sparse constraint for SciPy."""
        rows, places, values = zip(*self._entries, strict=True)
        where = np.array(rows, dtype=np.int32), np.array(places, dtype=np.int32)
        matrix = sparse.csr_array((floats(values), where), shape=(len(self._bounds), columns))
        return optimize.LinearConstraint(matrix, *floats(self._bounds).T)
