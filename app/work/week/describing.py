"""Turns the planner's decisions into the reply for a week, or for one asset's part of it.

A job's limit is a hard deadline, such as a statutory date or a part's life limit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from hashlib import sha256
from typing import Any

from app.base.messages import Message
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.work.week.backlog import ASSUMED_HOURS
from app.work.week.options import Slot
from app.work.week.planner import Decision
from app.work.week.roster import Roster
from app.work.week.schemas import PersonDay, PersonWeek, PlannedJob, WaitingJob, WeekOut, WeekStop


@dataclass(frozen=True, kw_only=True)
class DescribedWeek:
    first_day: date
    jobs: list[PlannedJob]
    waiting: list[WaitingJob]
    stops: list[WeekStop]
    people: list[PersonWeek]
    lower_bound: float
    later_cost: float
    """The cost of leaving out jobs that are not yet due, such as by missing a free stop."""
    lineages: dict[str, set[int]]
    """By a job's key: the ids of its asset and of all above it."""
    untimed: set[str]
    warnings: list[Message]

    def reply(self, asset: Asset | None, committed_week: int | None) -> WeekOut:
        """Return the whole week, or its jobs at and below one asset."""
        keys = {key for key, ids in self.lineages.items() if asset is None or asset.id in ids}
        jobs = [job for job in self.jobs if job.job in keys]
        waiting = [job for job in self.waiting if job.job in keys]
        stops = [stop for stop in self.stops if not keys.isdisjoint(stop.jobs)]
        costs = {
            "delay_cost": math.fsum(job.cost for job in jobs),
            "stop_cost": math.fsum(stop.stop_cost for stop in stops),
            "waiting_cost": math.fsum(job.cost for job in waiting)
            + (0 if asset else self.later_cost),
        }
        promised = sorted(f"{job.job} {job.day} {job.assignee}" for job in jobs)
        return WeekOut(
            first_day=self.first_day,
            last_day=self.first_day + timedelta(days=6),
            asset=asset.code if asset else None,
            jobs=jobs,
            waiting=waiting,
            stops=stops,
            people=self.people,
            **costs,
            cost=sum(costs.values()),
            lower_bound=None if asset else min(self.lower_bound, sum(costs.values())),
            committed_week=committed_week,
            digest=sha256("\n".join(promised).encode()).hexdigest()[:32],
            warnings=[*self.warnings, *self._warnings(jobs, waiting)],
        )

    def _warnings(self, jobs: list[PlannedJob], waiting: list[WaitingJob]) -> Iterator[Message]:
        """Warn of empty crews, missed limits, and durations or costs that had to be assumed."""
        if not self.people:
            yield Message("week.no_crews", "No crew has members yet, so nobody can be given work.")
        if count := sum(job.impossible for job in [*jobs, *waiting]):
            yield Message(
                "week.statutory_impossible",
                "{count:,} job cannot be done by its statutory date or its limit.",
                "{count:,} jobs cannot be done by their statutory dates or their limits.",
                count=count,
            )
        if count := sum(job.job in self.untimed for job in jobs):
            yield Message(
                "week.assumed_hours",
                "{count:,} job has no estimate, and counts as {hours:g} h.",
                "{count:,} jobs have no estimate, and count as {hours:g} h each.",
                count=count,
                hours=ASSUMED_HOURS,
            )
        if count := sum(job.cost_basis == "assumed" for job in [*jobs, *waiting]):
            yield Message(
                "week.assumed_costs",
                "The cost of delay is assumed for {count:,} job, so the costs are only a ranking.",
                "The cost of delay is assumed for {count:,} jobs, so the costs are only a ranking.",
                count=count,
            )


