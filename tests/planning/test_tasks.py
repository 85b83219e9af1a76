from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.api import WEEKDAYS, refused

NEW_YEAR = "2025-01-01T00:00:00Z"


@pytest.fixture
def plant(api):
    api.asset("L", "line")
    api.asset("P1", parent="L")
    return api


@pytest.fixture
def weekdays(api):
    shifts = [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}]
    closures = [{"first_day": "2025-08-01", "last_day": "2025-08-24"}]
    api.make("/calendars", code="DAY", timezone="UTC", shifts=shifts, closures=closures)
    api.asset("P1", calendar="DAY")
    return api


def task(api, code="T", **fields):
    owner = {} if "component" in fields else {"asset": "P1"}
    return api.make(
        "/tasks", **{"code": code, "title": code, "last_done_at": NEW_YEAR} | owner | fields
    )


def done(api, at, code="T", asset="P1", **fields):
    return api.make(
        "/interventions", asset=asset, type="preventive", task=code, started_at=at, **fields
    )


def due(api, **query):
    """The day of each task's next occurrence, by its code."""
    return {
        item["task"]: item["due_at"][:10] for item in api.items("/due", **query) if item["task"]
    }


def dates(api, task_id=1, until="2026-01-01", as_of="2025-01-01"):
    schedule = api.read(f"/tasks/{task_id}/schedule", as_of=as_of, until=until)
    return [item["due_at"][:10] for item in schedule["occurrences"]]


def read(api, day, value, asset="P1", **fields):
    at = (datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=day)).isoformat()
    api.make("/counter-readings", asset=asset, counter="Strokes", value=value, read_at=at, **fields)


def day(number):
    return (date(2025, 1, 1) + timedelta(days=number)).isoformat()


STROKES = {"counter": {"name": "strokes", "units": 10_000}}


def test_a_yearly_legal_check_is_due_in_a_year_whatever_else_is_reported(weekdays):
    task(weekdays, every={"months": 12}, statutory=True)
    for kind in ("corrective", "inspection", "preventive"):
        weekdays.make("/interventions", asset="P1", type=kind, started_at="2025-06-02T09:00")
    (item,) = weekdays.items("/due")
    assert (item["kind"], item["task"]) == ("task", "T")
    assert item["due_at"] == item["latest_at"] == "2026-01-01T00:00:00Z"


def test_an_asset_has_many_tasks_and_a_report_resets_only_the_one_that_it_names(plant):
    task(plant, "GREASE", every={"weeks": 1})
    task(plant, "CALIBRATE", every={"months": 12})
    report = done(plant, "2025-01-10T00:00", "grease")
    assert due(plant) == {"GREASE": "2025-01-17", "CALIBRATE": "2026-01-01"}
    assert due(plant, as_of="2025-01-09")["GREASE"] == "2025-01-08"
    plant.void(f"/interventions/{report['id']}")
    assert due(plant)["GREASE"] == "2025-01-08"


@pytest.mark.parametrize("counts_from", ["completion", "schedule"])
def test_a_quarterly_service_that_includes_the_monthly_leaves_eight_and_four(plant, counts_from):
    task(plant, "M", every={"months": 1}, counts_from=counts_from)
    task(plant, "Q", every={"months": 3}, counts_from=counts_from, includes=["m"])
    assert (len(dates(plant, 1)), len(dates(plant, 2))) == (8, 4)
    jobs = Counter()
    while items := plant.items("/due", until="2026-01-01"):
        assert len({item["due_at"] for item in items}) == len(items)
        done(plant, items[0]["due_at"], items[0]["task"])
        jobs[items[0]["task"]] += 1
    assert jobs == {"M": 8, "Q": 4}


def test_a_longer_task_left_undone_hides_only_one_occurrence_of_the_shorter(plant):
    task(plant, "W", every={"weeks": 1})
    task(plant, "F", asset="L", every={"weeks": 2}, includes=["W"])
    done(plant, "2025-01-08T00:00", "W")
    assert due(plant) == {"F": "2025-01-15", "W": "2025-01-22"}
    done(plant, "2025-01-17T00:00", "F", asset="L")
    assert due(plant) == {"F": "2025-01-31", "W": "2025-01-24"}


