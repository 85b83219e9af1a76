"""Plans one week: turns jobs, lines and people into the solver's numbers, and back.

A limit is a hard deadline, and a choice's `breach` is the penalty for missing one or a day that a
planner gave. A job's first choice always leaves it out. People are indices in the roster.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from app.work.week.backlog import BacklogJob, day_start
from app.work.week.options import MISSED_PIN, Line, Slot, WeekFrame, slots_of
from app.work.week.roster import Roster
from app.work.week.solver import Choice, JobOptions, StopOption, WeekProblem, keep_dates, solve


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A job with its line, and with the people who could do it."""

    job: BacklogJob
    line: Line
    people: list[int]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What the week holds for one job."""

    candidate: Candidate
    day: date | None
    person: str | None
    slot: Slot | None
    cost: float
    misses_limit: bool
    lacks_stop: bool
    """No stop of the week is long enough for it."""
    is_due: bool
    """It is due by the end of the week, or is a person's request."""


class WeekPlanner:
    """Plans the days that are left of one week, and books them in the roster."""

    def __init__(
        self, candidates: Sequence[Candidate], roster: Roster, days: Sequence[date], now: float
    ) -> None:
        """List each line's possible stops, and keep the jobs that may be done on these days."""
        self._roster, self._days = roster, days
        self._slots: list[Slot] = []
        self._frames: dict[int, WeekFrame] = {}
        for line in {candidate.line.asset.id: candidate.line for candidate in candidates}.values():
            slots = dict(enumerate(slots_of(line, days, now), start=len(self._slots)))
            self._slots += slots.values()
            self._frames[line.asset.id] = WeekFrame(line=line, days=days, slots=slots, now=now)
        self._candidates = [
            candidate
            for candidate in candidates
            if candidate.job.day in days
            or (not candidate.job.day and candidate.job.timing.earliest <= self._end(candidate))
        ]
        self._settled: dict[int, str] = {}
        """By a job's index: its person, whose time is already set aside."""

    def plan(self) -> tuple[list[Decision], float]:
        """Return the decision on each job, and the least that any such week could cost."""
        options = self._options()
        for index, candidate in enumerate(self._candidates):
            job = candidate.job
            if job.day and job.person:
                self._settled[index] = job.person
                options[index] = replace(options[index], people=None)
                if (person := self._roster.index_of(job.person)) is not None:
                    self._roster.reserve(person, job.day, job.minutes)
        self._settle_long_jobs(options)
        solution = solve(self._problem(options))
        decisions = []
        for index, (choice, person) in enumerate(solution.placements):
            code = self._settled.get(index)
            if person is not None and choice.day is not None:
                self._roster.reserve(person, self._days[choice.day], options[index].minutes)
                code = self._roster.people[person].code
            decisions.append(self._decision(self._candidates[index], options[index], choice, code))
        return decisions, solution.lower_bound

    def _end(self, candidate: Candidate) -> float:
        """Return the end of the week in the zone of the job's line, in hours since 1970."""
        return self._frames[candidate.line.asset.id].end

    def _is_due(self, candidate: Candidate) -> bool:
        return candidate.job.kind == "request" or candidate.job.timing.due <= self._end(candidate)

    def _options(self) -> list[JobOptions]:
        """List every job's choices with their costs.

        Each job that is left out is charged a share of a later stop, so that leaving out all the
        due jobs of a line does not appear to save a stop.
        """
        stopping = [candidate for candidate in self._candidates if candidate.job.needs_stop]
        on_line = Counter(candidate.line.asset.id for candidate in stopping)
        due_on_line = Counter(c.line.asset.id for c in stopping if self._is_due(c))
        options = []
        for candidate in self._candidates:
            line_id = candidate.line.asset.id
            sharing = (due_on_line if self._is_due(candidate) else on_line)[line_id]
            choices = self._frames[line_id].choices(
                candidate.job,
                required=self._is_last_chance(candidate),
                stop_share=1 / (sharing or 1),
            )
            options.append(JobOptions(candidate.job.minutes, candidate.people, choices))
        return options

    def _is_last_chance(self, candidate: Candidate) -> bool:
        """Tell whether a job has a limit that no day after this week could meet."""
        timing, zone, free = candidate.job.timing, candidate.line.zone, self._roster.free
        if not timing.is_limit or timing.latest > self._end(candidate) + 7 * 24:
            return False
        if not candidate.people or self._days[-1] == self._roster.last_day:
            return timing.latest <= self._end(candidate)
        return not any(
            minutes >= candidate.job.minutes
            for person in candidate.people
            for day, minutes in free[person].items()
            if day > self._days[-1] and day_start(day, zone) + 8 <= timing.latest
        )

    def _problem(self, options: Sequence[JobOptions]) -> WeekProblem:
        """State the week for the solver: the jobs, each person's free minutes, and the stops."""
        return WeekProblem(
            jobs=options,
            minutes=[[max(free[day], 0) for day in self._days] for free in self._roster.free],
            crews=[person.crew.id for person in self._roster.people],
            stops=[StopOption(slot.cost, slot.room_hours * 60 + 1e-3) for slot in self._slots],
        )

    def _settle_long_jobs(self, options: list[JobOptions]) -> None:
        """Book each job that is longer than anybody's day with one person, over successive days.

        A job is booked if leaving it out is a breach, or if time is left after the jobs that save
        more per minute. The minutes that short jobs with a fixed date need are kept free. The
        entries of the booked jobs in `options` are replaced.
        """
        people = self._roster.people
        long_jobs = [
            index
            for index, job in enumerate(options)
            if job.people and all(job.minutes > max(people[p].minutes.values()) for p in job.people)
        ]
        if not long_jobs:
            return
        problem, kept = self._problem(options), Counter[tuple[int, int]]()
        for index, (choice, person) in keep_dates(problem).items():
            if person is not None and choice.day is not None:
                kept[person, choice.day] += options[index].minutes
        gains = [(job.choices[0].breach, job.choices[0].cost / job.minutes) for job in options]
        for index in sorted(long_jobs, key=gains.__getitem__, reverse=True):
            job, able = options[index], set(options[index].people or ())
            rivals = (
                other for other, gain in zip(options, gains, strict=True) if gain > gains[index]
            )
            ahead = sum(other.minutes for other in rivals if able.intersection(other.people or ()))
            if job.choices[0].breach or ahead + job.minutes <= sum(
                sum(problem.minutes[p]) for p in able
            ):
                options[index] = self._started(index, job, kept)

    def _started(
        self, index: int, job: JobOptions, kept: Mapping[tuple[int, int], int]
    ) -> JobOptions:
        """Book a long job from the best day on which someone can begin it and then finish it.

        Return its options narrowed to that day, or unchanged if it was not booked. `kept` gives the
        minutes to leave free, by person and day index.
        """
        waiting, *choices = job.choices
        for choice in sorted(choices, key=lambda choice: (choice.breach, choice.cost)):
            if choice.day is None or (choice.breach, choice.cost) >= (waiting.breach, waiting.cost):
                break
            if choice.stop is not None and job.minutes > self._slots[choice.stop].room_hours * 60:
                continue
            late = [other.day or 0 for other in choices if other.breach > choice.breach]
            days = list(enumerate(self._days))[choice.day : min(late, default=None)]
            for person in job.people or ():
                free = self._roster.free[person]
                spare = {
                    day: max(free[day] - kept.get((person, place), 0), 0) for place, day in days
                }
                if spare.get(self._days[choice.day]) and sum(spare.values()) >= job.minutes:
                    left = job.minutes
                    for day, minutes in spare.items():
                        free[day] -= min(minutes, left)
                        left -= min(minutes, left)
                    self._settled[index] = self._roster.people[person].code
                    must = waiting._replace(breach=max(waiting.breach, MISSED_PIN))
                    same_day = [other for other in choices if other.day == choice.day]
                    return JobOptions(job.minutes, None, [must, *same_day])
        return job

    def _decision(
        self, candidate: Candidate, options: JobOptions, choice: Choice, person: str | None
    ) -> Decision:
        """Turn the solver's choice into a `Decision`.

        A job that was given a day keeps it, even if the solver found it no person or no stop.
        """
        job, timing = candidate.job, candidate.job.timing
        day = job.day if choice.day is None else self._days[choice.day]
        rooms = [
            self._slots[other.stop].room_hours
            for other in options.choices
            if other.stop is not None
        ]
        if day:
            misses_limit = choice.breach > MISSED_PIN and not job.day
            misses_limit |= timing.is_limit and day_start(day, candidate.line.zone) > timing.latest
        else:
            misses_limit = choice.breach > MISSED_PIN
        return Decision(
            candidate=candidate,
            day=day,
            person=person if day else None,
            slot=None if choice.stop is None else self._slots[choice.stop],
            cost=choice.cost,
            misses_limit=misses_limit,
            lacks_stop=bool(job.needs_stop) and job.hours > max(rooms, default=math.inf),
            is_due=self._is_due(candidate),
        )
