"""Random records in random order, against a model that steps through the plant hour by hour."""

from collections import Counter, defaultdict
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.api import hour
from tests.history.workshop import Workshop, gearbox

SERIALS, POSITIONS, HOURS = ("S1", "S2", "S3"), ("P1", "P2", "P3"), 12


class Deed(NamedTuple):
    """`to` is a position, another serial, or a place outside."""

    serial: str
    to: str
    at: int
    overhauled: bool = False


def play(deeds):
    """Positions by hour, and hours since new and since overhaul. None if it cannot happen."""
    where, history, new, overhauled = {}, [], Counter(), Counter()
    for now in range(HOURS):
        due = [deed for deed in deeds if deed.at == now]
        goals = defaultdict(set)
        for deed in due:
            goals[deed.serial, deed.to in POSITIONS + SERIALS].add(deed.to)
            if deed.overhauled:
                overhauled[deed.serial] = 0
        if any(len(places) > 1 for places in goals.values()):
            return None
        steps = [(serial, enters, to) for (serial, enters), (to,) in goals.items()]
        filled = [to for _, _, to in steps if to in POSITIONS]
        if len(filled) > len(set(filled)):
            return None
        where = {serial: place for serial, place in where.items() if place not in filled}
        for serial, enters, to in sorted(steps, key=lambda step: step[1]):
            held = where.get(serial) in POSITIONS + SERIALS and where[serial] != to
            scrapped = "scrap" in (where.get(serial), where.get(to)) and to != "scrap"
            if scrapped or (enters and held):
                return None
            where[serial] = to
        running = set()
        for serial in SERIALS:
            place, passed = serial, set()
            while place in SERIALS:
                if place in passed:
                    return None
                passed.add(place)
                place = where.get(place)
            if place in POSITIONS:
                running.add((place, serial))
                new[serial] += 1
                overhauled[serial] += 1
        history.append(running)
    return history, new, overhauled


instants = st.integers(0, HOURS - 1)
serials = st.sampled_from(SERIALS)
picks = st.integers(0, 50)


class Serials(RuleBasedStateMachine):
    def __init__(self, api, outcomes):
        super().__init__()
        self.api, self.shop, self.outcomes = api, Workshop(api), outcomes
        self.ids = {serial: api.make("/parts", **gearbox(serial))["id"] for serial in SERIALS}
        self.deeds = {}

    def settle(self, response, path, deed):
        """The service must accept exactly what the model finds possible."""
        wanted = {**self.deeds, path: deed}
        possible = play([one for one in wanted.values() if one]) is not None
        assert response.status_code in ((200, 201) if possible else (409,)), response.text
        self.outcomes.add("accepted" if possible else "refused")
        if possible:
            self.deeds.pop(path, None)
            if deed:
                self.deeds[path or response.headers["location"].removeprefix("/api/v1")] = deed

    def pick(self, number):
        return list(self.deeds.items())[number % len(self.deeds)]

    @rule(serial=serials, position=st.sampled_from(POSITIONS), at=instants)
    def install(self, serial, position, at):
        self.settle(self.shop.fit(serial, position, at), None, Deed(serial, position, at))

    @initialize(order=st.permutations(SERIALS), at=st.lists(instants, min_size=3, max_size=3))
    def hand_down(self, order, at):
        """Start with a move that rests on another record, which chance alone seldom gives."""
        fitted, displaced, refitted = sorted(at)
        self.install(order[0], "P1", fitted)
        self.install(order[1], "P1", displaced)
        self.install(order[0], "P2", refitted)

    @rule(serial=serials, to=st.sampled_from(["workshop", "repairer", "scrap"]), at=instants)
    def remove(self, serial, to, at):
        self.settle(self.shop.move(self.ids[serial], to, at), None, Deed(serial, to, at))

    @rule(serial=serials, at=instants)
    def repair(self, serial, at):
        response = self.shop.move(self.ids[serial], "store", at, overhauled=True)
        self.settle(response, None, Deed(serial, "store", at, overhauled=True))

    @rule(order=st.permutations(SERIALS), at=instants)
    def assemble(self, order, at):
        inner, outer, _ = order
        response = self.shop.move(self.ids[inner], "assembly", at, assembly=self.ids[outer])
        self.settle(response, None, Deed(inner, outer, at))

    @precondition(lambda self: self.deeds)
    @rule(number=picks, at=instants, serial=serials, position=st.sampled_from(POSITIONS))
    def amend(self, number, at, serial, position):
        path, deed = self.pick(number)
        body, deed = {"moved_at": hour(at)}, deed._replace(at=at)
        if deed.to in POSITIONS:
            body = {"started_at": hour(at), "asset": position, "installed_part": gearbox(serial)}
            deed = Deed(serial, position, at)
        self.settle(self.api.patch(path, {"reason": "misread", **body}), path, deed)

    @precondition(lambda self: self.deeds)
    @rule(number=picks)
    def void(self, number):
        path, _ = self.pick(number)
        self.settle(self.api.post(f"{path}/void", {"reason": "mistake"}), path, None)

    def teardown(self):
        history, new, overhauled = play(list(self.deeds.values()))
        rows = self.api.items("/configuration", from_=hour(0))
        for now, expected in enumerate(history):
            assert sorted(expected) == sorted(
                (row["asset"], row["serial"])
                for row in rows
                if row["installed_at"] <= hour(now) < (row["removed_at"] or hour(HOURS))
            )
        for serial, part in self.ids.items():
            status = self.shop.status(part, HOURS)
            assert status["hours_since_new"] == new[serial]
            assert status["hours_since_overhaul"] == overhauled[serial]


@pytest.mark.slow
def test_any_run_of_records_keeps_each_serial_in_one_place_with_its_hours_right(new_plant, engine):
    outcomes = set()
    options = settings(
        max_examples=10 if engine == "sqlite" else 6,
        stateful_step_count=30,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Serials(new_plant(), outcomes), settings=options)
    assert outcomes == {"accepted", "refused"}
