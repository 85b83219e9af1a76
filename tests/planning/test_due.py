import random
from datetime import timedelta
from itertools import pairwise

import pytest
from sqlalchemy import select

from app.base.derived import backlog, reading
from app.base.derived.cache import all_caches, invalidate
from app.base.derived.tables import CacheEntry
from app.base.instants import now
from tests.api import WEEKDAYS, counted_queries, hour
from tests.exchange.importing import imported, send

PLAN = {"inspection_cost": 1000, "undetected_cost_per_hour": 100, "expected_mttf_hours": 900}
POSITIONS = [f"{line}/{place}" for line in "AB" for place in "123"]


def due(api, **query):
    """The list without the instants at which its laws were estimated."""
    return [item | {"estimated_at": None} for item in api.items("/due", **query)]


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


def writes(api, rng):
    """Every kind of write that bears on a date. Each makes its random choices when called."""
    why = {"reason": "test"}

    def any_of(path, **filters):
        return f"{path}/{rng.choice(api.items(path, **filters))['id']}"

    def position():
        return any_of("/assets", kind="position")

    def amend(path, **fields):
        return api.patch(path, fields | why)

    def some_time():
        return hour(rng.randrange(3000))

    def fit_a_serial():
        part = {"component": "GEARBOX", "serial": f"S{rng.randrange(3)}"}
        report = {"asset": rng.choice(["A/1", "A/2", "B/1", "B/2"]), "installed_part": part}
        return api.post(
            "/interventions", report | {"type": "preventive", "started_at": some_time()}
        )

    def add_a_peer():
        code = f"B/{rng.random()}"
        api.asset(code, parent="B", component="SEAL")
        return api.post("/plans", {"asset": code, **PLAN})

    def import_a_report():
        return send(api, f"asset,type,started_at\n{rng.choice(POSITIONS)},corrective,{some_time()}")

    def change_the_shifts():
        shift = {"days": WEEKDAYS, "start": "06:00", "end": f"{rng.randrange(12, 24)}:00"}
        return amend("/calendars/1", shifts=[shift])

    moved = {"part": 1, "to": "workshop"}
    hazard = {"component": "GUARD", "severity": 9, "detection": 2, "consequence": "safety"}
    return 4 * [lambda: api.post(*a_record(rng))] + [
        fit_a_serial,
        add_a_peer,
        import_a_report,
        change_the_shifts,
        lambda: api.post(f"{any_of('/imports')}/undo", why),
        lambda: amend(any_of("/interventions"), asset=rng.choice(POSITIONS)),
        lambda: amend(any_of("/failures"), occurred_at=some_time(), detected_at=None),
        lambda: amend(any_of("/readings"), hours=rng.randrange(1000)),
        lambda: api.post(f"{any_of('/interventions')}/void", why),
        lambda: api.post(f"{any_of('/failures')}/void", why),
        lambda: api.post(f"{any_of('/readings')}/void", why),
        lambda: api.post("/part-movements", moved | {"moved_at": hour(rng.randrange(3000, 3500))}),
        lambda: amend("/parts/1", initial_hours=rng.randrange(2000)),
        lambda: amend(position(), population="wet"),
        lambda: amend(position(), component=None),
        lambda: amend(position(), parent=rng.choice("AB")),
        lambda: amend("/assets/1", retired_at=hour(rng.randrange(4000, 6000))),
        lambda: amend("/components/1", life_limit_hours=rng.randrange(500, 3000)),
        lambda: api.post("/failure-modes", hazard | {"mode": f"leak {rng.random()}"}),
        lambda: amend(any_of("/plans"), inspection_cost=rng.randrange(200, 900)),
        lambda: api.post(f"{any_of('/plans')}/void", why),
    ]