def test_a_statutory_task_is_not_hidden_in_one_that_may_be_put_off(plant):
    task(plant, "M", every={"months": 1}, statutory=True)
    task(plant, "Q", every={"days": 31}, includes=["M"])
    assert due(plant) == {"M": "2025-02-01", "Q": "2025-02-01"}


@pytest.mark.parametrize("counts_from", ["completion", "schedule"])
def test_months_keep_their_day(plant, counts_from):
    task(plant, every={"months": 1}, last_done_at="2025-01-31", counts_from=counts_from)
    assert dates(plant)[:4] == ["2025-02-28", "2025-03-31", "2025-04-30", "2025-05-31"]
    done(plant, "2025-02-28T10:00")
    assert due(plant) == {"T": "2025-03-31"}


def test_days_keep_the_local_time_over_a_change_of_clocks(api):
    api.asset(timezone="Europe/Rome")
    task(api, every={"weeks": 1}, last_done_at="2025-03-25T06:00")
    assert api.items("/due")[0]["due_at"] == "2025-04-01T04:00:00Z"


def test_a_fixed_series_keeps_its_dates_and_missed_ones_do_not_pile_up(plant):
    task(plant, every={"weeks": 1}, counts_from="schedule")
    assert due(plant, as_of="2025-03-01") == {"T": "2025-01-08"}
    done(plant, "2025-03-01T10:00")
    done(plant, "2025-03-01T11:00")  # a second report of the same job
    assert due(plant) == {"T": "2025-03-05"}
    done(plant, "2025-03-03T10:00")
    assert due(plant) == {"T": "2025-03-12"}


def test_a_statutory_date_on_a_closed_day_comes_forward(weekdays):
    task(weekdays, "SUNDAY", every={"days": 4}, statutory=True)
    task(weekdays, "SUMMER", every={"months": 7}, statutory=True, last_done_at="2025-01-15")
    task(weekdays, "DAILY", every={"days": 1}, statutory=True, last_done_at="2025-01-03T09:00")
    assert due(weekdays) == {"SUNDAY": "2025-01-03", "SUMMER": "2025-07-31", "DAILY": "2025-01-04"}


@pytest.mark.parametrize("counts_from", ["completion", "schedule"])
def test_a_task_rests_outside_its_season(plant, counts_from):
    season = {"first_day": "11-01", "last_day": "02-15"}
    task(plant, every={"months": 1}, season=season, counts_from=counts_from)
    assert dates(plant) == ["2025-02-01", "2025-11-01", "2025-12-01", "2026-01-01"]


def test_hours_or_months_whichever_comes_first(weekdays):
    task(weekdays, "HOURS", every={"months": 6, "operating_hours": 84})
    task(weekdays, "MONTHS", every={"months": 1, "operating_hours": 2000})
    assert due(weekdays) == {"HOURS": "2025-01-15", "MONTHS": "2025-02-01"}


def test_a_component_s_task_is_due_on_each_position_and_one_report_can_cover_several(plant):
    plant.component()
    for code in "ABC":
        plant.asset(code, parent="L", component="GEARBOX")
    task(plant, component="GEARBOX", every={"days": 10})
    done(plant, "2025-01-05T00:00", asset="L", covers=["A", "B"])
    assert "does not apply" in " ".join(done(plant, "2025-01-06T00:00")["warnings"])
    days = {item["asset"]: item["due_at"][:10] for item in plant.items("/due")}
    assert days == {"A": "2025-01-15", "B": "2025-01-15", "C": "2025-01-11"}
    assert [found["code"] for found in plant.items("/tasks", asset="A")] == ["T"]


def test_a_counter_is_projected_at_its_recent_pace(plant):
    assert "sets no date" in task(plant, every=STROKES)["warnings"][0]
    for number, value in [(0, 500), (100, 1500), (130, 4500)]:
        read(plant, number, value, asset="L")
    assert due(plant) == {"T": day(130 + 60)}
    assert due(plant, as_of=day(110)) == {"T": day(1000)}


