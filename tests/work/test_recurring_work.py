"""Due work as requests: assigning, postponing, skipping, answering and following up."""

import math
from datetime import datetime, timedelta

import pytest

from app.work.requests.due_work import due_work, raise_due_work
from tests.api import refused
from tests.work.plant import STEADY_PLAN, day_in, in_days, raise_due, report, task

FIRST = "/work-requests/1"


@pytest.fixture
def plant(api):
    api.asset("L", "line")
    api.asset("P1", parent="L", in_service_since=in_days(-30))
    return api


def states(api):
    return [request["state"] for request in api.items("/work-requests")]


def test_a_task_s_request_comes_within_its_lead_time_and_its_report_names_the_task(plant):
    plant.component("GREASE")
    grease = [{"component": "grease", "quantity": 2}]
    task(plant, "SHORT", due_in=5, materials=grease)
    task(
        plant,
        "LONG",
        5,
        28,
        lead_time_days=10,
        trade="fitter",
        estimated_hours=2,
        includes=["SHORT"],
        materials=grease,
    )
    task(plant, "LATER", due_in=5)
    (request,) = raise_due(plant)
    assert (request["task"], request["trade"], request["estimated_hours"]) == ("LONG", "fitter", 2)
    assert request["pick_list"] == [{"component": "GREASE", "quantity": 4}]
    plant.amend("/tasks/2", trade="electrician")
    done = plant.ask(f"{FIRST}/finish")
    written = plant.read(f"/interventions/{done['intervention']}")
    assert (done["trade"], written["task"], written["renews"]) == ("electrician", "LONG", False)
    assert raise_due(plant) == []


@pytest.mark.parametrize("counts_from", ["completion", "schedule"])
def test_cancelling_one_request_of_a_weekly_task_leaves_next_week_s(plant, counts_from):
    task(plant, counts_from=counts_from)
    raise_due(plant)
    refused(plant.post(f"{FIRST}/cancel", {}), 422, "reason")
    plant.ask(f"{FIRST}/cancel", reason="line is being moved")
    assert [request["due_at"][:10] for request in raise_due(plant, 9)] == [day_in(8)]
    plant.void("/task-skips/1")
    assert [request["due_at"][:10] for request in raise_due(plant, 9)] == [day_in(1)]


def test_cancelling_one_request_of_a_weekly_plan_leaves_next_week_s(plant):
    plant.make("/plans", asset="P1", **STEADY_PLAN | {"law": None}, current_interval_hours=168)
    report(plant, "inspection", days=-6)
    raise_due(plant)
    for number, days in [(1, 8), (2, 15)]:
        plant.ask(f"/work-requests/{number}/cancel", reason="no access")
        assert raise_due(plant) == []
        assert [request["due_at"][:10] for request in raise_due(plant, 30)] == [day_in(days)]


def test_a_due_inspection_finished_as_preventive_counts(plant):
    plant.make("/plans", asset="P1", **STEADY_PLAN)
    raise_due(plant)
    plant.ask(f"{FIRST}/finish", type="preventive")
    assert [item["overdue"] for item in plant.items("/due")] == [False]


def test_due_work_finished_as_something_else_comes_back(plant):
    plant.make("/plans", asset="P1", **STEADY_PLAN)
    (first,) = raise_due(plant)
    plant.ask(f"{FIRST}/finish", type="improvement")
    assert [request["occurrence"] for request in raise_due(plant)] == [first["occurrence"]]


def test_work_finished_while_the_due_list_was_made_is_not_raised_again(plant, database):
    task(plant)
    raise_due(plant)
    listed = due_work(database)
    plant.ask(f"{FIRST}/finish")
    with database.write("test") as change:
        assert raise_due_work(change, listed, timedelta(days=3)).raised == []


@pytest.mark.parametrize(
    ("finding", "follow_up"), [("failed", "corrective"), ("degraded", "condition_based")]
)
def test_a_bad_finding_raises_one_follow_up_which_the_repair_closes(plant, finding, follow_up):
    plant.make("/work-requests", asset="P1", type="inspection")
    done = plant.ask(f"{FIRST}/finish", finding=finding)
    report(plant, "inspection", finding=finding)
    (request,) = plant.items("/work-queue")
    assert (request["type"], request["follows"]) == (follow_up, done["intervention"])
    assert f"request {request['id']} follows up" in " ".join(done["warnings"])
    report(plant, "corrective", finding=finding)
    assert plant.items("/work-queue") == []


def test_history_and_mended_or_voided_findings_leave_no_follow_up(plant):
    report(plant, "inspection", days=-20, finding="failed", historic=True)
    report(plant, "corrective", days=-5)
    report(plant, "inspection", days=-10, finding="failed")
    plant.void(f"/interventions/{report(plant, 'inspection', finding='degraded')['id']}")
    assert plant.items("/work-queue") == []