def with_a_history(api):
    """Something of each kind to amend, to void or to undo."""
    plant(api)
    api.component("GUARD")
    api.asset("B/GUARD", parent="B", component="GUARD")
    api.make("/plans", asset="B/GUARD", policy="run_to_failure", **PLAN)
    api.report("B/2", "preventive", 2900, installed_part={"component": "GEARBOX", "serial": "S"})
    imported(api, f"asset,type,started_at\nB/1,corrective,{hour(700)}")
    for index, code in enumerate(POSITIONS):
        at = 400 + 300 * index
        api.make("/failures", asset=code, occurred_at=hour(at))
        api.report(code, "corrective", at + 30)
        api.make("/readings", asset=code[0], read_at=hour(at), hours=at // 2)


@pytest.mark.slow
def test_what_is_kept_equals_a_rebuild_after_every_kind_of_write(api, database, engine):
    """The list is read after each write, so that a later one cannot hide a date left stale."""
    rng = random.Random(engine)
    with_a_history(api)
    kinds = writes(api, rng)
    lists = [due(api)]
    api.read("/reviews")
    for write in rng.sample(kinds, len(kinds)):
        assert any(write().is_success for _ in range(10))  # a refusal must change nothing
        lists.append(due(api))
        assert lists[-1] == due(api, as_of=now().isoformat())
    assert sum(before != after for before, after in pairwise(lists)) > 0.7 * len(kinds)

    reviews = api.items("/reviews")
    with database.write("test") as change:
        invalidate(change.session, *all_caches().values())
    assert due(api, limit=4) == lists[-1] != []
    assert api.items("/reviews") == reviews != []


@pytest.mark.slow
def test_the_order_of_entry_never_changes_a_figure(new_plant, engine):
    rng = random.Random(engine)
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
        figures.append([due(api), [one | {"warnings": None} for one in estimates]])
    assert figures[0] == figures[1]
    assert sum(one["failures"] for one in estimates) > 5


def test_the_list_is_soonest_first_and_its_filters_hold_across_pages(api):
    plant(api)
    everything = due(api)
    assert [one["due_at"] for one in everything] == sorted(one["due_at"] for one in everything)
    api.report("A/3", "inspection", 50)
    on_line_a = due(api, asset="a", limit=2)
    everything = due(api)
    assert on_line_a == [one for one in everything if one["asset"].startswith("A/")]
    until = everything[3]["due_at"]
    assert due(api, until=until) == [one for one in everything if one["due_at"] <= until]


def test_a_report_dated_ahead_takes_effect_when_its_time_comes(api, monkeypatch):
    api.asset()
    api.make("/plans", asset="P1", **PLAN)
    soon = now() + timedelta(hours=1)
    api.make("/interventions", asset="P1", type="corrective", started_at=soon.isoformat())
    assert due(api)[0]["overdue"]
    monkeypatch.setattr(reading, "now", lambda: soon + timedelta(seconds=1))
    assert not due(api)[0]["overdue"]


def test_the_list_is_right_while_another_writer_holds_the_lock(api, database):
    plant(api)
    before = due(api)
    api.report("B/3", "corrective", 300)
    with database.write("a long import"):
        during = due(api)
    assert before != during == due(api)


def test_one_position_does_not_wait_for_a_long_backlog(api, database, monkeypatch):
    monkeypatch.setattr(backlog, "FEW_SUBJECTS", 3)
    plant(api)
    before = due(api, asset="B/3")
    assert before[0] in due(api)
    api.report("A", "extraordinary", 10, 300)
    api.report("A/3", "corrective", 400)
    alone = due(api, asset="B/3")
    with database.read() as session:
        waiting = session.scalars(
            select(CacheEntry.subject_id).where(CacheEntry.expires_at <= now())
        )
        assert len(waiting.all()) == len(POSITIONS)  # the other five positions, and line A
    assert before != alone == [one for one in due(api) if one["asset"] == "B/3"]


def test_a_current_list_takes_a_fixed_few_queries(api, database):
    plant(api)
    api.read("/due")
    with counted_queries(database) as statements:
        api.read("/due")
    assert len([sql for sql in statements if sql.startswith("SELECT")]) == 4
