"""The optimal schedules of many parts at once, for replanning a whole plant.

This is Newton's method of `_optimal` on arrays with a row for each part, and gives the same
answers. It takes only the usual case: a predictive law whose cost has one minimum, and no limits.

A "law" is a lifetime distribution, and "gaps" are the hours between inspections. `cost_ratio` is
the cost of an inspection over that of an hour of hidden failure, and `cum_hazard` is the cumulative
hazard.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgtsv

from app.reliability.inspection._life import SMOOTH_QUADRATURE, TAIL_CUM_HAZARD
from app.reliability.inspection._optimal import (
    CONVERGED,
    ITERATIONS,
    LADDER,
    NUDGE,
    Approximation,
    newton_terms,
)
from app.reliability.inspection._pricing import (
    NEGLIGIBLE_CUM_HAZARD,
    CostModel,
    flow_totals,
    is_workable,
)
from app.reliability.inspection._schedule import Schedule, WholeLife, schedule_warnings
from app.reliability.inspection._terms import Costs
from app.reliability.inspection._windows import TOLERANCE, window_edges
from app.reliability.laws import Floats, Law, floats
from app.reliability.predictive._stack import PredictiveLaws
from app.reliability.predictive._table import PredictiveLaw

_ROWS_AT_ONCE = 64  # more would no longer fit the processor's cache
_FEWEST_ROWS = 4

Flags = NDArray[np.bool_]


class InspectionProblem(NamedTuple):
    law: Law
    costs: Costs
    survived: float = 0.0


@dataclass(frozen=True)
class SolvedProblem:
    next_inspection: Schedule
    """What `schedule` gives with a count of one."""
    life: WholeLife
    """What `whole_life` gives, if the part is new."""


def solve_together(problems: Sequence[InspectionProblem]) -> list[SolvedProblem | None]:
    """Solve the problems in vectorised batches, and return the answers in the same order.

    An answer is None where this method does not apply; the caller then uses `schedule`.
    """
    solved: list[SolvedProblem | None] = [None] * len(problems)
    usual = [i for i, problem in enumerate(problems) if isinstance(problem.law, PredictiveLaw)]
    if len(usual) < _FEWEST_ROWS:
        return solved
    # Rows are padded to the longest, so parts with about as many inspections go together.
    usual.sort(key=lambda i: problems[i].costs.inspection / problems[i].costs.undetected_per_hour)
    for start in range(0, len(usual), _ROWS_AT_ONCE):
        indices = usual[start : start + _ROWS_AT_ONCE]
        with np.errstate(all="ignore"):
            answers = _Batch([problems[index] for index in indices]).solve()
        for index, answer in zip(indices, answers, strict=True):
            solved[index] = answer
    return solved


class _Lives:
    """The remaining lives of several parts, one a row. Hours count from each one's age `start`."""

    def __init__(self, laws: PredictiveLaws, start: Floats) -> None:
        self.laws, self.start, self.start_cum_hazard = laws, start, -laws.log_survival(start)

    def cum_hazard(self, hours: Floats) -> Floats:
        return -self.start_cum_hazard - self.laws.log_survival(self.start + hours)

    def hours_at(self, cum_hazard: Floats) -> Floats:
        """Return the hours after `start` by which the cumulative hazard has risen so much."""
        return np.maximum(self.laws.age_at(-self.start_cum_hazard - cum_hazard) - self.start, 0)

    def hazard(self, hours: Floats) -> Floats:
        return self.laws.hazard(self.start + hours)


