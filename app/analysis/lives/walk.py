"""Steps through one position's records in order of time, and turns them into lives.

A *position* is a place in a machine that holds one part. A *life* is a stretch of one part's
running time that ends in a failure or is censored. A report *renews* a position if it starts a new
life there, as a replacement does. An asset's *clock* turns instants into operating hours.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import Any

from app.analysis.lives.components import HeldComponents
from app.analysis.lives.life import Life, LifeRecord, Outcome, PositionState, State
from app.analysis.timeline.breakdowns import Breakdown
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timeline import Timeline
from app.plant.clock import Clock

_NO_TIME = 1e-6

_FAIL, _FIND_WORKING, _REPLACE, _REMOVE, _CHANGE_COMPONENT = range(5)
"""The kinds of step, in the order in which they count at one instant."""

_Step = tuple[float, int, Any]
"""An instant, a kind of step, and the breakdown, report or instant that the step takes."""

_in_order = itemgetter(0, 1)


@dataclass(frozen=True)
class PositionFacts:
    """What the walk needs beside the timeline. Instants are seconds since 1970."""

    asset_id: int
    in_service_since: float | None
    observed_since: float | None
    retired_at: float
    hidden_failures: bool
    removals: Sequence[float]
    """When a serial left and nothing took its place."""
    age_on_fitting: Callable[[Report], float]
    components: HeldComponents
    start_inherited_from: str | None


def walk(position: PositionFacts, timeline: Timeline, clock: Clock, until: float) -> LifeRecord:
    """Turn a position's records into lives; the one still running counts as far as `until`."""
    first = position.in_service_since
    if first is None:
        changed = [at for at in position.components.changes if at <= until]
        first = min(timeline.first, position.observed_since or math.inf, *changed)
    if first == math.inf:
        return LifeRecord([], None)
    last = min(until, position.retired_at)
    steps = _steps(position, timeline, first, last)
    instants = [first, last, position.observed_since or first, *(step[0] for step in steps)]
    instants += [subject.end for _, kind, subject in steps if kind in (_FAIL, _REPLACE)]
    instants += position.removals
    instants = [at for at in instants if at < math.inf]
    hours = dict(zip(instants, clock.hours_at(instants).tolist(), strict=True))
    walker = _Walker(position, first, hours)
    actions: tuple[Callable[[Any], None], ...] = (
        walker.fail,
        walker.find_working,
        walker.replace,
        walker.remove,
        walker.change_component,
    )
    for _, kind, subject in steps:
        actions[kind](subject)
    return walker.finish(last, retired=position.retired_at <= until)


def _steps(position: PositionFacts, timeline: Timeline, first: float, last: float) -> list[_Step]:
    """List what happened to the position between two instants, in order of time."""
    repairs = {report.id for breakdown in timeline.breakdowns for report in breakdown.repairs}
    others = [report for report in timeline.detailed_reports if report.id not in repairs]
    steps: list[_Step] = [(breakdown.at, _FAIL, breakdown) for breakdown in timeline.breakdowns]
    steps += [(report.start, _REPLACE, report) for report in others if report.renews]
    steps += [(at, _REMOVE, at) for at in position.removals]
    steps += [(at, _CHANGE_COMPONENT, at) for at in position.components.changes]
    steps = sorted((step for step in steps if first <= step[0] <= last), key=_in_order)

    # Most reports are inspections. Of each run of them, only the last and the last finding count.
    reports = timeline.reports_up_to([*(step[0] for step in steps), last])
    others = [report for report in reports if report.id not in repairs]
    starts = [report.start for report in others]
    cuts = [(bisect_left if kind == _FAIL else bisect_right)(starts, at) for at, kind, _ in steps]
    for begin, end in pairwise([bisect_left(starts, first), *cuts, bisect_right(starts, last)]):
        steps += [(report.start, _FIND_WORKING, report) for report in _last_seen(others[begin:end])]
    return sorted(steps, key=_in_order)


def _last_seen(reports: list[Report]) -> list[Report]:
    """Pick the last report that found the part working, and the last such with a finding.

    The result is in order of time, and has one report if these are the same.
    """
    picked: list[Report] = []
    for report in reversed(reports):
        if (report.finding or not picked) and report.found_working:
            picked.insert(0, report)
            if report.finding:
                break
    return picked


