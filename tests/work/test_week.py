"""The week through the API. The crew works only next week, so today's weekday does not matter."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.api import WEEKDAYS, refused
from tests.work.plant import STEADY_PLAN, in_days, report

TODAY = datetime.now(UTC).date()
MONDAY = TODAY + timedelta(days=7 - TODAY.weekday())


def day(number):
    """So many days after next Monday."""
    return (MONDAY + timedelta(days=number)).isoformat()


@pytest.fixture
def plant(api):
    shifts = [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}]
    this_week = [{"first_day": day(-7), "last_day": day(-1)}]
    api.make("/calendars", code="DAY", timezone="UTC", shifts=shifts, closures=this_week)
    api.asset("L", "line")
    api.asset("P1", parent="L", in_service_since=in_days(-30))
    for code in ("T-1", "T-2"):
        api.make("/accounts", code=code, role="technician")
    api.make("/crews", code="MECH", calendar="DAY", members=["t-1"], trades=["Fitter"])
    return api


def ask(api, title, hours, cost=100, **fields):
    usual = {"asset": "P1", "estimated_hours": hours, "delay_cost_per_day": cost}
    return api.make("/work-requests", description=title, **usual | fields)


def due_on(api, code, number, **fields):
    """A task that falls due so many days after next Monday."""
    last = day(number - 60)
    api.make(
        "/tasks", code=code, title=code, asset="P1", every={"days": 60}, last_done_at=last, **fields
    )


def week(api, **query):
    return api.read("/week", day=day(0), **query)


def days(reply):
    return {job["title"]: (job["day"], job["assignee"]) for job in reply["jobs"]}


def test_a_backlog_is_spread_by_risk_and_not_by_age(plant):
    for number in range(6):
        ask(plant, f"J{number}", 8, cost=10 * (number + 1), raised_at=in_days(number - 30))
    ask(plant, "Guard", 8, cost=None, priority="safety")
    reply = week(plant)
    assert [job["title"] for job in reply["jobs"]] == ["Guard", "J5", "J4", "J3", "J2"]
    assert [job["day"] for job in reply["jobs"]] == [day(number) for number in range(5)]
    assert [job["title"] for job in reply["waiting"]] == ["J1", "J0"]
    assert reply["delay_cost"] == 60 * 1 + 50 * 2 + 40 * 3 + 30 * 4
    assert reply["lower_bound"] == pytest.approx(reply["cost"])


def test_jobs_go_to_their_trade_and_place_and_round_absences(plant):
    plant.asset("OTHER", "line")
    plant.make(
        "/crews",
        code="ELEC",
        calendar="DAY",
        members=["T-2"],
        trades=["electrician"],
        asset="L",
        hours_per_day=4,
    )
    plant.make("/absences", person="T-2", first_day=day(0), last_day=day(1))
    ask(plant, "Belt", 2, trade="fitter")
    ask(plant, "Sensor", 4, cost=200, trade="electrician")
    ask(plant, "Cable", 1, cost=1, trade="electrician")
    ask(plant, "Far", 1, trade="electrician", asset="OTHER")
    reply = week(plant)
    assert days(reply) == {
        "Belt": (day(0), "T-1"),
        "Sensor": (day(2), "T-2"),
        "Cable": (day(3), "T-2"),
    }
    assert "No crew" in reply["waiting"][0]["reason"]
    assert week(plant, asset="L")["waiting"] == []
    refused(plant.patch("/crews/1", {"members": ["T-2"]}), 409, "ELEC")


def test_statutory_work_goes_in_before_anything_or_is_reported_as_impossible(plant):
    ask(plant, "Dear", 8, cost=1e6)
    due_on(plant, "A", 0, statutory=True, estimated_hours=8)
    assert days(week(plant)) == {"A": (day(0), "T-1"), "Dear": (day(1), "T-1")}
    due_on(plant, "B", 0, statutory=True, estimated_hours=1)
    due_on(plant, "C", 3, statutory=True, trade="welder")
    reply = week(plant)
    impossible = {job["title"] for job in reply["jobs"] + reply["waiting"] if job["impossible"]}
    assert impossible in ({"A", "C"}, {"B", "C"})
    assert "2 jobs cannot be done by their statutory dates or their limits." in reply["warnings"]


def test_a_plans_longest_interval_is_a_limit_but_not_the_law(plant):
    plant.make("/plans", asset="P1", max_interval_hours=100, **STEADY_PLAN)
    due_on(plant, "A", 2, statutory=True)
    jobs = {job["kind"]: (job["statutory"], job["impossible"]) for job in week(plant)["jobs"]}
    assert jobs == {"inspection": (False, True), "task": (True, False)}


def test_jobs_share_a_stop_and_the_rounds_show_the_same_days(plant):
    plant.make("/stop-rules", asset="L", stop_cost=900)
    plant.make("/plans", asset="P1", **STEADY_PLAN, stop_cost=900, duration_hours=1)
    report(plant, "inspection", days=-5)
    due_on(plant, "Oil", 1, needs_stop=True)
    ask(plant, "Knife", 2, needs_stop=True)

    def in_week_and_rounds():
        (stop,) = week(plant)["stops"]
        first = plant.read("/rounds", asset="L", until=day(30))["stops"][0]
        assert (len(stop["jobs"]), len(first["work"]), len(first["jobs"])) == (3, 1, 2)
        assert first["at"][:10] == stop["day"]
        return stop["day"], stop["stop_cost"]

    assert in_week_and_rounds() == (day(0), 900)
    plant.make(
        "/planned-stops", asset="L", started_at=f"{day(0)}T10:00", ended_at=f"{day(0)}T14:00"
    )
    assert in_week_and_rounds() == (day(0), 0)
    plant.make("/committed-weeks", day=day(0))
    assert {item["scheduled_for"] for item in plant.items("/due")} == {day(0)}
    assert in_week_and_rounds() == (day(0), 0)


def test_with_no_crews_the_rounds_keep_to_a_request_s_day(api):
    api.asset("L", "line")
    api.asset("P1", parent="L")
    api.make("/plans", asset="P1", **STEADY_PLAN, stop_cost=900)
    api.ask("/work-queue/raise-due")
    api.ask("/work-requests/1/postpone", until=day(3), reason="no crane")
    assert api.read("/rounds", asset="L", until=day(9))["stops"][0]["at"][:10] == day(3)
    assert "No crew" in api.read("/week")["warnings"][0]


def test_a_job_longer_than_a_day_runs_on_and_leaves_room_for_statutory_work(plant):
    ask(plant, "Overhaul", 14, cost=5000)
    ask(plant, "Paint", 8)
    due_on(plant, "Legal", 0, statutory=True, estimated_hours=2)
    reply = week(plant)
    assert {title: when for title, (when, _) in days(reply).items()} == {
        "Overhaul": day(0),
        "Legal": day(0),
        "Paint": day(2),
    }
    assert [entry["planned_hours"] for entry in reply["people"][0]["days"]] == [8, 8, 8, 0, 0, 0, 0]


def test_the_planner_pins_moves_and_commits_the_week(plant):
    ask(plant, "Belt", 8)
    due_on(plant, "Oil", 2, estimated_hours=8)
    before = week(plant)
    oil = next(job["job"] for job in before["jobs"] if job["title"] == "Oil")
    plant.ask("/week/pins", job=oil, day=day(0))
    assert days(week(plant)) == {"Oil": (day(0), "T-1"), "Belt": (day(1), "T-1")}
    plant.ask("/week/pins", job="request-1", day=day(0), assignee="T-1")
    crowded = {job["title"]: job for job in week(plant)["jobs"]}
    assert (crowded["Oil"]["assignee"], "Nobody" in crowded["Oil"]["warnings"][0]) == (None, True)
    plant.ask("/week/pins", job=oil)
    refused(plant.post("/week/pins", {"job": "request-9"}), 422, "job")
    plant.ask("/week/pins", job=oil, day=day(4))
    refused(
        plant.post("/committed-weeks", {"day": day(0), "digest": before["digest"]}), 409, "changed"
    )
    committed = plant.make("/committed-weeks", day=day(3), digest=week(plant)["digest"])
    assert (committed["first_day"], week(plant)["committed_week"]) == (day(0), committed["id"])
    queue = plant.items("/work-queue", assignee="T-1")
    assert sorted(request["scheduled_for"] for request in queue) == [day(0), day(4)]
    refused(plant.get("/week", day=day(7)), 422, "day")


def test_the_week_warns_of_a_task_s_later_repeats(plant):
    plant.make(
        "/tasks", code="T", title="T", asset="P1", every={"days": 1}, last_done_at=in_days(0)
    )
    details = week(plant)["warning_details"]
    (count,) = [
        found["parameters"]["count"] for found in details if found["code"] == "week.later_repeats"
    ]
    assert count == (6 if TODAY.weekday() == 6 else 7)
