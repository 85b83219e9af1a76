"""Today's interval against the optimum, in money a year."""

import math
from dataclasses import dataclass
from functools import cached_property

from app.planning.reviews.schemas import IntervalSource, Practice, ReviewFigures, Verdict
from app.reliability.inspection import (
    Costs,
    LifeCost,
    Limits,
    Method,
    Schedule,
    cost_of_interval,
    schedule,
)
from app.reliability.laws import Law

NO_INTERVAL = (
    "Today's interval is unknown: set current_interval_hours, or report at least two inspections."
)
_NOT_WORTH_A_CHANGE = 0.01
_AS_OFTEN = 1.1
_LIMIT_SLACK = 1e-6
_ADVICE: dict[Verdict, str] = {
    "inspect_more": "Inspecting more often, every {} hours on average,",
    "inspect_less": "Inspecting less often, every {} hours on average,",
    "retime": "Inspecting about as often, but at the planned ages,",
}


@dataclass(frozen=True)
class IntervalComparison:
    """One position's lives, each from new. Any figure may raise a `ReliabilityError`."""

    law: Law
    costs: Costs
    method: Method
    limits: Limits
    hours_per_year: float
    interval: float | None
    source: IntervalSource = "stated"
    critical: bool = False

    def best(self, method: Method, survived: float = 0) -> Schedule:
        limits = self.limits
        return schedule(self.law, self.costs, method, survived=survived, limits=limits, count=1)

    def every(self, interval: float) -> Practice:
        return self._practice(interval, cost_of_interval(self.law, self.costs, interval))

    @cached_property
    def current(self) -> Practice | None:
        return self.every(self.interval) if self.interval else None

    @cached_property
    def optimum(self) -> Practice:
        best = self.best(self.method)
        found = self._practice(best.ages[0], best)
        found.interval_hours = self.hours_per_year / found.inspections_per_year
        return found

    @cached_property
    def best_fixed(self) -> Practice:
        best = self.best("periodic")
        return self._practice(best.ages[0], best)

    def figures(self) -> ReviewFigures:
        verdict, saving, summary = self._judged()
        return ReviewFigures(
            operating_hours_per_year=self.hours_per_year,
            current_interval_hours=self.interval,
            current_interval_source=self.source if self.interval else None,
            current_cost_per_year=self.current.cost_per_year if self.current else None,
            optimum_interval_hours=self.optimum.interval_hours,
            optimum_cost_per_year=self.optimum.cost_per_year,
            saving_per_year=saving,
            verdict=verdict,
            summary=summary,
        )

    def _practice(self, interval: float, life: LifeCost) -> Practice:
        cost_per_year = life.cost_per_hour * self.hours_per_year
        lives_per_year = cost_per_year / life.expected_cost
        return Practice(
            interval_hours=interval,
            first_age_hours=interval,
            inspections_per_year=life.inspections_per_life * lives_per_year,
            mean_hidden_hours=life.mean_hidden_hours,
            expected_cost=life.expected_cost,
            cost_per_hour=life.cost_per_hour,
            cost_per_year=cost_per_year,
        )

    def _judged(self) -> tuple[Verdict | None, float | None, str]:
        current, best = self.current, self.optimum.cost_per_year
        if current and (limit := self._broken_limit(current.interval_hours)):
            told = f"{self._today(current)} That breaks the limit of {_figure(limit)} hours."
            saving = current.cost_per_year - best
            return "breaks_limit", saving, f"{told} Keeping to it costs {_figure(best)}."
        if self.optimum.cost_per_hour >= self.costs.undetected_per_hour:
            return self._cannot_pay()
        if current is None:
            return None, None, NO_INTERVAL
        # The optimum is the cheapest for a life; by the hour a longer interval can be a hair less.
        saving = max(current.cost_per_year - best, 0.0)
        if saving < _NOT_WORTH_A_CHANGE * current.cost_per_year:
            return "keep", saving, f"{self._today(current)} The plan would save under 1% of that."
        more = self.optimum.inspections_per_year / current.inspections_per_year
        verdict: Verdict = "inspect_more" if more > 1 else "inspect_less"
        if 1 / _AS_OFTEN < more < _AS_OFTEN:
            verdict = "retime"
        advice = _ADVICE[verdict].format(_figure(self.optimum.interval_hours))
        return verdict, saving, f"{self._today(current)} {advice} saves {_figure(saving)}."

    def _cannot_pay(self) -> tuple[Verdict, float | None, str]:
        best = self.optimum.cost_per_year
        left_failed = self.costs.undetected_per_hour * self.hours_per_year
        obliged = self.critical or self.limits.max_interval is not None
        summary = (
            f"Inspecting cannot pay: the best schedule costs {_figure(best)} a year, and leaving"
            f" the part failed costs {_figure(left_failed)}. Check both costs"
        )
        summary += "; the inspections are obligatory." if obliged else ", or stop inspecting."
        if self.current is None:
            return "cannot_pay", None, summary
        least = best if obliged else left_failed
        return "cannot_pay", max(self.current.cost_per_year - least, 0.0), summary

    def _broken_limit(self, interval: float) -> float | None:
        shortest, longest = self.limits.min_interval or 0, self.limits.max_interval or math.inf
        allowed = min(max(interval, shortest), longest)
        return None if math.isclose(allowed, interval, rel_tol=_LIMIT_SLACK) else allowed

    def _today(self, current: Practice) -> str:
        seen = ", as seen in the inspections done," if self.source == "observed" else ""
        return (
            f"Today's interval of {_figure(current.interval_hours)} hours{seen} costs"
            f" {_figure(current.cost_per_year)} a year."
        )


def _figure(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