class _Walker:
    """A state machine that holds the life in progress and collects the finished ones.

    `hours` maps every instant that it will be given to the reading of the position's clock.
    """

    def __init__(self, position: PositionFacts, start: float, hours: dict[float, float]) -> None:
        self._position = position
        self._hours = hours
        self._observed = hours[position.observed_since] if position.observed_since else -math.inf
        self._lives: list[Life] = []
        self._unplaced_failures = 0
        self._age_known = position.in_service_since is not None
        self._zero = hours[start]
        self._component_id = position.components.of_life(start)
        self._renewed_until = -math.inf
        self._failed_at: float | None = None
        self._restart(start)

    def _restart(self, at: float) -> None:
        """Begin observing a new life at `at`, without resetting the part's age."""
        self._since = self._seen_at = at
        self._entry = self._working = max(self._hours[at], self._observed)
        self._degraded = False
        self._removed_at: float | None = None
        self._in_work = False

    def _renew(self, reports: Sequence[Report], at: float) -> None:
        """Reset the age at `at`, when these reports end: to zero, or to that of a used part."""
        fitted = [report for report in reports if report.installs]
        age = self._position.age_on_fitting(fitted[-1]) if fitted else 0.0
        same_job = reports[0].start <= self._renewed_until and not fitted
        if same_job:  # another report of the job that fitted the part must not make it new
            age = self._hours[self._since] - self._zero
        self._set_age(at, age)
        self._renewed_until = max(report.last_instant for report in reports)

    def _set_age(self, at: float, age: float) -> None:
        """Note that the part in the position has this age at this instant."""
        self._zero = self._hours[at] - age
        self._age_known = True
        self._component_id = self._position.components.of_life(at)

    def _end(
        self,
        outcome: Outcome,
        at: float,
        intervention_id: int | None = None,
        failure_id: int | None = None,
    ) -> bool:
        """End the life in progress at `at` and add it to the list; return whether it was added.

        A life of no length is not added, so that several reports of one job end only one life. Nor
        is one while a replacement is still under way.
        """
        end = self._hours[at if self._removed_at is None else self._removed_at]
        unseen = outcome == "found_failed" or (
            outcome == "running" and self._position.hidden_failures
        )
        lower = min(self._working, end) if unseen else end
        upper = end if outcome in ("failed", "found_failed", "degraded") else math.inf
        if self._in_work or (lower if upper == math.inf else upper) - self._entry < _NO_TIME:
            return False
        zero = self._zero
        life = Life(
            lower=round(lower - zero, 6),
            upper=round(upper - zero, 6),
            entry=round(self._entry - zero, 6),
            age_known=self._age_known,
            outcome=outcome,
            started_at=self._since,
            ended_at=None if outcome == "running" else at,
            asset_id=self._position.asset_id,
            intervention_id=intervention_id,
            failure_id=failure_id,
            component_id=self._component_id,
        )
        self._lives.append(life)
        return True

    def fail(self, breakdown: Breakdown) -> None:
        """End the life with a failure, and go on after its repair if there was one."""
        reports = [*breakdown.findings, *breakdown.repairs]
        exact = breakdown.exact and not (
            self._position.hidden_failures and breakdown.found_by_its_repair
        )
        ended = self._end(
            "failed" if exact else "found_failed",
            breakdown.at,
            intervention_id=reports[0].id if reports else None,
            failure_id=breakdown.failures[0].id if breakdown.failures else None,
        )
        self._unplaced_failures += not ended
        if breakdown.is_open:
            self._failed_at = breakdown.at
            return
        if renewals := [report for report in breakdown.repairs if report.renews]:
            self._renew(renewals, breakdown.end)
        self._restart(breakdown.end)

    def find_working(self, report: Report) -> None:
        """Note that the part was seen working, and whether it was degraded."""
        if self._failed_at is None and report.start >= self._since:
            self._working = max(self._working, self._hours[report.start])
            self._seen_at = report.start
            if report.finding and report.start > self._renewed_until:
                self._degraded = report.finding == "degraded"

    def replace(self, report: Report) -> None:
        """End the life of a part that had not failed, and begin the next."""
        if report.start > self._renewed_until:
            self._end(
                "degraded" if self._degraded else "replaced",
                report.start,
                intervention_id=report.id,
            )
        if report.end == math.inf:
            self._in_work, self._removed_at = True, report.start
            return
        at = max(report.end, self._since)
        self._renew([report], at)
        self._restart(at)

    def remove(self, at: float) -> None:
        """Note that the part left. How its life ended is left to the next report to say."""
        if at > self._since and self._removed_at is None:
            self._removed_at = at

    def change_component(self, at: float) -> None:
        """End the life because the position takes another component, and begin that one's."""
        if self._failed_at is not None or self._in_work or self._removed_at == at:
            return
        if at > self._since:
            ending: Outcome = "replaced" if self._removed_at is None else "removed"
            self._end("degraded" if self._degraded else ending, at)
            self._restart(at)
        elif self._renewed_until >= self._since:
            return  # the work that was under way has renewed it
        self._set_age(self._since, 0.0)

    def finish(self, at: float, *, retired: bool) -> LifeRecord:
        """Close the life in progress, and return all the lives with the position's state."""
        state: State = "running"
        since = self._since
        if self._failed_at is not None:
            state, since = "failed", self._failed_at
        elif self._removed_at is not None:
            state, since = "empty", self._removed_at
            self._end("degraded" if self._degraded else "removed", since)
        else:
            self._end("retired" if retired else "running", at)
        if retired:
            state, since = "retired", at
        survived = round(self._working - self._zero, 6)
        position_state = PositionState(
            state, since, self._zero, survived, self._seen_at, self._age_known, self._degraded
        )
        return LifeRecord(
            self._lives,
            position_state,
            self._unplaced_failures,
            self._position.start_inherited_from,
        )