def test_a_crossed_limit_raises_a_follow_up(plant):
    limit = {"name": "Play", "unit": "mm", "warning_limit": 1, "failure_limit": 2}
    plant.make("/measurement-limits", asset="P1", **limit)
    for value, unit, priorities in [
        (0.9, "mm", []),
        (900, "µm", []),
        (1, "mm", ["low"]),
        (3, None, ["medium"]),
    ]:
        report(plant, "inspection", measurements=[{"name": "play", "value": value, "unit": unit}])
        assert [request["priority"] for request in plant.items("/work-queue")] == priorities


@pytest.mark.parametrize("raised_on", ["P1", "L"])
def test_a_repair_filed_directly_closes_the_stopped_line_and_a_void_reopens_it(plant, raised_on):
    plant.make("/work-requests", asset=raised_on, priority="line_stopped", raised_at=in_days(-1))
    assert report(plant, days=-3)["warnings"] == []
    assert "still pending: 1" in report(plant, asset=raised_on, days=-1.1)["warnings"][-1]
    assert states(plant) == ["open"]
    repair = report(plant)
    assert plant.read(FIRST)["intervention"] == repair["id"]
    refused(plant.post(f"{FIRST}/finish"), 409, "finished")
    plant.void(f"/interventions/{repair['id']}")
    assert states(plant) == ["open"]


def test_a_report_closes_no_request_that_it_may_not_be_about(plant):
    technician = plant.as_role("technician", "T-1")
    for _ in range(3):
        plant.make("/work-requests", asset="P1")
    plant.ask(f"{FIRST}/finish")
    assert "2, 3" in " ".join(report(plant)["warnings"])
    assert states(plant) == ["finished", "open", "open"]
    technician.ask("/work-requests/3/claim")
    report(plant, technician="t-1")
    assert states(plant) == ["finished", "open", "finished"]
    assert plant.ask("/work-requests/3/reopen", reason="another fault")["state"] == "open"


def test_a_report_that_names_a_task_closes_its_request_but_an_older_one_does_not(plant):
    task(plant)
    raise_due(plant)
    report(plant, "preventive")
    report(plant, "preventive", days=-9, task="T")
    assert states(plant) == ["open"]
    report(plant, "preventive", days=-1, task="T")
    assert states(plant) == ["finished"]


def test_a_claim_for_someone_else_is_made_for_them_or_refused(plant):
    plant.as_role("technician", "T-022")
    plant.make("/work-requests", asset="P1")
    for_other = {"claimed_by": "t-022"}
    refused(plant.as_role("technician").post(f"{FIRST}/claim", for_other), 403, "claimed_by")
    refused(plant.post(f"{FIRST}/claim", {"claimed_by": "nobody"}), 422, "claimed_by")
    assert plant.ask(f"{FIRST}/claim", **for_other)["claimed_by"] == "T-022"


def test_a_request_gets_a_person_and_a_day_which_the_due_list_shows(plant):
    plant.as_role("technician", "T-1")
    plant.make("/absences", person="T-1", first_day=day_in(2), last_day=day_in(2))
    task(plant)
    raise_due(plant)
    plant.make("/work-requests", asset="P1", priority="line_stopped")
    plant.make("/work-requests", asset="P1", priority="safety")
    plant.as_role("viewer", "V-1")
    refused(plant.patch(FIRST, {"assignee": "V-1"}), 422, "assignee")
    assert "no account" in plant.amend(FIRST, assignee="ACME")["warnings"][0]
    assert [request["id"] for request in plant.items("/work-queue", assignee="acme")] == [1]
    refused(plant.patch(FIRST, {"due_at": in_days(9)}), 409, "due_at")
    assigned = plant.amend(FIRST, assignee="t-1", scheduled_for=in_days(2))
    assert "absent" in assigned["warnings"][0]
    assert [request["id"] for request in plant.items("/work-queue")] == [3, 2, 1]
    assert [request["id"] for request in plant.items("/work-queue", assignee="T-1")] == [1]
    (item,) = plant.items("/due")
    assert (item["scheduled_for"], item["assignee"]) == (day_in(2), "T-1")


