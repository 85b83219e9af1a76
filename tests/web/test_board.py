"""The board's counts and first rows of due work, against dates that the test sets."""

import re

import pytest

from tests.web.furnished import both_engines
from tests.work.plant import task

DAYS_DUE = {
    "L1/M/A": (-3, 2, 5, 12),
    "L1/B": (-1, 3, 20, 45),
    "L1": (9,),
    "L2/A": (-8, 25),
    "PUMP": (1,),
    "L3/A": (60,),
}


@pytest.fixture
def lines(api):
    api.asset("SITE", "site")
    ids = {code: api.asset(code, "line", parent="SITE")["id"] for code in ("L1", "L2", "L3")}
    api.asset("L1/M", "machine", parent="L1")
    parents = {"L1/M/A": "L1/M", "L1/B": "L1", "L2/A": "L2", "L3/A": "L3", "PUMP": "SITE"}
    for code, parent in parents.items():
        ids[code] = api.asset(code, parent=parent)["id"]
    for code, days in DAYS_DUE.items():
        for day in days:
            task(api, f"{code}{day:+}".replace("+", "_"), day, 400, asset=code, title=f"Job{day:+}")
    return ids


def jobs_on(page):
    return [int(days) for days in re.findall(r"Job([+-]\d+)", page.text)]


@both_engines
def test_each_line_shows_its_counts_and_its_five_soonest_jobs(planner, lines):
    for _ in ("planned during the request", "read from the table"):
        page = planner.open("/")
        assert "Overdue 3 Due in 7 days 4 Due in 30 days 8" in page.text
        headings = ("L2 1 overdue 1 coming", "L1 2 overdue 6 coming", "SITE 1 coming")
        assert sorted(headings, key=page.text.index) == list(headings)
        assert jobs_on(page) == [-8, 25, -3, -1, 2, 3, 5, 1]
        assert page.text.count("All 8 jobs") == 1
        assert "L3" not in page.text


@both_engines
def test_a_change_is_merged_with_the_stored_dates_within_the_chosen_asset(api, planner, lines):
    planner.open("/")
    task(api, "NEW", -2, 400, asset="L1/B", title="Job-2")
    task(api, "ELSEWHERE", -4, 400, asset="L2/A", title="Job-4")
    page = planner.open(f"/?asset={lines['L1']}&days=10")
    assert "Overdue 3 Due in 7 days 3 Due in 10 days 4" in page.text
    assert jobs_on(page) == [-3, -2, -1, 2, 3]
    assert jobs_on(planner.open(f"/?asset={lines['L1/B']}")) == [-2, -1, 3, 20]
