"""Describes the positions that hold a component, as inputs for the simulation of spares demand.

Time counts from the start of the UTC day, or from a later change of the position's part. The
positions' ages and calendars therefore stay the same all day, unless a record alters them.

A *position* is a place in a machine that holds one part. A *law* is a lifetime distribution. A
*pool* is a group of similar positions (*peers*) whose laws are estimated together. A *change* is a
replacement of the part, and a *patch* is a minimal repair, which leaves the position as old as it
was.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import DAY
from app.base.lookup import id_list
from app.planning.schedules.context import PlanningContext, position_contexts
from app.planning.schedules.practice import watched_age
from app.planning.schedules.replacements import (
    ReplacementRule,
    next_fixed_date,
    own_replacement,
    replacement_rule,
)
from app.planning.spares.calculators import YEAR_DAYS
from app.planning.spares.repairs import PartUse, part_uses
from app.plant.assets.tables import Asset
from app.plant.clock import Clock
from app.reliability.laws import Exponential, Floats, Law, floats
from app.reliability.policies import failure_rate
from app.reliability.predictive import Posterior
from app.reliability.spares import Position

_DRAWS = 100
_SAME_LAW_LEVEL = 0.95
_CALENDAR_POINTS = 1025
_FAR_DAYS = 1e7
_HAZARDS = -np.log((np.arange(400) + 0.5) / 400)  # equally likely values, to average over
_MOST_DATES = 2_001  # one more than the simulation accepts, so that it refuses


@dataclass(frozen=True, eq=False)
class _HoursByDay:
    """Hours run by each number of days from now. Not a closure, so that it can be fingerprinted."""

    days: Floats
    hours: Floats

    def __call__(self, days: Floats) -> Floats:
        return floats(np.interp(days, self.days, self.hours))


@dataclass(frozen=True, eq=False)
class InstalledPosition:
    """One position that is not retired."""

    context: PlanningContext
    part_use: PartUse = PartUse()  # noqa: RUF009
    units: float | None = None
    """The units that one change takes; None for the component's `set_size`."""

    @property
    def in_service(self) -> bool:
        return not self.context.peers.lives.tree.is_retired(self.context.asset.id)

    @property
    def line(self) -> str | None:
        line = self.context.peers.lives.tree.line_of(self.context.asset.id)
        return line.code if line else None

    @property
    def waiting(self) -> bool:
        """Whether it needs a part now: it is failed or empty, and no replacement is under way."""
        state = self.context.record.position_state
        reports = self.context.peers.lives.timelines[self.context.asset.id].reports
        at_work = any(report.renews and report.end == math.inf for report in reports)
        return state is not None and state.state != "running" and not at_work

    @property
    def age_known(self) -> bool:
        """Whether its part's age is known. One that waits for a part will start with a new one."""
        state = self.context.position_state
        return self._dated and (state.age_known or state.state != "running")

    @cached_property
    def laws(self) -> list[Law]:
        """The imposed law, or posterior draws in order of MTTF; none if there is only a guess."""
        context = self.context
        if context.law is None or context.is_fallback:
            return []
        if context.posterior is None:
            return [context.law]
        weighted = self._drawn_from(context.posterior).weighted_laws(_DRAWS)
        draws = [law for weight, law in weighted for _ in range(round(weight * _DRAWS))]
        return sorted(draws, key=lambda law: law.mttf)

    @property
    def planned(self) -> bool:
        """Whether the schedule will ever replace a part here that still works."""
        rule = self._rule
        return min(rule.age_hours, rule.every_hours, self._present_limit) < math.inf

    def for_simulation(self, laws: Sequence[Law], set_size: int, days: float) -> list[Position]:
        """Describe the position for the simulation, with its working hours over the next `days`.

        Patches that use the component follow as a second, steady stream of changes.
        """
        grid = np.linspace(0, days, _CALENDAR_POINTS)
        hours = self._hours_by(grid)
        far_hours = hours[-1] / days * _FAR_DAYS
        limit = self._rule.age_hours
        changes = Position(
            laws=laws if self.age_known else [Exponential(law.mttf) for law in laws],
            age_hours=self._age,
            operating_hours=_HoursByDay(np.append(grid, _FAR_DAYS), np.append(hours, far_hours)),
            quantity=self.units or set_size,
            replace_at_age=limit if limit < math.inf else None,
            replace_in_days=np.interp(self._fixed_dates(float(hours[-1])), hours, grid).tolist(),
            replace_present_at_age=self._present_limit,
            renewing_share=self.part_use.renewing,
        )
        if not self.part_use.patching:
            return [changes]
        steady = [Exponential(1 / self._patches_per_hour(law)) for law in laws]
        return [changes, Position(steady, 0.0, changes.operating_hours, changes.quantity)]

    def _patches_per_hour(self, law: Law) -> float:
        """Return how often a patch uses the component, at the failure rate of the present age."""
        with np.errstate(all="ignore"):
            rate = failure_rate(law, watched_age(self.context)) if self.age_known else 0.0
        return self.part_use.patching * (rate if 0 < rate < math.inf else 1 / law.mttf)

    def units_per_year(self, laws: Sequence[Law], set_size: int) -> float:
        """Return the long-run use a year: a year's hours over the mean time between changes."""
        law, use = laws[len(laws) // 2], self.part_use
        limit = min(self._rule.age_hours, self._rule.every_hours)
        if use.renewing < 1:
            life = float(np.minimum(law.age_at(-_HAZARDS / use.renewing), limit).mean())
        else:
            life = float(law.restricted_mean(limit)) if limit < math.inf else law.mttf
        rate = 1 / max(life, 1e-6) + (use.patching and self._patches_per_hour(law))
        return float(self._hours_by(floats([YEAR_DAYS]))[0]) * rate * (self.units or set_size)

    def _drawn_from(self, own: Posterior) -> Posterior:
        """Return the posterior to draw laws from: the pool's, unless `own` clearly differs.

        Each simulation run gives all positions the same draw. That is right for uncertainty about
        the component, but with their own posteriors it would turn each position's small chance of
        being an outlier into a chance that all are.
        """
        law = self.context.position_law
        if len(self.context.peers.records) == 1:
            return own
        shared = law.history.pool(law.settings.family).overall(law.settings.expected_mttf)
        if shared is None or max(own.position_differs, own.line_differs) > 0.5:
            return own
        low, high = shared.mttf_interval(_SAME_LAW_LEVEL)
        return shared if low <= own.mttf <= high or not law.lives else own

    @property
    def _dated(self) -> bool:
        """Whether a date or a record says when the position began."""
        context = self.context
        return context.record.position_state is not None or self._running

    @property
    def _running(self) -> bool:
        return self.context.position_state.state == "running"

    @cached_property
    def _start(self) -> float:
        """The instant at which the simulation starts, in seconds since 1970."""
        as_of, since = self.context.peers.lives.timelines.as_of, self.context.position_state.since
        return max(as_of // DAY * DAY, since if since <= as_of else -math.inf)

    @cached_property
    def _clock(self) -> Clock:
        if self._dated:
            return self.context.clock
        return self.context.peers.lives.timelines.planning_clock(self.context.asset.id, self._start)

    @cached_property
    def _age(self) -> float:
        """The part's age in operating hours when the simulation starts; 0 if none is running."""
        return round(max(self.context.age_at(self._start), 0), 6) if self._running else 0.0

    def _hours_by(self, days: Floats) -> Floats:
        """Return the hours run by each day, counting only while the position is in service."""
        first = max(self._start, self.context.position_state.since)
        retired_at = self.context.peers.lives.tree.retired_at(self.context.asset.id)
        last = max(retired_at.timestamp(), first) if retired_at else math.inf
        hours = self._clock.hours_at(np.clip(self._start + days * DAY, first, last))
        return floats(hours - self._clock.hours_at(first)).round(6)

    @cached_property
    def _rule(self) -> ReplacementRule:
        return replacement_rule(self.context)

    @cached_property
    def _present_limit(self) -> float:
        """The age at which the schedule replaces the part now in place, fixed dates aside."""
        due = own_replacement(self.context)
        if due is None or due == next_fixed_date(self.context):
            return self._rule.age_hours
        return round(max(due.age, 0), 6)

    def _fixed_dates(self, until: float) -> list[float]:
        """Return the plan's fixed replacement dates up to `until`, in operating hours from now."""
        due = next_fixed_date(self.context)
        if due is None:
            return []
        first = max(due.age - self.context.age_at(self._start), 0)
        dates = (first + self._rule.every_hours * np.arange(_MOST_DATES)).round(6)
        return [float(hours) for hours in dates[dates <= until]]


def installed_positions(
    session: Session, component_ids: Collection[int], as_of: datetime
) -> dict[int, list[InstalledPosition]]:
    """Return, by component id, the positions in service that hold it, in order of their codes."""
    holders = select(Asset.id).where(
        Asset.voided_at.is_(None), Asset.component_id.in_(id_list(component_ids))
    )
    contexts = position_contexts(session, session.scalars(holders).all(), as_of)
    holding = defaultdict(list)
    for context in sorted(contexts, key=lambda context: context.asset.code_key):
        if InstalledPosition(context).in_service:
            holding[context.asset.component_id or 0].append(context)
    return {
        component_id: [*map(InstalledPosition, own, part_uses(session, own))]
        for component_id, own in holding.items()
    }
