"""What a large plant does differently gives the same answers. A small one stands in for it."""

import pytest

from app.base.background import background_workers
from app.base.derived import backlog, refreshing
from app.base.instants import now
from app.planning import large_plants
from app.planning.jobs import refresh_rankings
from app.planning.reviews import caches
from app.work.requests import jobs as request_jobs
from app.work.week import prices, proposal
from tests.api import WEEKDAYS
from tests.work.plant import STEADY_PLAN, day_in, in_days, report

CODES = ("A", "B", "C")


@pytest.fixture
def plant(api):
    shifts = [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}]
    api.make("/calendars", code="DAY", timezone="UTC", shifts=shifts)
    api.make("/accounts", code="T-1", role="technician")
    api.make("/crews", code="MECH", calendar="DAY", members=["T-1"])
    api.asset("L", "line")
    for days, code in enumerate(CODES, start=3):
        api.asset(code, parent="L", in_service_since=in_days(-days))
        api.make("/plans", asset=code, current_interval_hours=300 * days, **STEADY_PLAN)
    return api


@pytest.fixture
def taken_for_large(monkeypatch):
    monkeypatch.setattr(large_plants, "is_small_plant", lambda _: False)
    monkeypatch.setattr(large_plants, "_WORTH_SHARING_OUT", 0)
    for module in (backlog, refreshing):
        monkeypatch.setattr(module, "FEW_SUBJECTS", 0)
    yield
    background_workers.close()


def forbid(monkeypatch, module, name):
    """Fail the test if this process calls a function."""
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{name} was called"))


def test_background_work_ranks_the_plans_before_anybody_asks(plant, database, monkeypatch):
    expected = plant.read("/reviews", as_of=now())["items"]
    refresh_rankings(database, database.settings)
    forbid(monkeypatch, caches, "figures_of")
    assert plant.read("/reviews")["items"] == expected


@pytest.mark.slow
@pytest.mark.usefixtures("taken_for_large")
def test_the_ranking_the_requests_and_the_week_are_made_in_other_processes(
    plant, database, monkeypatch
):
    expected = plant.read("/reviews", as_of=now())["items"]
    forbid(monkeypatch, caches, "figures_of")
    forbid(monkeypatch, request_jobs, "due_work")
    forbid(monkeypatch, proposal, "propose")
    assert plant.read("/reviews")["items"] == expected
    request_jobs.raise_due_requests(database, database.settings)
    assert sorted(request["asset"] for request in plant.items("/work-queue")) == list(CODES)
    weeks = [plant.read("/week", day=day_in(days)) for days in (0, 7)]
    assert sorted(job["asset"] for week in weeks for job in week["jobs"]) == list(CODES)


def test_requests_are_raised_and_withdrawn_a_few_assets_at_a_time(plant, database, monkeypatch):
    monkeypatch.setattr(request_jobs, "_ASSETS_AT_ONCE", 1)
    request_jobs.raise_due_requests(database, database.settings)
    assert sorted(request["asset"] for request in plant.items("/work-queue")) == list(CODES)
    plant.void("/plans/1")
    plant.void("/plans/3")
    request_jobs.raise_due_requests(database, database.settings)
    assert [request["asset"] for request in plant.items("/work-queue")] == ["B"]


def test_the_week_prices_again_only_the_work_that_a_change_touches(plant, monkeypatch):
    monkeypatch.setattr(proposal, "is_small_plant", lambda _: False)
    monkeypatch.setattr(proposal, "_latest", {})
    priced, work_out = [], prices._work_out

    def noting(session, items, *rest):
        priced.extend(item.asset for item in items.values())
        return work_out(session, items, *rest)

    def priced_for_the_week():
        priced.clear()
        plant.read("/week")
        return sorted(priced)

    monkeypatch.setattr(prices, "_work_out", noting)
    assert priced_for_the_week() == list(CODES)
    plant.make("/work-requests", asset="A", description="Noisy")
    assert priced_for_the_week() == []
    report(plant, "inspection", "B", finding="ok")
    assert priced_for_the_week() == ["B"]
    plant.amend("/plans/3", duration_hours=2)
    assert priced_for_the_week() == ["C"]
    plant.make("/procedures", asset="A", steps=["Look"], expected_minutes=90)
    assert priced_for_the_week() == list(CODES)
    plant.make("/stop-rules", asset="L", stop_cost=500)
    assert priced_for_the_week() == list(CODES)
