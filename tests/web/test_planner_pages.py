"""The week, plans in bulk, the indicators and the backtest, as a planner uses them."""

from datetime import date, datetime, timedelta

import pytest
from playwright.sync_api import expect

from app.web.week import pages as week_pages
from tests.api import hour
from tests.web.browser import check_page, opened, press
from tests.web.furnished import ago, furnish
from tests.web.jobs import run_first_job
from tests.web.visitor import Visitor


def next_week(api):
    monday = date.fromisoformat(api.read("/week")["first_day"]) + timedelta(7)
    return api.read("/week", day=monday.isoformat())


def test_stopped_lines_and_bad_findings_stand_at_the_top_of_the_board(api, planner):
    furnish(api)
    api.make("/work-requests", asset="LINE", priority="line_stopped", description="No bottles")
    api.make(
        "/interventions", asset="VALVE", type="inspection", finding="degraded", started_at=ago(1)
    )
    text = planner.open("/").text
    order = (
        "Stopped lines",
        "No bottles",
        "Bad findings to follow up",
        "VALVE",
        "Riskiest",
        "Shared stops",
    )
    assert sorted(order, key=text.index) == list(order)


def test_next_week_opens_for_a_site_where_it_is_already_monday(api, planner, monkeypatch):
    api.asset("WEST", "site")
    east = api.asset("EAST", "site", timezone="Pacific/Kiritimati")
    sunday = datetime.fromisoformat(api.read("/week")["last_day"] + "T23:00Z")
    monkeypatch.setattr(week_pages, "now", lambda: sunday)
    page = planner.open(f"/week?asset={east['id']}&ahead=1")
    assert page.status == 200, page.text


def test_a_job_is_moved_and_the_week_is_committed_as_it_was_shown(api, planner):
    furnish(api)
    week = next_week(api)
    job = next(job for job in week["jobs"] if job["task"] == "GREASE")
    shown = planner.open("/week?ahead=1")
    planner.fill(f"/week/job?ahead=1&job={job['job']}", "Save", {"day": week["last_day"]})
    (moved,) = [job for job in next_week(api)["jobs"] if job["task"] == "GREASE"]
    assert (moved["day"], moved["assignee"], moved["pinned"]) == (week["last_day"], "T-021", True)

    assert job["day"] != week["last_day"]
    assert "has changed since it was read" in planner.send(shown.form("Commit the week")).text
    assert "The week is committed" in planner.fill("/week?ahead=1", "Commit the week").text
    (committed,) = api.items("/committed-weeks")
    printout = planner.open("/week/print?ahead=1")
    assert printout.all("span", "class").count("tick") == len(committed["jobs"]) > 0


def test_postponing_shows_its_cost_before_it_asks_why(api, planner):
    api.asset()
    request = api.make("/work-requests", asset="P1", delay_cost_per_day=100)["id"]
    until = ago(-5 * 24)[:10]
    priced = planner.fill(f"/week/postpone/{request}", "See what it costs", {"until": until})
    cost = api.read(f"/work-requests/{request}/delay-cost", until=f"{until}T12:00")["expected_cost"]
    assert 400 <= cost <= 600
    assert f"expected to cost €{cost:,.0f}" in priced.text
    assert api.read(f"/work-requests/{request}")["postponed_until"] is None
    planner.send(priced.form("Postpone"), {"reason": "No spare"})
    assert api.read(f"/work-requests/{request}")["scheduled_for"] == until


def test_the_positions_of_one_line_get_their_plans_at_once(api, planner):
    for line in "AB":
        api.asset(line, "line")
        api.asset(f"{line}1", parent=line)
    typed = {
        "inspection_cost": "100",
        "undetected_cost_per_hour": "12.5",
        "expected_mttf_hours": "4000",
    }
    assert "The plans are made" in planner.fill("/unplanned?asset=1", "Make the plans", typed).text
    (due,) = api.items("/due")
    assert (due["asset"], due["overdue"]) == ("A1", False)
    assert api.read("/plans/1")["undetected_cost_per_hour"] == 12.5


def test_the_indicators_of_a_period_are_the_apis(api, planner):
    api.asset("LINE", "line")
    api.asset("M", "machine", parent="LINE")
    api.report("M", "corrective", 10, 16, cost=900)
    api.report("M", "preventive", 30, 32, cost=100)
    api.report("M", "preventive", 800, 802, cost=5000)
    text = planner.open("/figures?first=2024-01-01&last=2024-01-10").text
    assert "Planned share of work 25%" in text
    assert "Maintenance cost €1,000" in text
    assert f"LINE {1 - 8 / 240:.2%}" in text
    assert planner.open("/figures?first=2024-02-01&last=2024-01-01").status == 422


def test_the_backtest_shows_its_verdict_scores_and_calibration(api, planner):
    rows = [
        f"P{n},corrective,{hour(k * 700 * (n + 1) + k * k % 500)}"
        for n in range(4)
        for k in range(1, 24 // (n + 1))
    ]
    for n in range(4):
        api.asset(f"P{n}")
    api.request(
        "POST", "/imports", files={"file": ("f.csv", "\n".join(["asset,type,started_at", *rows]))}
    )
    queued = planner.fill("/backtest", "Run the backtest", {"cost_ratio": "4"})
    assert "Waiting for its turn" in queued.text
    run_first_job(api)
    page, result = planner.open("/backtest?job=1"), api.read("/backtest", cost_ratio=4)
    assert "4" in page.all("input", "value")
    in_italian = Visitor(api, language="it").as_role("admin").open("/backtest?job=1")
    assert page.by_id["verdict"] != in_italian.by_id["verdict"] != ""
    assert Visitor(api).as_role("viewer").open("/backtest?job=1").status == 404
    assert planner.fill("/backtest", "Run the backtest", {"asset": "NONE"}).fault("asset")
    assert page.by_id["verdict"].startswith(result["summary"].partition(". Try ")[0])
    assert f"Cadenza {round(result['brier'], 4)}" in page.text
    assert any(label.startswith("Calibration") for label in page.all("svg", "aria-label"))


@pytest.mark.slow
def test_a_planner_runs_the_week_in_a_browser(new_tab, service):
    tab = opened(new_tab(), "/week?ahead=1", "P-001")
    tab.locator("a.job", has_text="Grease").click()
    check_page(tab)
    press(tab, "Postpone")
    tab.get_by_label("Postpone until").fill(next_week(service.api)["last_day"])
    press(tab, "See what it costs")
    check_page(tab)
    tab.get_by_label("Why it must wait").fill("No grease")
    press(tab, "Postpone")
    expect(tab.get_by_role("status").first).to_contain_text("postponed")
    tab.get_by_role("link", name="Next week").click()
    press(tab, "Commit the week")
    expect(tab.get_by_role("button", name="Commit again")).to_be_visible()
    tab.get_by_role("link", name="Printout").click()
    check_page(tab)