def describe_week(
    first_day: date,
    decisions: Sequence[Decision],
    lower_bound: float,
    *,
    roster: Roster,
    tree: Tree,
    warnings: list[Message],
) -> DescribedWeek:
    """Describe a planned week. `roster` must already have its jobs' minutes deducted."""
    jobs = [
        PlannedJob(
            **_described(decision),
            day=decision.day,
            assignee=decision.person,
            pinned=decision.candidate.job.day is not None,
            warnings=list(_job_warnings(decision, decision.day, roster)),
        )
        for decision in decisions
        if decision.day
    ]
    left_out = [decision for decision in decisions if not decision.day]
    waiting = [
        WaitingJob(**_described(decision), reason=_reason(decision))
        for decision in left_out
        if decision.is_due or decision.misses_limit
    ]
    all_jobs = [decision.candidate.job for decision in decisions]
    return DescribedWeek(
        first_day=first_day,
        jobs=sorted(
            jobs, key=lambda job: (job.day, job.assignee or "", not job.statutory, job.asset)
        ),
        waiting=sorted(waiting, key=lambda job: (not job.impossible, -job.cost)),
        stops=_stops(decisions),
        people=_people(roster, first_day),
        lower_bound=lower_bound,
        later_cost=math.fsum(d.cost for d in left_out if not (d.is_due or d.misses_limit)),
        lineages={job.key: {above.id for above in tree.lineage(job.asset_id)} for job in all_jobs},
        untimed={job.key for job in all_jobs if not job.estimated_hours},
        warnings=warnings,
    )


def _described(decision: Decision) -> dict[str, Any]:
    """Return the reply fields that planned and waiting jobs share."""
    job = decision.candidate.job
    copied = ("request", "kind", "asset", "task", "title", "priority", "trade", "due_at", "hours")
    return {name: getattr(job, name) for name in copied} | {
        "job": job.key,
        "statutory": job.timing.is_limit and job.task is not None,
        "impossible": decision.misses_limit,
        "needs_stop": bool(job.needs_stop),
        "cost": decision.cost,
        "cost_basis": job.cost_basis,
    }


def _reason(decision: Decision) -> Message:
    """Say why a job is left out."""
    job = decision.candidate.job
    if not decision.candidate.people and job.person:
        return Message(
            "week.not_in_crew", "{person} is in no crew; give the job a day.", person=job.person
        )
    if not decision.candidate.people:
        return Message("week.no_crew", "No crew has its trade and works at its asset.")
    if decision.lacks_stop:
        return Message("week.stop_too_short", "It takes longer than any stop allowed this week.")
    if decision.misses_limit:
        return Message(
            "week.no_room_in_time", "Nobody has the hours, or no stop has room, in time."
        )
    return Message("week.waits", "It costs less to let it wait than to find it hours or a stop.")


def _job_warnings(decision: Decision, day: date, roster: Roster) -> Iterator[Message]:
    """Yield warnings on a job's day: past its limit, no room in a stop, or too few hours."""
    person = roster.index_of(decision.person) if decision.person else None
    if decision.misses_limit:
        yield Message("week.past_limit", "This day is past its statutory date or its limit.")
    if decision.candidate.job.needs_stop and not decision.slot and decision.person:
        yield Message("week.no_stop_room", "No stop on this day has room for it.")
    if decision.person is None:
        yield Message(
            "week.no_hours", "Nobody has the hours for it on this day, or no stop has room."
        )
    elif person is not None and roster.free[person][day] < 0:
        yield Message(
            "week.overloaded",
            "{person} has more work than hours on this day.",
            person=decision.person,
        )


def _stops(decisions: Sequence[Decision]) -> list[WeekStop]:
    """List the week's line stops by day, each with the jobs that share it."""
    sharing: dict[Slot, list[str]] = defaultdict(list)
    for decision in decisions:
        if decision.slot:
            sharing[decision.slot].append(decision.candidate.job.key)
    stops = [
        WeekStop(
            asset=slot.line.asset.code,
            day=slot.day,
            planned_stop=slot.opening.planned.id if slot.opening and slot.opening.planned else None,
            stop_cost=slot.cost,
            jobs=keys,
        )
        for slot, keys in sharing.items()
    ]
    return sorted(stops, key=lambda stop: (stop.day, stop.asset))


def _people(roster: Roster, first_day: date) -> list[PersonWeek]:
    """List each person's available and planned hours on each day of the week."""
    return [
        PersonWeek(
            person=person.code,
            crew=person.crew.code,
            days=[
                PersonDay(
                    day=day, available_hours=minutes / 60, planned_hours=(minutes - free[day]) / 60
                )
                for day, minutes in person.minutes.items()
                if 0 <= (day - first_day).days < 7
            ],
        )
        for person, free in zip(roster.people, roster.free, strict=True)
    ]
