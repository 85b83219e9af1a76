import random
from datetime import timedelta

import pytest

from app.base.instants import now
from app.planning.due import cache
from tests.api import WEEKDAYS, counted_queries, hour

PLAN = {"inspection_cost": 1000, "undetected_cost_per_hour": 100, "expected_mttf_hours": 900}
POSITIONS = [f"{line}/{place}" for line in "AB" for place in "123"]


def plant(api):
    shifts = [{"days": WEEKDAYS, "start": "22:00", "end": "14:00"}]
    api.make("/calendars", code="TWO", timezone="Europe/Rome", shifts=shifts)
    api.component("GEARBOX", life_limit_hours=4000)
    api.component("SEAL")
    api.asset("A", "line", calendar="TWO")
    api.asset("B", "line")
    for code in POSITIONS:
        component = "SEAL" if code.endswith("3") else "GEARBOX"
        api.asset(code, parent=code[0], component=component, hidden_failures=code.endswith("1"))
        api.make("/plans", asset=code, **PLAN)


def a_record(rng):
    """The path and body of something that could have happened, at one of few enough instants."""
    asset, start = rng.choice([*POSITIONS, "A", "B"]), rng.randrange(1, 120) * 25
    match rng.choice(["report"] * 5 + ["failure", "reading"]):
        case "failure":
            return "/failures", {
                "asset": asset,
                rng.choice(["occurred_at", "detected_at"]): hour(start),
            }
        case "reading":
            return "/readings", {"asset": asset, "read_at": hour(start), "hours": start // 2}
    return "/interventions", {
        "asset": asset,
        "type": rng.choice(["inspection", "corrective", "preventive"]),
        "started_at": hour(start),
        "ended_at": rng.choice([None, hour(start + 2), hour(start + 40)]),
        "finding": rng.choice([None, None, "ok", "degraded", "failed"]),
        "renews": rng.choice([None, None, True, False]),
    }


def a_change(api, rng):
    """Any write at all. Some are refused, which must leave the dates right too."""
    position = rng.randrange(3, 9)
    part = {"component": "GEARBOX", "serial": f"S{rng.randrange(5)}"}
    report = {
        "asset": rng.choice(POSITIONS),
        "type": "preventive",
        "started_at": hour(rng.randrange(3000)),
    }
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": rng.choice(["14:00", "22:00"])}]
    why = {"reason": "test"}
    changes = 6 * [lambda: api.post(*a_record(rng))] + [
        lambda: api.post("/interventions", report | {"installed_part": part}),
        lambda: api.patch(f"/interventions/{rng.randrange(1, 9)}", report | why),
        lambda: api.post(
            f"/{rng.choice(['interventions', 'failures', 'readings'])}/{rng.randrange(1, 5)}/void",
            why,
        ),
        lambda: api.patch(f"/assets/{position}", {"population": rng.choice([None, "wet"])}),
        lambda: api.patch(
            f"/assets/{position}", {"component": rng.choice([None, "SEAL", "GEARBOX"])}
        ),
        lambda: api.patch(f"/assets/{position}", {"parent": rng.choice("AB")}),
        lambda: api.patch("/assets/1", {"retired_at": rng.choice([None, None, hour(2500)])}),
        lambda: api.patch("/calendars/1", {"shifts": shifts}),
        lambda: api.patch("/components/1", {"life_limit_hours": rng.choice([None, 500, 3000])}),
        lambda: api.patch(f"/plans/{position - 2}", {"inspection_cost": rng.choice([200, 900])}),
        lambda: api.post(f"/plans/{rng.randrange(1, 30)}/void", why),
    ]
    assert rng.choice(changes)().status_code < 500


@pytest.mark.parametrize("seed", range(2))
def test_the_kept_dates_equal_a_rebuild_after_any_writes(api, database, seed):
    rng = random.Random(seed)
    plant(api)
    for _ in range(40):
        for _ in range(rng.randrange(1, 3)):
            a_change(api, rng)
        kept = api.items("/due", limit=4)
        assert kept == api.items("/due", as_of=now().isoformat())
    with database.write("test") as change:
        cache.forget(change.session)
    assert api.items("/due") == kept != []


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_entry_never_changes_a_figure(new_plant, seed):
    rng = random.Random(seed)
    records = [a_record(rng) for _ in range(70)]
    figures = []
    for _ in range(2):
        api = new_plant()
        plant(api)
        for record in rng.sample(records, len(records)):
            api.post(*record)
        asked = {"as_of": hour(2800)}
        estimates = [api.read("/estimates", asset=code, **asked) for code in POSITIONS]
        # Warnings may name readings by their ids, which do follow the order of entry.
        figures.append([api.items("/due"), [one | {"warnings": None} for one in estimates]])
    assert figures[0] == figures[1]
    assert sum(one["failures"] for one in estimates) > 5


def test_the_list_is_soonest_first_and_its_filters_hold_across_pages(api):
    plant(api)
    everything = api.items("/due")
    assert [one["due_at"] for one in everything] == sorted(one["due_at"] for one in everything)
    api.report("A/3", "inspection", 50)
    on_line_a = api.items("/due", asset="a", limit=2)
    everything = api.items("/due")
    assert on_line_a == [one for one in everything if one["asset"].startswith("A/")]
    until = everything[3]["due_at"]
    assert api.items("/due", until=until) == [one for one in everything if one["due_at"] <= until]


def test_a_report_dated_ahead_takes_effect_when_its_time_comes(api, monkeypatch):
    api.asset()
    api.make("/plans", asset="P1", **PLAN)
    soon = now() + timedelta(hours=1)
    api.make("/interventions", asset="P1", type="corrective", started_at=soon.isoformat())
    assert api.items("/due")[0]["overdue"]
    monkeypatch.setattr(cache, "now", lambda: soon + timedelta(seconds=1))
    assert not api.items("/due")[0]["overdue"]


def test_the_list_is_right_while_another_writer_holds_the_lock(api, database):
    plant(api)
    before = api.items("/due")
    api.report("B/3", "corrective", 300)
    with database.write("a long import"):
        during = api.items("/due")
    assert before != during == api.items("/due")


def test_a_current_list_takes_a_fixed_few_queries(api, database):
    plant(api)
    api.read("/due")
    with counted_queries(database) as statements:
        api.read("/due")
    assert len([one for one in statements if one.startswith("SELECT")]) == 3
