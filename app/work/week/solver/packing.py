"""Assigns a week planned for whole crews to people, then improves it by local search.

A target is the choice and crew that the crew-level solution gave a job. A breach is the penalty for
missing a date that must be kept. Jobs, people, days and stops are indices.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from app.work.week.solver.model import Variable
from app.work.week.solver.problem import Assignment, Choice, WeekProblem

_PASSES = 4


class Packing:
    """A week that is always within everybody's minutes. It starts with every job left out."""

    def __init__(self, problem: WeekProblem) -> None:
        """Start with every job left out. A breach is made dearer than all costs together."""
        self._problem, self._jobs = problem, problem.jobs
        self.placements = [Assignment(job.choices[0]) for job in problem.jobs]
        self._free = [list(week) for week in problem.minutes]
        self._held: dict[tuple[int, int], set[int]] = defaultdict(set)
        self._stop_minutes = [0] * len(problem.stops)
        dearest = sum(max(choice.cost for choice in job.choices) for job in problem.jobs)
        self._breach_cost = 1 + dearest + sum(stop.cost for stop in problem.stops)
        self._ranked = [sorted(job.choices, key=self._weight) for job in problem.jobs]

    def put(self, index: int, placement: Assignment) -> float:
        """Move a job, which must fit there, and return what that adds to the cost."""
        old, minutes = self.placements[index], self._jobs[index].minutes
        added = self._weight(placement.choice) - self._weight(old.choice)
        for (choice, person), sign in ((old, -1), (placement, 1)):
            if person is not None and choice.day is not None:
                self._free[person][choice.day] -= sign * minutes
                self._held[person, choice.day] ^= {index}
            if choice.stop is not None:
                was_made = self._stop_minutes[choice.stop] > 0
                self._stop_minutes[choice.stop] += sign * minutes
                is_made = self._stop_minutes[choice.stop] > 0
                added += self._problem.stops[choice.stop].cost * (is_made - was_made)
        self.placements[index] = placement
        return added

    def fill(self, targets: Sequence[Variable]) -> None:
        """Share each crew's jobs for a day among its people, filling one person after another.

        Jobs in a stop, or for one person, have few other places to go, so they are given first.
        """
        shared: dict[tuple[int, int], dict[int, Choice]] = defaultdict(dict)
        for index, choice, crew in sorted(targets, key=lambda target: self._freedom(target.job)):
            if choice.day is None or self.placements[index].choice.day is not None:
                continue
            if crew is not None and choice.stop is None and len(self._jobs[index].people or ()) > 1:
                shared[crew, choice.day][index] = choice
            elif placement := self._fitted(index, choice, crew):
                self.put(index, placement)
        for (crew, day), choices in shared.items():
            for person in (p for p, own in enumerate(self._problem.crews) if own == crew):
                able = {
                    index: self._jobs[index].minutes
                    for index in choices
                    if person in (self._jobs[index].people or ())
                }
                for index in _fullest(able, self._free[person][day]):
                    self.put(index, Assignment(choices.pop(index), person))

    def improve(self, targets: Sequence[Variable]) -> None:
        """Move jobs while that lowers the cost. One that missed its target may displace others."""
        aimed_at = {target.job: self._weight(target.choice) for target in targets}
        for _ in range(_PASSES):
            saved = 0.0
            for index in sorted(aimed_at, key=self._loss_per_minute, reverse=True):
                saved -= self._settle(index)
                if self._weight(self.placements[index].choice) > aimed_at[index]:
                    saved -= self._push_in(index)
            if saved <= 1e-9:
                return

    def balance(self) -> None:
        """Even out each day's load among the people who can do its jobs, at no cost."""
        for index in sorted(range(len(self._jobs)), key=lambda job: -self._jobs[job].minutes):
            (choice, person), job = self.placements[index], self._jobs[index]
            if person is not None and choice.day is not None and job.people:
                free = {other: self._free[other][choice.day] for other in job.people}
                freest = max(free, key=free.__getitem__)
                if free[freest] - job.minutes > free[person]:
                    self.put(index, Assignment(choice, freest))

    def _freedom(self, index: int) -> tuple[bool, int]:
        """Return a sort key that puts jobs for one person first, and long ones before short."""
        return len(self._jobs[index].people or ()) > 1, -self._jobs[index].minutes

    def _weight(self, choice: Choice) -> float:
        return choice.cost + self._breach_cost * choice.breach

    def _loss_per_minute(self, index: int) -> float:
        """Return what the job costs above its best choice, for each minute that it takes."""
        loss = self._weight(self.placements[index].choice) - self._weight(self._ranked[index][0])
        return loss / self._jobs[index].minutes

    def _has_room(self, index: int, choice: Choice) -> bool:
        """Tell whether the choice's stop, if any, can take a job that is not in it."""
        if choice.stop is None:
            return True
        spare = self._problem.stops[choice.stop].minutes - self._stop_minutes[choice.stop]
        return self._jobs[index].minutes <= spare

    def _fitted(self, index: int, choice: Choice, crew: int | None = None) -> Assignment | None:
        """Return an assignment to the person whose day the job fills best; None if it cannot fit.

        With `crew`, only that crew's people are tried.
        """
        job, day = self._jobs[index], choice.day
        if not self._has_room(index, choice):
            return None
        if day is None or job.people is None:
            return Assignment(choice)
        people = (p for p in job.people if crew is None or self._problem.crews[p] == crew)
        fitting = [(free, p) for p in people if (free := self._free[p][day]) >= job.minutes]
        return Assignment(choice, min(fitting)[1]) if fitting else None

    def _settle(self, index: int) -> float:
        """Move a job to the cheapest place with room, and return what that adds to the cost."""
        best, left_out = self.placements[index], Assignment(self._jobs[index].choices[0])
        added = self.put(index, left_out)
        least = self._weight(left_out.choice) - added
        for choice in self._ranked[index]:
            cost = self._weight(choice)
            if cost >= least:
                break
            if choice.stop is not None and not self._stop_minutes[choice.stop]:
                cost += self._problem.stops[choice.stop].cost
            if cost < least - 1e-9 and (placement := self._fitted(index, choice)):
                best, least = placement, cost
        return added + self.put(index, best)

    def _push_in(self, index: int) -> float:
        """Move a job to a better place by displacing others, if that lowers the total cost.

        Return the change in cost, which is negative, or 0 if nothing moved.
        """
        best: tuple[float, dict[int, Assignment]] = (-1e-9, {})
        for placement, pushed in list(self._ways_in(index)):
            before = {job: self.placements[job] for job in (index, *pushed)}
            added = self._leave_out(before)
            if self._has_room(index, placement.choice):
                added += self.put(index, placement) + sum(self._settle(job) for job in pushed)
                if added < best[0]:
                    best = added, {job: self.placements[job] for job in before}
            self._move_all(before)
        self._move_all(best[1])
        return best[0] if best[1] else 0.0

    def _ways_in(self, index: int) -> Iterator[tuple[Assignment, list[int]]]:
        """Yield each better place for a job, with each set of jobs that might make way for it."""
        job, present = self._jobs[index], self._weight(self.placements[index].choice)
        for choice in self._ranked[index]:
            if self._weight(choice) >= present:
                return
            for person in job.people or ():
                if choice.day is None or self._problem.minutes[person][choice.day] < job.minutes:
                    continue
                lacking = job.minutes - self._free[person][choice.day]
                held = sorted(
                    self._held[person, choice.day] - {index},
                    key=lambda other: (self._jobs[other].minutes, other),
                )
                several: list[int] = []
                for other in held:
                    if self._jobs[other].minutes >= lacking:
                        yield Assignment(choice, person), [other]
                    elif sum(self._jobs[small].minutes for small in several) < lacking:
                        several.append(other)
                if several and sum(self._jobs[small].minutes for small in several) >= lacking:
                    yield Assignment(choice, person), several[::-1]

    def _leave_out(self, jobs: Mapping[int, Assignment]) -> float:
        """Take these jobs out of the week, and return what that adds to the cost."""
        return sum(self.put(job, Assignment(self._jobs[job].choices[0])) for job in jobs)

    def _move_all(self, placements: Mapping[int, Assignment]) -> None:
        for job, placement in placements.items():
            self.put(job, placement)


def _fullest(minutes: Mapping[int, int], capacity: int) -> list[int]:
    """Pick the jobs that come nearest to filling `capacity`, preferring long ones (subset sum)."""
    longest_first = sorted(minutes, key=lambda job: -minutes[job])
    reachable = [1]  # bit n is set if some of the jobs so far add up to n minutes
    for job in longest_first:
        reachable.append((reachable[-1] | reachable[-1] << minutes[job]) & ((2 << capacity) - 1))
    total, picked = reachable[-1].bit_length() - 1, []
    for job, without in zip(reversed(longest_first), reversed(reachable[:-1]), strict=True):
        if not without >> total & 1:
            picked.append(job)
            total -= minutes[job]
    return picked
