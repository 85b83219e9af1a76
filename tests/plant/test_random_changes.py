"""Seeded random plants with dated changes, held against an hour-by-hour model and the past."""

import json
from random import Random

import pytest

from app.base.derived.cache import all_caches, invalidate
from tests.api import hour
from tests.planning.test_due import due
from tests.plant.lines import availability, ran, shift

END = 24 * 20
LINES, MACHINES, POSITIONS = ["A", "B"], ["M", "N"], ["P", "Q", "R"]
CALENDARS, COMPONENTS = ["EARLY", "LATE"], ["OLD", "NEW"]


class RandomPlant:
    """Makes records through the API, and keeps a plain list of them to work out figures from."""

    def __init__(self, api, seed):
        self.api, self.random = api, Random(seed)
        self.paths, self.values, self.stops, self.idle = {}, {}, [], []
        for code in CALENDARS:
            self._create("/calendars", code, timezone="UTC", shifts=self._shifts())
        for code in COMPONENTS:
            api.component(code)
        for kind, names in (("line", LINES), ("machine", MACHINES), ("position", POSITIONS)):
            for code in names:
                fields = {field: self._value(code, field) for field in self._fields(code)}
                self._create(
                    "/assets", code, name=code, kind=kind, in_service_since=hour(0), **fields
                )
        for start in self.random.sample(range(1, END - 12), 24):
            asset = self.random.choice(LINES + MACHINES + POSITIONS * 3)
            end = start + self.random.randint(1, 12)
            kind = self.random.choice(["corrective", "corrective", "preventive", "inspection"])
            api.report(asset, kind, start, end, cost=start)
            self.stops.append((asset, start, end))

    def read_meters(self):
        """Give a line, a machine and a position a meter each, read far apart."""
        for code in map(self.random.choice, (LINES, MACHINES, POSITIONS)):
            hours = 0
            for at in range(self.random.randint(1, 30), END, 110):
                self.api.make("/readings", asset=code, read_at=hour(at), hours=hours)
                hours += self.random.randint(10, 90)

    def change(self, at, idle_share=0.15):
        """Make one random dated change at this hour."""
        code = self.random.choice(CALENDARS + LINES + MACHINES * 2 + POSITIONS)
        if code not in CALENDARS and self.random.random() < idle_share:
            end = at + self.random.randint(1, 90)
            self.api.make("/idle-periods", asset=code, started_at=hour(at), ended_at=hour(end))
            self.idle.append((code, at, end))
            return
        field = self.random.choice(self._fields(code))
        value = self._value(code, field)
        self.api.amend(self.paths[code], effective_at=hour(at), **{field: value})
        if value != self.value(code, field, at):
            self.values[code, field][at] = value

    def value(self, code, field, at):
        history = self.values.get((code, field), {-1: None})
        return history[max(start for start in history if start <= at)]

    def lineage(self, code, at):
        parent = self.value(code, "parent", at)
        return [code, *self.lineage(parent, at)] if parent else [code]

    def in_shift(self, code, at):
        lineage = self.lineage(code, at)
        if any(asset in lineage and start <= at < end for asset, start, end in self.idle):
            return False
        calendar = next(
            filter(None, (self.value(above, "calendar", at) for above in lineage)), None
        )
        shifts = self.value(calendar, "shifts", at) if calendar else [shift(0, 24)]
        return shifts[0]["start"] <= f"{at % 24:02}:00" < shifts[0]["end"]

    def stopped(self, code, at):
        return any(asset == code and start <= at < end for asset, start, end in self.stops)

    def runs(self, code, at):
        return self.in_shift(code, at) and not any(
            self.stopped(a, at) for a in self.lineage(code, at)
        )

    def is_down(self, code, at):
        """A child that is off shift while its parent works does not stop the parent."""
        children = [c for c in MACHINES + POSITIONS if self.value(c, "parent", at) == code]
        counting = (c for c in children if self.in_shift(c, at) or not self.in_shift(code, at))
        return self.stopped(code, at) or any(self.is_down(child, at) for child in counting)

    def _create(self, collection, code, **fields):
        self.paths[code] = f"{collection}/{self.api.make(collection, code=code, **fields)['id']}"
        self.values |= {(code, field): {-1: value} for field, value in fields.items()}

    def _fields(self, code):
        if code in CALENDARS + LINES:
            return ["shifts" if code in CALENDARS else "calendar"]
        return ["parent", "calendar" if code in MACHINES else "component"]

    def _value(self, code, field):
        parents = LINES if code in MACHINES else MACHINES
        choices = {"parent": parents, "calendar": [*CALENDARS, None], "component": COMPONENTS}
        return self._shifts() if field == "shifts" else self.random.choice(choices[field])

    def _shifts(self):
        return [shift(self.random.randint(0, 9), self.random.randint(12, 24))]