@pytest.mark.parametrize(
    ("values", "last", "expected"),
    [
        ([5000, 6000, 7000, 1000], {}, 100),
        ([5000, 6000, 7000, 400], {"reset": True, "value_before_reset": 7600}, 100),
        ([5000, 600, 7000, 8000], {}, 100),  # a digit left out
        ([5000, 60_000, 7000, 8000], {}, 100),  # a digit too many
        ([0, 4000, 8000, 12_000], {}, 25),
    ],
)
def test_a_counter_survives_resets_and_misreadings(plant, values, last, expected):
    task(plant, every=STROKES)
    for index, value in enumerate(values):
        read(plant, 10 * index, value, **(last if index == 3 else {}))
    assert due(plant) == {"T": day(expected)}


def test_production_counts_feed_a_counter(plant):
    task(plant, every={"counter": {"name": "bottles", "units": 10_000}})
    for number in range(4):
        times = {"started_at": day(number), "ended_at": day(number + 1)}
        plant.make("/production-counts", asset="L", good=900, scrap=100, **times)
    (item,) = plant.items("/due")
    assert item["due_at"][:10] == day(10)
    assert "production counts of L" in item["warnings"][0]


def test_a_task_never_done_counts_from_its_creation_and_says_so(plant):
    made = task(plant, every={"days": 30}, last_done_at=None)
    assert "last_done_at" in made["warnings"][0]
    assert due(plant) == {"T": str(date.fromisoformat(made["created_at"][:10]) + timedelta(30))}
    done(plant, "2025-05-01T00:00")
    assert due(plant) == {"T": "2025-05-31"}


def test_nothing_is_due_after_a_task_ends_or_its_asset_retires(plant):
    task(plant, every={"months": 1}, ends_at="2025-03-15")
    assert dates(plant) == ["2025-02-01", "2025-03-01"]
    plant.amend("/assets/1", retired_at="2025-06-01")
    assert due(plant) == {}


def test_bad_tasks_are_refused(plant):
    plant.asset("ELSEWHERE")
    task(plant, "A", every={"days": 1})
    task(plant, "B", every={"days": 7}, includes=["A"])
    good = {"code": "C", "title": "C", "asset": "P1", "every": {"days": 1}}
    for fault, status, word in [
        ({"code": "a"}, 409, "code"),
        ({"every": {}}, 422, "every"),
        ({"every": {"months": 0}}, 422, "months"),
        ({"asset": None}, 422, "component"),
        ({"includes": ["C"]}, 422, "itself"),
        ({"includes": ["none"]}, 422, "includes.0"),
        ({"includes": ["A"], "asset": "ELSEWHERE"}, 422, "below"),
        ({"season": {"first_day": "02-30", "last_day": "03-01"}}, 422, "first_day"),
    ]:
        refused(plant.post("/tasks", good | fault), status, word)
    refused(plant.patch("/tasks/1", {"includes": ["B"]}), 422, "itself")
    refused(plant.post("/tasks/1/void", {"reason": "x"}), 409, "'B'")
    plant.amend("/tasks/1", code="DAILY")
    assert plant.read("/tasks/2")["includes"] == ["DAILY"]


@pytest.mark.parametrize("counts_from", ["completion", "schedule"])
def test_a_legal_check_that_was_never_done_counts_from_the_start_of_service(api, counts_from):
    api.asset("L", "line", in_service_since=NEW_YEAR)
    api.asset("P1", parent="L", in_service_since=None)
    fields = {"statutory": True, "last_done_at": None, "counts_from": counts_from}
    assert "counts from 2025-01-01" in task(api, every={"months": 12}, **fields)["warnings"][0]
    assert due(api) == {"T": "2026-01-01"}
    done(api, "2025-12-20")
    assert due(api) == {"T": "2026-12-20" if counts_from == "completion" else "2027-01-01"}