def test_postponing_an_inspection_costs_what_the_closed_form_says(plant):
    plant.make("/plans", asset="P1", **STEADY_PLAN)
    report(plant, "inspection", days=-5)
    (request,) = raise_due(plant)

    def life_cost(first):  # inspect after `first` hours, then at the best interval
        alive = math.exp(-first / 1000)
        return 1000 + 100 * (first - 1000 * (1 - alive)) + alive * 14816.5

    refused(plant.post(f"{FIRST}/postpone", {"until": in_days(5)}), 422, "reason")
    refused(plant.post(f"{FIRST}/postpone", {"until": in_days(-2), "reason": "x"}), 422, "passed")
    postponed = plant.ask(f"{FIRST}/postpone", until=in_days(5), reason="no crane")
    assert postponed["expected_cost"] == pytest.approx(life_cost(240) - 14816.5, rel=0.01)
    assert (postponed["scheduled_for"], postponed["due_at"]) == (day_in(5), request["due_at"])
    plant.amend("/plans/1", max_interval_hours=300)
    assert not plant.read(f"{FIRST}/delay-cost", until=in_days(8))["allowed"]
    refused(plant.post(f"{FIRST}/postpone", {"until": in_days(8), "reason": "x"}), 422, "longest")


def test_statutory_work_cannot_be_skipped_or_moved_past_its_date(plant):
    task(plant, due_in=2, statutory=True, delay_cost_per_day=50)
    raise_due(plant)
    refused(plant.post(f"{FIRST}/cancel", {"reason": "x"}), 409, "statutory")
    refused(plant.post(f"{FIRST}/postpone", {"until": in_days(3), "reason": "x"}), 422, "statutory")
    refused(plant.patch(FIRST, {"scheduled_for": day_in(3)}), 422, "statutory")
    assert plant.ask(f"{FIRST}/postpone", until=day_in(2), reason="x")["expected_cost"] == 0


def test_anyone_may_ask_for_work_or_flag_wrong_data_which_writes_no_report(plant):
    viewer = plant.as_role("viewer")
    viewer.make("/work-requests", asset="P1", wrong_data=True, description="It holds a 6205")
    refused(viewer.post("/work-requests", {"asset": "P1", "scheduled_for": day_in(1)}), 403)
    assert plant.ask(f"{FIRST}/finish")["intervention"] is None
    assert plant.items("/interventions") == []


def test_retiring_a_machine_withdraws_its_unclaimed_requests_and_a_new_one_is_warned(plant):
    for _ in range(2):
        plant.make("/work-requests", asset="P1")
    plant.ask("/work-requests/2/claim")
    retired = plant.amend("/assets/1", retired_at=in_days(-1))
    assert "1 unclaimed work request was withdrawn." in retired["warnings"]
    assert "retired" in plant.make("/work-requests", asset="P1")["warnings"][0]
    assert [request["id"] for request in raise_due(plant)] == [2, 3]


def test_a_retirement_dated_ahead_withdraws_the_unclaimed_requests_when_it_comes(
    plant, monkeypatch
):
    task(plant)
    for _ in range(2):
        plant.make("/work-requests", asset="P1")
    plant.ask("/work-requests/2/claim")
    assert plant.amend("/assets/1", retired_at=in_days(2))["warnings"] == []
    assert len(raise_due(plant)) == 3
    later = datetime.fromisoformat(in_days(2.1))
    for module in ("app.work.requests.due_work", "app.base.derived.reading"):
        monkeypatch.setattr(f"{module}.now", lambda: later)
    assert [request["id"] for request in raise_due(plant)] == [2]


def test_a_checklist_puts_safety_first_and_its_answers_and_readings_are_recorded(plant):
    torque = {"name": "Torque", "unit": "Nm", "min": 43, "max": 47}
    steps = [
        {"text": "Tighten", "reading": torque},
        {"text": "Clean"},
        {"text": "Lock out", "safety": True},
    ]
    procedure = plant.make("/procedures", asset="P1", kind="task", checklist=steps)
    assert procedure["steps"] == ["Lock out", "Tighten", "Clean"]
    task(plant, procedure=procedure["id"])
    raise_due(plant)
    plant.amend("/procedures/1", steps=["Tighten", "Clean", "Lock out", "Oil"])
    assert plant.read(f"{FIRST}/checklist")["steps"][0] == {
        "text": "Lock out",
        "safety": True,
        "reading": None,
    }
    refused(plant.post(f"{FIRST}/finish"), 422, "answers", "Lock out")
    answers = [{"step": "Lock out"}, {"step": "Clean", "result": "not_ok"}]
    done = plant.ask(
        f"{FIRST}/finish", answers=answers, measurements=[{"name": "torque", "value": 40}]
    )
    assert "have no answer: Oil." in " ".join(done["warnings"])
    assert len(plant.read("/interventions/1")["answers"]) == 2
    (follow_up,) = plant.items("/work-queue")
    assert (
        follow_up["description"] == "Not in order: Clean. torque reads 40, against a limit of 43."
    )
