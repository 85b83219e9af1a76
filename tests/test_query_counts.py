"""No list makes a query for each of its rows."""

import pytest

from app.exchange.webhooks.queueing import queue_changes
from app.settings import Settings
from tests.api import WEEKDAYS, accepted, counted_queries, hour
from tests.exchange.importing import imported
from tests.work.plant import day_in

# These have rows that no record adds to.
FIXED = {"/exports", "/import-kinds"}
# The lists of one record, such as /imports/{id}/rejects, are read for the record with this id.
FIRST = "1"
SHIFTS = [{"days": WEEKDAYS, "start": "00:00", "end": "24:00"}]


def lists_of(app):
    """Each route that takes a cursor, with values for the parameters that it needs."""
    for path, operations in app.openapi()["paths"].items():
        names = {one["name"]: one for one in operations.get("get", {}).get("parameters", ())}
        if "cursor" in names:
            yield path.removeprefix("/api/v1"), {n for n in names if names[n].get("required")}


def parameters(path, required, size):
    """Each lets the list grow with the plant."""
    window = {"from": hour(0), "to": hour(800 * size)}
    special = {
        "/availability/months": window,
        "/oee/periods": window,
        "/lives": {"component": "GEARBOX"},
        "/measurement-trends": {"asset": "SHARED"},
        "/imports/{id}/rejects": {"limit": size},
        "/near-limits": {"as_of": hour(700)},
    }
    usual = {"asset": "LINE", "component": "GEARBOX"}
    return {name: usual[name] for name in required - {"id"}} | special.get(path, {})


def begin(api):
    api.component(tracking="serial")
    api.asset("LINE", "line")
    api.asset("SHARED", parent="LINE")
    api.make("/ratings", asset="LINE", ideal_cycle_seconds=1)
    api.make("/parts", component="GEARBOX", serial="TRAVELLER")
    for kept in ("/due", "/reviews"):  # from now on these catch up, and are never built anew
        api.read(kept)


def add_catalogue(api, n):
    kind, seal = f"CLASS{n}", f"SEAL{n}"
    api.make("/component-classes", code=kind, name=kind)
    api.component(seal, tracking="lot", component_class=kind, unit_cost=5)
    api.make("/code-patterns", sourcing="made", pattern=f"M{n}-####")
    api.make("/component-revisions", component=seal, bill=[{"component": "GEARBOX"}])
    api.make("/vendor-parts", component=seal, maker="Maker", model=f"M{n}")
    api.make("/certificates", component=seal, kind="atex")
    api.make("/failure-modes", component="GEARBOX", mode=f"wear {n}", severity=5, detection=2)
    api.make("/stores", code=f"STORE{n}", name=f"Store {n}")
    api.make("/stocking-rules", component=seal, lead_time_days=90, safety_stock=50)
    api.make("/stock-orders", component=seal, quantity=1)
    received = {"action": "receipt", "quantity": 1, "moved_at": hour(0), "store": f"STORE{n}"}
    api.make("/stock-movements", component=seal, lot="L1", **received)


def add_machine(api, n):
    machine, pump, valve = f"M{n}", f"PUMP{n}", f"VALVE{n}"
    api.make("/calendars", code=f"C{n}", timezone="Europe/Rome", shifts=SHIFTS)
    api.asset(machine, "machine", parent="LINE", calendar=f"C{n}")
    api.asset(pump, parent=machine, component="GEARBOX")
    api.asset(valve, parent=machine, component=f"SEAL{n}")
    api.make("/ratings", asset=machine, ideal_cycle_seconds=1)
    api.make("/stop-rules", asset=machine, stop_cost=100)
    api.make("/planned-stops", asset=machine, started_at=hour(900), ended_at=hour(908))
    api.make("/procedures", asset=pump, steps=["Look"])
    api.make("/certificate-requirements", asset=pump, kind="food_contact")
    api.make("/measurement-limits", asset=pump, name="play", warning_limit=1, failure_limit=2)
    api.make("/work-requests", asset=pump, description="Noisy")
    costs = {"inspection_cost": 200, "undetected_cost_per_hour": 20, "current_interval_hours": 900}
    api.make("/plans", asset=valve, law={"name": "exponential", "mean": 2000}, **costs)


