"""The days and stops that a job may have in one week, and what each costs.

A limit is a hard deadline, and a pin is a day that a planner gave a job. A choice's `breach` is the
penalty for missing either, which the solver minimises before cost. Times are hours since 1970.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from app.plant.assets.tables import Asset
from app.reliability.laws import Floats, floats
from app.work.rounds.line import StopCosts, closed_day_time
from app.work.rounds.rolling import Opening
from app.work.week.backlog import ASSUMED_COST_PER_DAY, BacklogJob, day_window
from app.work.week.solver import Choice

MISSED_LIMIT, MISSED_PIN = 100, 1
"""The breach of a statutory date weighs more than that of a day which a planner gave."""
_WAIT_HOURS = 84  # a job that is left out is priced in the middle of the following week


@dataclass(frozen=True)
class Line:
    """A line or a lone machine that stops as a whole, with the times at which it may stop."""

    asset: Asset
    zone: ZoneInfo
    costs: StopCosts
    stop_times: Floats
    planned: Sequence[Opening]


@dataclass(frozen=True, eq=False)
class Slot:
    """A stop that a line could have on a day: production's, or one made for maintenance."""

    line: Line
    day: date
    times: Floats
    cost: float
    room_hours: float
    opening: Opening | None = None
    """The stop that production has planned; None for a stop made for maintenance."""


def slots_of(line: Line, days: Sequence[date], now: float) -> list[Slot]:
    """List the stops that a line could have on these days. One on a day without shifts is free."""
    slots = []
    for day in days:
        first, last = day_window(day, line.zone)
        times = line.stop_times[(line.stop_times >= first) & (line.stop_times <= last)]
        if len(times):
            room = line.costs.longest_hours or math.inf
            slots.append(Slot(line, day, times, line.costs.stop_cost, room))
        elif last > now:
            slots.append(Slot(line, day, floats([closed_day_time(first, now)]), 0, math.inf))
        slots += [
            Slot(line, day, floats([opening.time]), 0, opening.room_hours, opening)
            for opening in line.planned
            if first <= opening.time <= last
        ]
    return slots


@dataclass(frozen=True, kw_only=True)
class WeekFrame:
    """What all the jobs of one line share in one week."""

    line: Line
    days: Sequence[date]
    slots: dict[int, Slot]
    """By their index among the week's stops."""
    now: float

    @property
    def end(self) -> float:
        return day_window(self.days[-1], self.line.zone)[1]

    def choices(self, job: BacklogJob, *, required: bool, stop_share: float) -> list[Choice]:
        """List the job's choices, each with its cost above the cheapest; the first leaves it out.

        `required` means that leaving it out misses its limit. A job that is left out pays the
        fraction `stop_share` of a later stop, unless production offers one.
        """
        timing, is_pinned = job.timing, job.day in self.days
        slots = {
            index: slot
            for index, slot in self.slots.items()
            if slot.opening is None
            or (job.needs_stop and job.asset_id in (slot.opening.asset_ids or ()))
        }
        times = np.concatenate([[], *(slot.times for slot in slots.values())])
        prices = self._prices(job, times)
        allowed = np.where(times >= timing.earliest, prices, np.inf)
        waiting = self._waiting_price(job, stop_share)
        best, start = min(waiting, allowed.min(initial=np.inf)), 0
        breach = MISSED_LIMIT if required else MISSED_PIN * is_pinned
        choices = [Choice(None, waiting - best, breach=breach)]
        for index, slot in slots.items():
            own = slice(start, start := start + len(slot.times))
            price = float((prices if is_pinned else allowed)[own].min())
            if price < math.inf and (slot.day == job.day or not is_pinned):
                too_late = timing.is_limit and self.now <= timing.latest < slot.times[0]
                choice = Choice(
                    day=self.days.index(slot.day),
                    cost=max(price - best, 0),
                    stop=index if job.needs_stop else None,
                    breach=MISSED_LIMIT * (too_late and not is_pinned),
                )
                choices.append(choice)
        return choices

    def _prices(self, job: BacklogJob, times: Floats) -> Floats:
        """Return the job's cost at each time, plus a safety job's daily cost past its limit."""
        prices = job.timing.price(times)
        if not job.timing.is_limit:
            return prices
        days_past = np.ceil(np.maximum(times - job.timing.latest, 0) / 24)
        return floats(prices + ASSUMED_COST_PER_DAY["safety"] * days_past)

    def _waiting_price(self, job: BacklogJob, stop_share: float) -> float:
        """Price the job at its best time after this week."""
        timing, usual = job.timing, self.end + _WAIT_HOURS
        if timing.latest > self.end:
            usual = min(usual, timing.latest)
        later = floats([usual, max(usual, min(timing.due, usual + 366 * 24))])
        price = float(self._prices(job, later).min())
        if not job.needs_stop:
            return price
        free = [
            opening.time
            for opening in self.line.planned
            if max(self.end, timing.earliest) < opening.time <= timing.latest
            if job.asset_id in (opening.asset_ids or ()) and job.hours <= opening.room_hours
        ]
        with_stop = price + stop_share * self.line.costs.stop_cost
        return float(self._prices(job, floats(free)).min(initial=with_stop))
