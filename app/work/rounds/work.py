"""What a position needs next, and what moving it costs. Times are hours since 1970."""

import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from app.base.instants import HOUR
from app.planning.due.schemas import DueKind
from app.planning.plans.tables import Plan
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.plant.procedures.tables import Procedure
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, cost_of_moving, schedule
from app.reliability.laws import Floats, Law, floats

# Where the cost of moving is worked out, in intervals from the last inspection.
_KNOTS = np.concatenate((np.linspace(0, 2, 80, endpoint=False), np.geomspace(2, 1e4, 80)))
_MOST_FORWARD = 0.5  # the share of its interval by which work with a set date may come early
_MOST_FORWARD_UNPRICED = 0.1  # the same, for a part whose cost nobody has given
_RIPE = 0.7  # of the best interval: one of t costs the same as one of 2t at 1 / sqrt(2) of it
_REPORTS_TIMED = 9


@dataclass(frozen=True)
class _Need:
    """In ages of the part. `price` is the cost of doing it at those ages, up to a constant."""

    due: float
    earliest: float
    latest: float
    price: Callable[[Floats], Floats]
    ripe: float
    """Before this it is too soon even for a stop that costs nothing, if such stops keep coming."""


@dataclass(frozen=True, eq=False)
class Work:
    position: "ProjectedPosition"
    kind: DueKind
    due: float
    earliest: float
    latest: float
    ripe: float
    duration_hours: float
    price: Callable[[Floats], Floats]

    @property
    def name(self) -> str:
        return work_name(self.kind, self.position.context.asset.id)


def work_name(kind: DueKind, asset_id: int) -> str:
    return f"{kind}-{asset_id}"


class ProjectedPosition:
    """A running position, followed into the future: each inspection finds its part working."""

    def __init__(
        self,
        context: PlanningContext,
        stop_cost: float,
        unit_cost: float | None,
        procedures: Mapping[DueKind, Procedure],
    ) -> None:
        self.context = context
        self._procedures = procedures
        self._not_before: dict[DueKind, float] = {}
        plan, position_state = context.plan, context.position_state
        self._stop_cost = stop_cost
        self._part_cost = (plan and plan.preventive_cost) or unit_cost
        self._zero_hours, self._survived = position_state.zero_hours, position_state.survived
        self._fitted_age = context.age_at(position_state.since)

        first = ages.inspections(context, count=1)
        self.needs_no_stop = bool(first.ages and plan and plan.stop_cost == 0)
        self.is_inspected = bool(first.ages) and not self.needs_no_stop
        self.lacks_law = self.is_inspected and context.law is None and bool(first.warnings)
        self._interval = first.ages[0] - position_state.survived if first.ages else math.inf
        self._law = context.present_law if first.costed else None

        replacement = ages.replacement(context)
        self._replace_at = max(replacement.age, self._fitted_age) if replacement else math.inf
        self._renewal_age = ages.renewal_age(context)
        retired_at = context.peers.lives.tree.retired_at(context.asset.id)
        self._retired = retired_at.timestamp() / HOUR if retired_at else math.inf

    def ages_at(self, times: ArrayLike) -> Floats:
        return self.context.clock.hours_at(floats(times) * HOUR) - self._zero_hours

    def done(self, kind: DueKind, time: float) -> None:
        age = float(self.ages_at(time))
        self._not_before["inspection"] = self._not_before[kind] = time + 1 / HOUR
        if kind == "inspection":
            self._survived = max(age, self._survived)
            return
        self._zero_hours += age
        self._survived = self._fitted_age = 0.0
        self._replace_at = self._renewal_age
        self._law = self._law and self.context.law

    def next_work(self, horizon: float) -> list[Work]:
        """Its next inspection and its replacement, as far as they fall due by `horizon`."""
        needs: dict[DueKind, _Need] = {}
        inspection = self._inspection() if self.is_inspected else None
        if inspection and inspection.due < self._replace_at:
            needs["inspection"] = inspection
        if self._replace_at < math.inf:
            needs["replacement"] = need = self._replacement()
            if inspection and "inspection" not in needs:  # it stands in for the inspection
                needs["replacement"] = replace(need, latest=min(need.latest, inspection.latest))
        oldest = float(self.ages_at(horizon))
        work = [
            self._dated(kind, need, oldest) for kind, need in needs.items() if need.due < oldest
        ]
        return [one for one in work if one.due < self._retired]

    def _dated(self, kind: DueKind, need: _Need, oldest: float) -> Work:
        at = floats([need.due, need.earliest, need.latest, need.ripe])
        hours = np.minimum(at, oldest) + self._zero_hours
        instants = np.nan_to_num(self.context.clock.instants_at(hours), nan=math.inf)
        due, earliest, latest, ripe = (instants / HOUR).tolist()
        latest = min(latest if need.latest < oldest else math.inf, self._retired)
        earliest = min(max(earliest, self._not_before.get(kind, earliest)), latest)
        return Work(
            *(self, kind, due, earliest, latest, ripe, self._duration(kind)),
            price=lambda times: need.price(self.ages_at(times)),
        )

    def _inspection(self) -> _Need:
        plan, survived = self.context.plan, self._survived
        assert plan
        own_cost = plan.inspection_cost - (plan.stop_cost or 0)
        if self._law:
            try:
                return _costed(self._law, plan, survived, own_cost, self._stop_cost)
            except ReliabilityError:
                self._law = None  # these costs cannot be priced, so it keeps to its plan's interval
        alone = own_cost + self._stop_cost
        need = _no_later_than(survived + self._interval, self._interval, alone, _MOST_FORWARD)
        earliest = max(need.earliest, survived + (plan.min_interval_hours or 0))
        return replace(need, earliest=min(earliest, need.due))

    def _replacement(self) -> _Need:
        plan, law, due = self.context.plan, self.context.law, self._replace_at
        forward = _MOST_FORWARD if self._part_cost else _MOST_FORWARD_UNPRICED
        life = self._renewal_age if self._renewal_age < math.inf else max(due, 1.0)
        need = _no_later_than(due, life, (self._part_cost or 0) + self._stop_cost, forward)
        may_wait = not (self.context.life_limit_hours or self.context.critical)
        if plan and law and plan.policy == "age_replacement" and may_wait:
            costs = plan.preventive_cost or 0, plan.failure_cost or 0
            price = _price_by_age(law, *costs, due, min(self._survived, due))
            return replace(need, latest=math.inf, price=price)
        return need

    def _duration(self, kind: DueKind) -> float:
        """What the plan says, or else the procedure, or else the median of the past reports."""
        context, procedure = self.context, self._procedures.get(kind)
        if kind == "inspection" and context.plan and context.plan.duration_hours is not None:
            return context.plan.duration_hours
        if procedure and procedure.expected_minutes:
            return procedure.expected_minutes / 60
        reports = context.peers.lives.timelines[context.asset.id].reports
        timed = [one for one in reports if one.start < one.end < math.inf]
        alike = [r for r in timed if (r.renews if kind == "replacement" else r.type == kind)]
        return statistics.median([one.active.hours for one in alike[-_REPORTS_TIMED:]] or [0.0])


