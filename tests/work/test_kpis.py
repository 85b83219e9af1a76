from datetime import UTC, date, datetime

import pytest

from app.work.week.tables import CommittedWeek
from tests.api import hour, refused
from tests.work.plant import STEADY_PLAN, in_days, raise_due, report, task

QUARTER = {"from_": "2024-01-01", "to": "2024-04-01"}


@pytest.fixture
def plant(api):
    for line in "AB":
        api.asset(line, "line")
        api.asset(f"M{line}", "machine", parent=line)
    api.asset("P1", parent="MA")
    return api


def job(api, due, done=None, **fields):
    """A request raised on 1 January 2024, due and done on these days of that month."""
    usual = {"asset": "P1", "type": "preventive", "raised_at": hour(0)}
    request = api.make("/work-requests", due_at=f"2024-01-{due:02}T08:00", **usual | fields)
    if done:
        api.ask(f"/work-requests/{request['id']}/finish", at=f"2024-01-{done:02}T15:00")
    return request["id"]


def test_work_is_on_time_against_the_date_that_it_had_when_raised(plant):
    job(plant, due=10, done=10)
    job(plant, due=10, done=11)
    moved = job(plant, due=10)
    plant.amend(f"/work-requests/{moved}", due_at="2024-02-20")
    plant.ask(f"/work-requests/{moved}/finish", at="2024-02-15")
    plant.ask(f"/work-requests/{job(plant, due=12)}/cancel", reason="no access")
    plant.void(f"/work-requests/{job(plant, due=12)}")
    job(plant, due=20, asset="MB", estimated_hours=5)
    kpis = plant.read("/kpis", asset="A", **QUARTER)
    assert (kpis["jobs_due"], kpis["jobs_skipped"], kpis["on_time_share"]) == (4, 1, 0.25)
    assert [month["on_time_share"] for month in kpis["months"]] == [0.25, None, None]
    assert "No request" in kpis["months"][1]["reasons"]["on_time_share"]
    assert plant.read("/kpis", from_="2024-01-01", as_of="2024-01-10T16:00")["jobs_due"] == 1


def test_the_backlog_is_what_was_pending_at_each_month_s_end(plant):
    job(plant, due=5, done=6, estimated_hours=100)
    plant.ask(f"/work-requests/{job(plant, due=5, estimated_hours=3)}/finish", at="2024-02-15")
    job(plant, due=5)
    plant.make("/work-requests", asset="P1", wrong_data=True, raised_at=hour(0))
    kpis = plant.read("/kpis", **QUARTER)
    assert [month["backlog_hours"] for month in kpis["months"]] == [4, 1, 1]
    assert "no estimate" in kpis["warnings"][0]


def test_due_work_that_came_back_or_was_postponed_counts_once_and_late(plant):
    task(plant, due_in=-3)
    plant.make("/plans", asset="P1", **STEADY_PLAN)
    report(plant, "inspection", days=-10)
    for request in raise_due(plant):
        plant.ask(f"/work-requests/{request['id']}/postpone", until=in_days(2), reason="later")
        plant.ask(f"/work-requests/{request['id']}/finish", type="improvement")
    assert len(raise_due(plant)) == 1
    kpis = plant.read("/kpis")
    assert (kpis["jobs_due"], kpis["jobs_on_time"], len(kpis["months"])) == (2, 0, 13)


def test_compliance_is_measured_against_the_first_commitment_of_each_week(plant, database):
    done_on = {job(plant, due=31, done=done): done for done in (9, 12, 15, None)}
    with database.write("test") as change:
        for day in ("2024-01-09", "2024-01-12"):
            jobs = [{"request": request, "day": day, "hours": 1} for request in done_on]
            week = {"first_day": date(2024, 1, 8), "committed_at": datetime(2024, 1, 5, tzinfo=UTC)}
            change.add(CommittedWeek, week | {"jobs": jobs})
    kpis = plant.read("/kpis", **QUARTER)
    assert (kpis["jobs_committed"], kpis["jobs_done_on_day"], kpis["schedule_compliance"]) == (
        4,
        1,
        0.5,
    )
    assert plant.read("/kpis", asset="B", **QUARTER)["schedule_compliance"] is None


def test_planned_share_cost_and_the_worst_machines_across_lines(plant):
    plant.report("P1", "corrective", 10, 12, cost=300)
    plant.report("MA", "preventive", 20, 21, cost=50, covers=["P1"])
    plant.report("MB", "corrective", 800, 805, cost=100)
    plant.report("MB", "inspection", 900)
    kpis = plant.read("/kpis", **QUARTER)
    assert (kpis["planned_share"], kpis["planned_share_of_reports"], kpis["cost"]) == (
        1 / 8,
        0.5,
        450,
    )
    assert [month["cost"] for month in kpis["months"]] == [350, 100, None]
    assert [tuple(machine.values()) for machine in kpis["worst_machines"]] == [
        ("MB", "B", 5, 1, 100),
        ("MA", "A", 3, 1, 350),
    ]
    plant.amend("/assets/2", parent="B", effective_at="2024-03-01")
    assert plant.read("/kpis", asset="A", **QUARTER)["cost"] == 350
    refused(plant.get("/kpis", from_="1900-01-02"), 422, "from")
    assert plant.read("/kpis", from_="2190-01-01")["months"] == []