class _Batch:
    """Some problems side by side. A row's gaps are padded with zeros after its last inspection."""

    def __init__(self, problems: Sequence[InspectionProblem]) -> None:
        self._problems = problems
        self._laws = PredictiveLaws([cast(PredictiveLaw, problem.law) for problem in problems])
        self._lives = _Lives(self._laws, floats([[problem.survived] for problem in problems]))
        self._cost_ratio = floats(
            [[costs.inspection / costs.undetected_per_hour] for _, costs, _ in problems]
        )
        self._model = CostModel(
            cast(Any, self._cost_ratio)
        )  # its formulas take a column as well as a number

    def solve(self) -> list[SolvedProblem | None]:
        """Return each problem's answer, or None where it is not of the usual kind."""
        lives = self._lives
        gaps, usual = self._first_guess()
        gaps, converged = self._newton(gaps, usual)
        hours = np.pad(gaps.cumsum(axis=1), ((0, 0), (1, 0)))
        inspections, hidden, mean = self._price(hours, gaps)
        cost = self._cost_ratio * inspections + hidden
        zero = np.zeros_like(cost)
        window = window_edges(
            lives.cum_hazard,
            self._model,
            neighbours=(zero, hours[:, 1:2], hours[:, 2:3]),
            cum_hazard_before=zero,
            budget=TOLERANCE * cost,
        )
        ages = lives.start + np.column_stack((hours[:, 1], *window))
        figures = np.hstack((cost, inspections, hidden, mean, lives.start_cum_hazard, ages))
        sound = converged & np.isfinite(figures).all(axis=1) & (ages[:, 0] > lives.start[:, 0])
        listed = np.count_nonzero(gaps, axis=1)
        return [
            _answer(problem, hours[row, 1 : listed[row] + 1], figures[row].tolist())
            if sound[row]
            else None
            for row, problem in enumerate(self._problems)
        ]

    def _first_guess(self) -> tuple[Floats, Flags]:
        """Return the gaps of the continuous approximation, and which rows Newton's method suits."""
        laws, lives = self._laws, self._lives
        early, late = np.hsplit(laws.age_at(np.tile([-0.1, -2.0], (len(self._cost_ratio), 1))), 2)
        usual = (
            is_workable(laws.mttf, late - early, self._cost_ratio)
            & (lives.start_cum_hazard < TAIL_CUM_HAZARD)
        )[:, 0]
        approximation = Approximation(lives.hours_at(LADDER), self._model)
        usual &= approximation.has_one_hump()
        guesses = [
            np.diff(approximation.guess(NEGLIGIBLE_CUM_HAZARD, row)) if usual[row] else np.ones(2)
            for row in range(len(usual))
        ]
        gaps = np.zeros((len(guesses), max(map(len, guesses))))
        for padded, guess in zip(gaps, guesses, strict=True):
            padded[: len(guess)] = guess
        return gaps, usual

    def _newton(self, gaps: Floats, usual: Flags) -> tuple[Floats, Flags]:
        """Refine the gaps until each row has converged or failed, and say which converged."""
        live = gaps > 0
        is_last = live & ~np.pad(live[:, 1:], ((0, 0), (0, 1)))
        last_gap = (gaps * is_last).sum(axis=1, keepdims=True)
        ahead = self._lives.hazard(gaps.sum(axis=1, keepdims=True) + last_gap / 2)
        closing = self._model.steady_cost(self._model.steady_interval(ahead), ahead)
        rows, converged = np.flatnonzero(usual), np.zeros_like(usual)
        for _ in range(ITERATIONS):
            if not len(rows):
                break
            part = rows, slice(live[rows].sum(axis=1).max())
            onward = self._cost_ratio[rows] + np.roll(gaps[part], -1, axis=1)
            onward = np.where(is_last[part], closing[rows], onward)
            change = self._newton_step(rows, gaps[part], onward, is_last[part])
            size = np.where(live[part], np.abs(change / gaps[part]), 0).max(axis=1)
            damped = change / np.maximum(1, 2 * size)[:, None]
            gaps[part] += np.where(live[part] & np.isfinite(damped), damped, 0)
            converged[rows] = size < CONVERGED
            rows = rows[np.isfinite(size) & (size >= CONVERGED)]
        return gaps, converged

    def _newton_step(
        self, rows: NDArray[np.intp], gaps: Floats, onward: Floats, is_last: Flags
    ) -> Floats:
        """Return the change in these rows' gaps, from one tridiagonal system for them all.

        `onward` is the cost saved on a failure that each inspection finds, in hours of hidden
        failure. `is_last` marks each row's last inspection. A row that cannot be solved is NaN.
        """
        lives = _Lives(self._laws.of_rows(rows), self._lives.start[rows])
        hours, nudge, live = gaps.cumsum(axis=1), NUDGE * gaps, gaps > 0
        cum_hazard = np.pad(lives.cum_hazard(hours), ((0, 0), (1, 0)))
        hazards = lives.hazard(hours), lives.hazard(hours + nudge)
        loss, gain, gain_slope, density = newton_terms(cum_hazard, hazards, nudge, onward)
        above = np.where(is_last, 0, -density / gain)
        below = np.where(is_last, 0, -density / np.roll(loss, -1, axis=1))
        diagonal = density / loss - gain_slope / gain - above
        system = np.where(live, (below, diagonal, above, np.log(gain / loss)), _IDENTITY)
        broken = np.asarray(~np.isfinite(system).all(axis=(0, 2)))
        system[:, broken] = _IDENTITY  # or its NaNs would spread to the other rows
        below, diagonal, above, residual = system.reshape(4, -1)
        *_, shift, singular = dgtsv(below[:-1], diagonal, above[:-1], residual)
        change = np.diff(shift.reshape(gaps.shape), axis=1, prepend=0)
        return np.where(broken[:, None] | bool(singular), np.nan, change)

    def _price(self, hours: Floats, gaps: Floats) -> tuple[Floats, Floats, Floats]:
        """Return three columns: expected inspections, hidden hours and mean remaining life."""
        laws, lives, last = self._laws, self._lives, hours[:, -1:]
        survival = np.exp(-lives.cum_hazard(hours))
        begun = survival[:, :-1] * (gaps > 0)
        rest, (cum_hazard, chance) = _Lives(laws, lives.start + last), SMOOTH_QUADRATURE
        hazard = np.clip(rest.hazard(rest.hours_at(cum_hazard)), 1e-100, 1e100)
        later = flow_totals(cum_hazard, chance, hazard, self._model.steady_interval(hazard))
        inspections, hidden = survival[:, -1:] * later[..., None]
        lived, alive = laws.restricted_mean(lives.start), np.exp(-lives.start_cum_hazard)
        working = (laws.restricted_mean(rest.start) - lived) / alive
        hidden += (begun * gaps).sum(axis=1, keepdims=True) - working
        inspections += begun.sum(axis=1, keepdims=True)
        return inspections, np.maximum(hidden, 0), (laws.mttf - lived) / alive


_IDENTITY = floats([0, 1, 0, 0])[:, None, None]  # an equation that leaves its unknown at zero


def _answer(problem: InspectionProblem, hours: Floats, figures: list[float]) -> SolvedProblem:
    """Build one problem's result from its row, converting the cost from hours to money."""
    cost, inspections, hidden, mean, start_cum_hazard, due, earliest, latest = figures
    money = problem.costs.undetected_per_hour * cost
    life = WholeLife(money, inspections, hidden, money / (mean + hidden), ages=hours)
    next_inspection = Schedule(
        *(money, inspections, hidden, life.cost_per_hour),
        method="optimal",
        ages=(due,),
        earliest=(earliest,),
        latest=(latest,),
        risk=None,
        cost_of_limits=0.0,
        warnings=schedule_warnings(
            life, problem.costs, start_cum_hazard=start_cum_hazard, outlived=False
        ),
    )
    return SolvedProblem(next_inspection, life)