def add_history(api, n):
    pump, at = f"PUMP{n}", 24 * n
    failure = api.make("/failures", asset=pump, occurred_at=hour(at), notes="Private")
    erased = {"record": "failure", "record_id": failure["id"], "fields": ["notes"]}
    api.make("/redactions", **erased, reason="On request")
    fitted = {"component": "GEARBOX", "serial": f"S{n}"}
    api.report(pump, "corrective", at + 1, at + 2, installed_part=fitted)
    api.report(pump, "inspection", at + 9, measurements=[{"name": "play", "value": 3}])
    api.report("SHARED", "inspection", at, measurements=[{"name": f"gap {n}", "value": 1}])
    seals = {"component": f"SEAL{n}", "lot": "L1", "quantity": 2, "store": f"STORE{n}"}
    api.report(f"VALVE{n}", "inspection", at, materials=[seals])
    api.make("/part-movements", part=1, to="repairer", location=f"Works {n}", moved_at=hour(at))
    api.make("/part-revisions", part=1, revised_at=hour(at))
    bench = {"started_at": hour(at + 1), "ended_at": hour(at + 2), "materials": [seals]}
    api.make("/part-repairs", component="GEARBOX", serial="TRAVELLER", faults=["Worn"], **bench)
    api.make("/failures", asset=pump, occurred_at=hour(at + 20))  # so the repair was a repeat
    api.make("/readings", asset=f"M{n}", read_at=hour(at), hours=1)
    window = {"asset": f"M{n}", "started_at": hour(at + 10), "ended_at": hour(at + 11)}
    api.make("/stops", **window, category="machine", cause=f"Jam {n}")
    api.make("/production-counts", **window, good=100)
    sent = {"data": {"asset": pump}, "files": {"file": ("manual.txt", f"Oil {n}".encode())}}
    accepted(api.request("POST", "/documents", **sent), 201)


def add_changes(api, n):
    line = api.asset(f"OLD{n}", "line")
    calendar = api.make("/calendars", code=f"OLD{n}", timezone="UTC", shifts=SHIFTS)
    api.amend(f"/calendars/{calendar['id']}", holidays="IT", effective_at=hour(50))
    api.amend(f"/assets/{line['id']}", calendar=f"OLD{n}", effective_at=hour(50))
    api.make("/idle-periods", asset=f"OLD{n}", started_at=hour(10), ended_at=hour(20))
    api.report(f"M{n}", "inspection", 24 * n + 12, covers=[f"PUMP{n}", f"VALVE{n}"])


def add_work(api, n):
    machine, fitter = f"M{n}", f"FITTER{n}"
    api.make("/accounts", code=fitter, role="technician")
    api.make("/crews", code=f"CREW{n}", calendar=f"C{n}", members=[fitter])
    api.make("/absences", person=fitter, first_day="2024-08-01", last_day="2024-08-09")
    api.make("/counter-readings", asset=machine, counter="caps", value=n, read_at=hour(n))
    task = {"title": "Grease", "asset": machine, "last_done_at": hour(0)}
    task |= {"every": {"days": 30}, "materials": [{"component": f"SEAL{n}"}]}
    api.make("/tasks", code=f"OIL{n}", **task)
    api.make("/tasks", code=f"GREASE{n}", **task | {"every": {"days": 90}}, includes=[f"OIL{n}"])
    api.ask("/work-queue/raise-due")
    api.make("/committed-weeks", day=day_in(7), asset=machine)
    skipped = next(job for job in api.items("/work-queue", asset=machine) if job["task"])
    api.ask(f"/work-requests/{skipped['id']}/cancel", reason="greased last week")


def add_outside(api, n):
    api.as_role("viewer", f"viewer-{n}")
    api.make("/feeds", name=f"Feed {n}", asset=f"M{n}")
    api.make("/webhooks", url="http://127.0.0.1/", topics=["change"], records=["feed"])
    rejected = "NONE,inspection,2024-01-01\n" * 3
    mapping = imported(api, f"asset,type,started_at\n{rejected}PUMP{n},inspection,2024-01-20\n")
    api.make("/import-mappings", name=f"Layout {n}", mapping=mapping["mapping"])
    api.amend("/assets/1", name=f"Line {n}")


def grow(api, numbers):
    for n in numbers:
        for add in (add_catalogue, add_machine, add_history, add_changes, add_work, add_outside):
            add(api, n)
    state = api.client.app.state
    queue_changes(state.database, state.settings)  # nothing is sent


def survey(api, database, size):
    """By list, its rows and the queries that they took."""
    rows, queries = {}, {}
    for path, required in lists_of(api.client.app):
        asked = parameters(path, required, size)
        with counted_queries(database) as statements:
            response = api.get(path.format(id=FIRST), **{"limit": 1000} | asked)
        rows[path], queries[path] = len(accepted(response)["items"]), len(statements)
    return rows, queries


@pytest.mark.parametrize("engine", ["sqlite"])  # the same code asks both engines
def test_every_list_takes_as_many_queries_for_many_rows_as_for_few(api, database):
    state = api.client.app.state
    state.settings = Settings(database_url=state.settings.database_url, webhook_hosts="127.0.0.1")
    begin(api)
    grow(api, (1, 2))
    few_rows, few_queries = survey(api, database, 2)
    grow(api, (3, 4))
    many_rows, many_queries = survey(api, database, 4)
    assert many_queries == few_queries

    # One route serves the versions of every kind of record, so one kind is enough.
    versions = {path for path in few_rows if path.endswith("/versions")} - {"/assets/{id}/versions"}
    same = {path for path in few_rows if many_rows[path] <= few_rows[path]}
    assert same - versions == FIXED, "a list that does not grow proves nothing: give it rows above"
