from concurrent.futures import ThreadPoolExecutor

import pytest

from app.settings import Settings
from app.work.requests.jobs import raise_due_requests
from tests.api import hour, refused

FIRST = "/work-requests/1"
PLAN = {
    "inspection_cost": 1000,
    "undetected_cost_per_hour": 100,
    "law": {"name": "exponential", "mean": 1000},
}


def test_finishing_writes_the_report_with_its_true_times(api):
    api.asset()
    operator, early, late = (api.as_role("technician", f"T-0{n}") for n in (1, 2, 3))
    operator.make(
        "/work-requests",
        asset="P1",
        priority="line_stopped",
        description="Jammed",
        raised_at=hour(10),
    )
    early.ask(f"{FIRST}/claim")
    early.ask(f"{FIRST}/start", at=hour(11))
    early.ask(f"{FIRST}/pause", at=hour(12), reason="waiting for a seal")
    refused(late.post(f"{FIRST}/resume"), 409, "T-02")
    late.ask(f"{FIRST}/release")
    late.ask(f"{FIRST}/resume", at=hour(15))
    refused(late.post(f"{FIRST}/finish", {"at": hour(14)}), 422, "at", "last step")
    done = late.ask(f"{FIRST}/finish", at=hour(16), cause="wear")
    report = api.read(f"/interventions/{done['intervention']}")
    assert (report["started_at"], report["ended_at"], report["waiting_hours"]) == (
        hour(11),
        hour(16),
        1,
    )
    assert (report["technician"], report["cause"], report["notes"]) == ("T-03", "wear", "Jammed")
    figures = api.read("/availability", asset="P1", from_=hour(0), to=hour(100))
    assert (figures["downtime_hours"], figures["mttr_hours"]) == pytest.approx((6, 2))
    refused(late.post(f"{FIRST}/finish"), 409, "finished")
    assert len(api.items("/interventions")) == 1


def test_a_refused_report_leaves_the_request_as_it_was(api):
    api.asset()
    api.make("/work-requests", asset="P1")
    api.ask(f"{FIRST}/start")
    refused(api.post(f"{FIRST}/finish", {"materials": [{"component": "none"}]}), 422, "materials.0")
    assert api.read(FIRST)["state"] == "started"


def test_a_race_to_claim_has_one_winner(api):
    api.asset()
    api.make("/work-requests", asset="P1")
    crew = [api.as_role("technician", f"T-{n}") for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(lambda person: person.post(f"{FIRST}/claim").status_code, crew))
    assert sorted(statuses) == [200] + 7 * [409]
    assert api.read(FIRST)["claimed_by"] == f"T-{statuses.index(200)}"


def test_the_queue_goes_by_priority_then_area_then_age(api):
    for area in "BA":
        api.asset(area, "area")
        api.asset(f"{area}1", parent=area)
    raised = [
        ("B1", "low"),
        ("B1", "medium"),
        ("A1", "medium"),
        ("B1", "line_stopped"),
        ("A1", "medium"),
        ("A1", "low"),
    ]
    for asset, priority in raised:
        api.make("/work-requests", asset=asset, priority=priority)
    api.ask("/work-requests/6/cancel", reason="raised twice")
    assert [item["id"] for item in api.items("/work-queue", limit=2)] == [4, 3, 5, 2, 1]
    assert [item["area"] for item in api.items("/work-queue", asset="A")] == ["A", "A"]


def test_a_due_inspection_becomes_exactly_one_request_with_its_pick_list(api, database):
    api.component("GREASE")
    api.asset()
    api.make(
        "/procedures",
        asset="P1",
        steps=["Grease"],
        materials=[{"component": "grease", "quantity": 2}],
    )
    api.make("/plans", asset="P1", **PLAN)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: raise_due_requests(database, Settings()), range(4)))
    api.amend("/plans/1", inspection_cost=4000)
    assert api.ask("/work-queue/raise-due") == {"raised": [], "withdrawn": []}
    (request,) = api.items("/work-queue")
    assert request["pick_list"] == [{"component": "GREASE", "quantity": 2}]
    assert request["due_at"] == api.items("/due")[0]["due_at"]

    api.ask(f"{FIRST}/finish", finding="ok")
    assert api.ask("/work-queue/raise-due")["raised"] == []
    api.void("/interventions/1")
    assert api.ask("/work-queue/raise-due")["raised"] == [2]
    api.ask("/work-requests/2/cancel", reason="line is being moved")
    assert api.ask("/work-queue/raise-due")["raised"] == []


def test_work_reported_directly_withdraws_its_request(api):
    api.asset()
    api.make("/plans", asset="P1", **PLAN)
    api.ask("/work-queue/raise-due")
    api.report("P1", "inspection", 140)
    assert api.ask("/work-queue/raise-due") == {"raised": [2], "withdrawn": [1]}


def test_finishing_a_due_replacement_starts_a_new_life(api):
    api.component(life_limit_hours=5000)
    api.asset(component="GEARBOX")
    api.ask("/work-queue/raise-due")
    api.ask(f"{FIRST}/finish")
    assert [item["overdue"] for item in api.items("/due")] == [False]
