"""A simulated plant follows /due for years, over HTTP, and posts what it finds.

Each component sits on two lines, one round the clock and one on two weekday shifts. Its law, MTTF
and costs are drawn at random, and one component in four lasts three times longer on the second
line. The service starts with no history, only a guess at each MTTF, off by a factor of two or more
one time in three. Failures stay hidden until an inspection, which then renews the part.

Three planners meet the same lives. A planner's real cost is its inspections, plus the hours that
failures really stayed hidden. The simulation keeps its own clock and never asks the service's.
The plant's prior is learned again each quarter, from the reports made until then.

python -m benchmarks.closed_loop [COMPONENTS]
"""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.base.database import Database
from app.base.derived.cache import invalidate
from app.planning.due.caches import PLAN_DATES
from app.planning.kept_prior import learn_prior
from app.reliability.inspection import Costs, schedule
from app.reliability.laws import Floats, Law
from app.settings import Settings
from benchmarks.measure import print_table
from benchmarks.uncertainty import LAWS, percent
from tests.api import WEEKDAYS, Api
from tests.service import Service

SEED = 20261219
COMPONENTS = 100
YEARS = 6
START = datetime(2018, 1, 1, tzinfo=UTC)  # a Monday
YEAR, TWO_MONTHS = timedelta(days=365), timedelta(days=61)
HOUR, WEEK = timedelta(hours=1), timedelta(weeks=1)


def round_the_clock(at: datetime) -> float:
    return (at - START) / HOUR


def two_shifts(at: datetime) -> float:
    """Operating hours since START, running from 06:00 to 22:00 on weekdays."""
    days, hour = divmod(round_the_clock(at), 24)
    weeks, weekday = divmod(days, 7)
    return 80 * weeks + (16 * weekday + min(max(hour - 6, 0), 16) if weekday < 5 else 80)


@dataclass
class Position:
    """The truth about one position, and what one planner has spent on it so far."""

    code: str
    component: str
    hours_at: Callable[[datetime], float]
    law: Law
    costs: Costs
    lives: Floats
    failures: int = 0
    renewed: float = 0
    spent: float = 0

    def hidden_hours(self, hours: float) -> float:
        return max(hours - self.renewed - self.lives[self.failures], 0)

    def inspect(self, hours: float) -> bool:
        """Whether it was found failed."""
        hidden = self.hidden_hours(hours)
        self.spent += self.costs.inspection + hidden * self.costs.undetected_per_hour
        if hidden:
            self.failures, self.renewed = self.failures + 1, hours
        return hidden > 0

    def cost_until(self, end: datetime) -> float:
        return self.spent + self.hidden_hours(self.hours_at(end)) * self.costs.undetected_per_hour


def draw_plant(components: int, rng: np.random.Generator) -> Iterator[Position]:
    families = list(LAWS.values())
    for number in range(components):
        family = families[number % len(families)]
        mttf, hourly = np.exp(rng.uniform(np.log([2000, 2]), np.log([12000, 50])))
        longer = 3 if number % 4 == 0 else 1
        for line, hours_at, factor in (("A", round_the_clock, 1), ("B", two_shifts, longer)):
            law, costs = family(mttf * factor), Costs(1000, float(hourly))
            lives = law.sample(rng, 500)
            yield Position(f"{line}/{number}", f"C{number}", hours_at, law, costs, lives)


def every_two_months(position: Position, end: datetime) -> float:
    for visit in range(1, (end - START) // TWO_MONTHS + 1):
        position.inspect(position.hours_at(START + visit * TWO_MONTHS))
    return position.cost_until(end)


def all_knowing(position: Position, end: datetime) -> float:
    ages, made = schedule(position.law, position.costs, count=500).ages, 0
    while (hours := position.renewed + ages[made]) <= position.hours_at(end):
        made = 0 if position.inspect(hours) else made + 1
    return position.cost_until(end)


def set_up(api: Api, plant: list[Position], rng: np.random.Generator) -> None:
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "22:00"}]
    api.make("/calendars", code="TWO SHIFTS", timezone="UTC", shifts=shifts)
    since = START.isoformat()
    api.asset("A", "line", in_service_since=since)
    api.asset("B", "line", in_service_since=since, calendar="TWO SHIFTS")
    guesses = {}
    for position in plant:
        if position.component not in guesses:
            api.component(position.component)
            guesses[position.component] = position.law.mttf * math.exp(rng.normal(0, math.log(2)))
        machine = f"{position.code} machine"
        api.asset(machine, "machine", parent=position.code[0], in_service_since=since)
        place = {
            "parent": machine,
            "component": position.component,
            "in_service_since": since,
        }
        api.asset(position.code, hidden_failures=True, **place)
        api.make(
            "/plans",
            asset=position.code,
            inspection_cost=position.costs.inspection,
            undetected_cost_per_hour=position.costs.undetected_per_hour,
            expected_mttf_hours=guesses[position.component],
        )


