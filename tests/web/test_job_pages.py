"""Long work that a page starts runs as a job, and the page follows it to its result."""

import pytest
from playwright.sync_api import expect

from app.reliability.lines import _flow
from app.reliability.progress import report_progress
from tests.api import hour
from tests.base.test_jobs import wait_for
from tests.service import Service
from tests.web.browser import check_page, opened, press
from tests.web.furnished import furnish
from tests.web.jobs import run_first_job
from tests.web.visitor import PASSWORD, Visitor

_PATIENCE_MS = 600_000  # a calculation runs at a low priority


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A real service that also does its background work."""
    with Service(f"sqlite:///{tmp_path_factory.mktemp('jobs')}/plant.db") as service:
        furnish(service.api)
        service.api.make("/accounts", code="P-001", role="planner", password=PASSWORD)
        yield service


def follow(tab, result):
    """Check the page of a job that is under way, and wait for it to show the result."""
    expect(tab.get_by_role("progressbar")).to_be_visible()
    expect(result).to_be_visible(timeout=_PATIENCE_MS)
    check_page(tab)


@pytest.mark.slow
def test_a_backtest_a_simulation_and_an_import_run_as_jobs_in_a_browser(new_tab, service):
    tab = opened(new_tab(), "/backtest", "P-001")
    press(tab, "Run the backtest")
    follow(tab, tab.locator("#verdict"))
    tab.goto("/lines/2/buffers")
    press(tab, "Compare")
    follow(tab, tab.get_by_text("With your buffers"))
    rows = (f"FILLER,inspection,{hour(at / 10)},{'All in order. ' * 20}" for at in range(2000))
    content = "\n".join(["asset,type,started_at,notes", *rows]).encode()
    tab.goto("/imports")
    tab.set_default_timeout(_PATIENCE_MS)
    tab.set_input_files("#file", {"name": "long.csv", "mimeType": "text/csv", "buffer": content})
    tab.locator("form button.primary").click()
    press(tab, "Import 2,000 rows")
    follow(tab, tab.get_by_text("Undo", exact=False).first)
    assert [service.api.read(f"/jobs/{job}")["state"] for job in (1, 2, 3)] == ["done"] * 3


def test_a_failed_job_gives_its_reason_in_the_visitors_language(api, database):
    api.asset()
    planner = Visitor(api).as_role("planner")
    queued = planner.fill("/backtest", "Run the backtest", {"asset": "P1"})
    assert queued.response.headers["Refresh"]
    api.void("/assets/1")
    run_first_job(api)
    failed = planner.open(queued.path)
    assert "There is no asset with the code “P1”" in failed.text
    assert "Refresh" not in failed.response.headers
    in_italian = Visitor(api, language="it").as_role("admin").open(queued.path).text
    assert "P1" in in_italian
    assert "There is no" not in in_italian


def test_a_running_simulation_shows_its_progress_by_the_api_and_on_its_page(
    api, database, monkeypatch
):
    furnish(api)
    planner, seen = Visitor(api).as_role("planner"), []
    path = planner.fill("/lines/2/buffers", "Compare").path

    def report_and_look(*_):
        report_progress(42, 100)
        wait_for(lambda: api.read("/jobs/1")["progress"])
        seen.append((api.read("/jobs/1")["progress"], planner.open(path).text))

    monkeypatch.setattr(_flow, "_STEPS_BETWEEN_REPORTS", 1)
    monkeypatch.setattr(_flow, "report_progress", lambda *_: seen or report_and_look())
    run_first_job(api)
    ((share, text),) = seen
    assert share == pytest.approx(0.21)  # of the first of two lines
    assert "Simulating the line 21%" in text
    assert "With your buffers" in planner.open(path).text