def _costed(law: Law, plan: Plan, survived: float, own_cost: float, stop_cost: float) -> _Need:
    """An inspection priced by the rest of the life, in which each later one has its own stop."""

    def interval(costs: Costs) -> float:
        best = schedule(law, costs, survived=survived, limits=plan.limits, count=1)
        return best.ages[0] - survived

    alone = Costs(own_cost + stop_cost or plan.inspection_cost, plan.undetected_cost_per_hour)
    best = interval(alone)
    knots = survived + best * _KNOTS
    extra = cost_of_moving(law, alone, knots, survived=survived, limits=plan.limits)
    return _Need(
        due=survived + best,
        earliest=survived + (plan.min_interval_hours or 0),
        latest=survived + (plan.max_interval_hours or math.inf),
        price=lambda at: np.interp(at, knots, extra),
        ripe=survived + (own_cost and _RIPE * interval(replace(alone, inspection=own_cost))),
    )


def _no_later_than(due: float, interval: float, cost: float, most_forward: float) -> _Need:
    """Work with a set date. Doing it early wastes a share of its interval, and of its cost."""
    return _Need(
        due=due,
        earliest=due - most_forward * interval,
        latest=due,
        price=lambda at: cost * np.maximum(due - at, 0) / interval,
        ripe=due - (1 - _RIPE) * interval,
    )


def _price_by_age(
    law: Law, preventive_cost: float, failure_cost: float, best: float, survived: float
) -> Callable[[Floats], Floats]:
    """(Cf F(x) + Cp R(x) - g M(x)) / R(survived), for replacing at age x.

    M is the integral of R, and g the cost per hour at the best age, at which this is zero.
    """

    def cost(at: ArrayLike) -> Floats:
        return preventive_cost + (failure_cost - preventive_cost) * law.cdf(at)

    rate = cost(best) / law.restricted_mean(best)
    alive = max(float(law.survival(survived)), 1e-9)
    return lambda at: (cost(at) - rate * law.restricted_mean(np.maximum(at, 0))) / alive