def seeds(count, quick):
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))
    return pytest.mark.parametrize("seed", [*range(quick), *slow])


@seeds(6, quick=2)
def test_clocks_and_downtime_follow_the_plant_hour_by_hour(api, seed):
    plant = RandomPlant(api, seed)
    for at in plant.random.sample(range(1, END), 14):  # in any order, so many come late
        plant.change(at)
    for code in LINES + MACHINES + POSITIONS:
        assert ran(api, code, 0, END) == sum(plant.runs(code, at) for at in range(END)), code
        required = [at for at in range(END) if plant.in_shift(code, at)]
        figures = availability(api, code, 0, END)
        assert figures["required_hours"] == len(required), code
        assert figures["downtime_hours"] == sum(plant.is_down(code, at) for at in required), code
    for code in LINES:
        below = [start for asset, start, _ in plant.stops if code in plant.lineage(asset, start)]
        assert [report["cost"] for report in api.items("/interventions", asset=code)] == below


def figures_until(api, end):
    """Every kind of figure, for a window that ends at this hour, but asked about later."""
    window = {"from_": hour(0), "to": hour(end), "as_of": hour(END)}
    found = {}
    for code in LINES + MACHINES:
        for path in ("/availability", "/availability/losses", "/oee", "/oee/stops"):
            found[path, code] = api.read(path, asset=code, **window)
        found["reports", code] = api.items("/interventions", asset=code, to=hour(end))
        found["parts", code] = api.items("/configuration", asset=code, at=hour(end - 0.5))
    for code in POSITIONS:
        found["clock", code] = api.read("/clock", asset=code, **window)
        ended = api.items("/lives", asset=code, as_of=hour(END))
        found["lives", code] = [
            life | {"counted": None}  # it says whether today's estimate uses the life
            for life in ended
            if (life["ended_at"] or "Z") < hour(end)
        ]
        found["estimate", code] = api.read("/estimates", asset=code, as_of=hour(end - 0.5))
    for code in COMPONENTS:
        found["estimate", code] = api.read("/estimates", component=code, as_of=hour(end - 0.5))
    return found


def rounded(figures):
    """The same figures to nine digits, since a meter's hours may be summed in another order."""
    return json.loads(json.dumps(figures), parse_float=lambda text: float(f"{float(text):.9g}"))


@pytest.mark.parametrize("metered", [False, True])
@seeds(4, quick=1)
def test_no_dated_change_alters_a_figure_for_an_earlier_window(api, seed, metered):
    plant = RandomPlant(api, seed)
    if metered:
        plant.read_meters()
    for code in LINES + MACHINES:
        for start in plant.random.sample(range(END), 3):
            api.make("/stops", asset=code, started_at=hour(start), ended_at=hour(start + 5))
    for code in POSITIONS:
        lot = {"component": plant.value(code, "component", 0), "lot": code}
        api.report(code, "preventive", 0, installed_part=lot)
    _, start, end = plant.random.choice([stop for stop in plant.stops if 150 < stop[1] < 350])
    cut = (start + end + 1) // 2  # in the middle of some work
    for at in plant.random.sample(range(1, cut), 4):
        plant.change(at)
    before = figures_until(api, cut)
    for at in [cut] * 4 + plant.random.sample(range(cut, END), 8):
        plant.change(at, idle_share=0 if metered else 0.15)  # idle time moves a meter's hours
    after = figures_until(api, cut)
    for key, figures in before.items():
        assert rounded(after[key]) == rounded(figures), key


@seeds(3, quick=1)
@pytest.mark.slow
def test_a_rebuild_equals_the_caches_after_random_dated_changes(api, database, seed):
    plant = RandomPlant(api, seed)
    costs = {"inspection_cost": 20, "undetected_cost_per_hour": 5, "current_interval_hours": 90}
    for code in POSITIONS:
        api.amend(plant.paths[code], hidden_failures=True)
        api.make("/plans", asset=code, **costs)

    def kept():
        return due(api), api.items("/reviews")

    seen = []
    for step in range(8):
        kept()
        plant.change(plant.random.randrange(1, END))
        if step % 3 == 2 and (changes := api.items("/asset-changes")):
            api.void(f"/asset-changes/{plant.random.choice(changes)['id']}")
        seen.append(kept())
        with database.write_derived(1) as session:
            invalidate(session, *all_caches().values())
        assert kept() == seen[-1], step
    assert all(first != last for first, last in zip(seen[0], seen[-1], strict=True))