def follow(api: Api, plant: list[Position], start: datetime, end: datetime) -> None:
    """Peers are visited in order of time, so that no date rests on a finding yet to be made."""
    positions = {position.code: position for position in plant}
    last_visit = {position.component: start for position in plant}
    while due := api.items("/due", until=end.isoformat(), limit=1000):
        soonest = {positions[item["asset"]].component: item for item in reversed(due)}
        for component, item in soonest.items():
            at = max(datetime.fromisoformat(item["due_at"]), last_visit[component])
            last_visit[component], position = at, positions[item["asset"]]
            failed = position.inspect(position.hours_at(at))
            api.make(
                "/interventions",
                asset=position.code,
                type="corrective" if failed else "inspection",
                finding="failed" if failed else "ok",
                started_at=at.isoformat(),
            )


def learn_from_the_plant(database: Database) -> None:
    """Do the service's background work on the plant's prior, at a repeatable moment."""
    learn_prior(database)
    with database.write("benchmark") as change:
        invalidate(change.session, PLAN_DATES)


def intervals_hold(api: Api, plant: list[Position], at: datetime) -> list[bool]:
    """Plans were made in the plant's order, so their ids count from one."""
    replies = (
        api.read(f"/plans/{number + 1}/schedule", as_of=at.isoformat(), count=1)
        for number in range(len(plant))
    )
    intervals = {reply["asset"]: reply["mttf_interval"] for reply in replies}
    return [
        intervals[position.code][0] <= position.law.mttf <= intervals[position.code][1]
        for position in plant
    ]


def left_window(api: Api, end: datetime) -> list[bool]:
    """Tell, for a week in each quarter, whether each date moved out of the window that it had.

    Only positions that were not visited in the week count, so it is other records that moved them.
    """
    moved = []
    for quarter in range(4):
        last = end - quarter * YEAR / 4
        before, after = (
            {item["asset"]: item for item in api.items("/due", as_of=at.isoformat(), limit=1000)}
            for at in (last - WEEK, last)
        )
        week = {"from": (last - WEEK).isoformat(), "to": (last + HOUR).isoformat()}
        visited = {report["asset"] for report in api.items("/interventions", **week, limit=1000)}
        moved += [
            not item["earliest_at"] <= after[asset]["due_at"] <= item["latest_at"]
            for asset, item in before.items()
            if asset not in visited
        ]
    return moved


def excess(costs: Floats, least: Floats) -> str:
    """A ratio of sums over components, with its standard error by the delta method."""
    ratio = costs.sum() / least.sum()
    error = np.std(costs - ratio * least, ddof=1) * math.sqrt(costs.size) / least.sum()
    return f"{100 * (ratio - 1):.1f} ± {100 * error:.1f}"


def main(components: int) -> None:
    rng = np.random.default_rng(SEED)
    untouched = list(draw_plant(components, rng))
    plant, rows = [replace(position) for position in untouched], []

    def by_component(values: list[float] | list[bool]) -> Floats:
        return np.reshape(values, (components, 2)).mean(axis=1)

    with (
        TemporaryDirectory() as folder,
        Service(url := f"sqlite:///{Path(folder, 'plant.db')}", background_jobs=False) as service,
        closing(Database(Settings(database_url=url))) as database,
    ):
        set_up(service.api, plant, rng)
        for year in range(1, YEARS + 1):
            end = START + year * YEAR
            for quarters_left in (3, 2, 1, 0):
                learn_from_the_plant(database)
                last = end - quarters_left * YEAR / 4
                follow(service.api, plant, last - YEAR / 4, last)
            ours = by_component([position.cost_until(end) for position in plant])
            habit, least = (
                by_component([planner(replace(position), end) for position in untouched])
                for planner in (every_two_months, all_knowing)
            )
            rows.append(
                [
                    year,
                    f"{np.mean([position.failures for position in plant]):.1f}",
                    *(f"{costs.mean() / year:,.0f}" for costs in (least, ours, habit)),
                    excess(ours, least),
                    excess(habit, least),
                    percent(by_component(intervals_hold(service.api, plant, end))),
                    percent(left_window(service.api, end)),
                ]
            )
    print(f"{len(plant)} positions. Costs are for one position a year, from the start.\n")
    costs = ["All-knowing", "Following /due", "Two months"]
    excesses = ["/due, % excess", "Two months, % excess"]
    checks = ["90% interval holds, %", "Date leaves its window in a week, %"]
    print_table(["Years", "Failures a position", *costs, *excesses, *checks], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else COMPONENTS)
