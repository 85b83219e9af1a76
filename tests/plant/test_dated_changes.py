"""A change holds from its date; a correction alters the past, and says so."""

from datetime import datetime, timedelta

import pytest
from sqlalchemy import select

from app.analysis.estimates.pools import position_filter
from app.base import change as change_module
from app.base.events.verify import faults
from app.base.instants import now
from app.plant.assets.tables import Asset
from app.plant.changes.jobs import apply_dated_changes
from tests.api import WEEKDAYS, hour, refused
from tests.plant.lines import availability, codes, lives, ran, shift

REPAIR = 43 * 24 + 8
"""43 shifts of 8 hours and 2 hours more make a life of 346 hours."""


def repair(api):
    fitted = {"component": "SEAL", "lot": "L7"}
    return api.report("P", "corrective", REPAIR, REPAIR + 4, installed_part=fitted)


def test_moving_a_machine_changes_nothing_before_the_move(api, plant):
    report = repair(api)
    moved = api.amend(plant["M"], parent="B", effective_at=hour(1200))
    assert (moved["parent"], moved["warnings"]) == ("B", [])
    later = api.report("P", "corrective", 1300, 1303)

    assert lives(api, 1303) == [("failed", 346), ("failed", 2 + 6 * 8 + 100)]
    assert [availability(api, line, 0, 2000)["downtime_hours"] for line in "AB"] == [4, 3]
    for line, own in (("A", report), ("B", later)):
        assert [found["id"] for found in api.items("/interventions", asset=line)] == [own["id"]]
        (loss,) = api.items("/availability/losses", asset=line)
        assert (loss["failures"], loss["reports"]) == (1, 1)
    lots = {line: api.items("/configuration", asset=line, at=hour(1100)) for line in "AB"}
    assert ([row["lot"] for row in lots["A"]], lots["B"]) == (["L7"], [])


def test_a_correction_alters_the_past_and_says_what_it_moved(api, plant):
    assert api.amend(plant["M"], parent="B")["warnings"] == []
    api.amend(plant["M"], parent="A")
    repair(api)
    assert api.amend(plant["M"], name="Filler", needs=1)["warnings"] == []
    corrected = api.amend(plant["M"], parent="B")
    assert codes(corrected) == [
        "correction.lives_changed",
        "correction.records_moved",
        "correction.or_change",
    ]
    assert "from 346 to 1,040 hours" in corrected["warnings"][0]
    assert lives(api, REPAIR + 4) == [("failed", 1040)]


def test_a_second_shift_leaves_an_ended_life_alone_unless_it_is_a_correction(api, plant):
    api.report("P", "corrective", 40 * 24)
    two = [shift(6, 14), shift(14, 22)]
    api.amend(plant["DAYS"], shifts=two, effective_at=hour(50 * 24))
    assert lives(api, 60 * 24) == [("failed", 320), ("running", 10 * 8 + 10 * 16)]
    (dated,) = api.items("/calendar-changes", calendar="DAYS")
    api.void(f"/calendar-changes/{dated['id']}")
    assert len(api.read(plant["DAYS"])["shifts"]) == 1
    assert api.items("/calendar-changes", include_originals=True) == []
    assert "from 320 to 640 hours" in api.amend(plant["DAYS"], shifts=two)["warnings"][0]


def test_dated_closures_keep_the_earlier_ones(api, plant):
    api.amend(plant["DAYS"], closures=[{"first_day": "2024-01-02", "last_day": "2024-01-08"}])
    closures = [{"first_day": "2024-01-01", "last_day": "2024-01-06"}]
    api.amend(plant["DAYS"], closures=closures, effective_at="2024-01-05")
    open_days = [day + 1 for day in range(9) if ran(api, "P", 24 * day, 24 * day + 24)]
    assert open_days == [1, 7, 8, 9]


def test_public_holidays_close_the_plant_from_the_date_they_are_taken_up(api, plant):
    assert api.amend(plant["DAYS"], holidays="it", effective_at="2024-01-03")["holidays"] == "IT"
    assert ran(api, "P", 0, 7 * 24) == 6 * 8  # Epiphany, but not yet New Year's Day
    refused(api.patch(plant["DAYS"], {"holidays": "XX"}), 422, "holidays", "ISO 3166")
    refused(api.patch(plant["DAYS"], {"holidays": "DE-XX"}), 422, "DE-BY")


def test_changes_may_come_late_and_be_voided(api, plant):
    api.asset("C", "line", calendar="DAYS")
    api.amend(plant["M"], parent="C", effective_at=hour(240))
    late = api.amend(plant["M"], parent="B", effective_at=hour(120))
    assert (late["parent"], codes(late)) == ("C", ["change.overtaken"])
    assert ran(api, "P", 0, 360) == 40 + 120 + 40
    to_c, to_b = api.items("/asset-changes", asset="A")
    api.void(f"/asset-changes/{to_c['id']}")
    assert (api.read(plant["M"])["parent"], ran(api, "P", 0, 360)) == ("B", 40 + 240)
    original = api.items("/asset-changes", include_originals=True)[0]
    refused(api.post(f"/asset-changes/{original['id']}/void", {"reason": "no"}), 409, "original")
    api.void(f"/asset-changes/{to_b['id']}")
    assert (api.read(plant["M"])["parent"], ran(api, "P", 0, 360)) == ("A", 120)


def test_a_correction_after_a_change_mends_the_value_now_in_force(api, plant):
    api.asset("C", "line")
    api.amend(plant["M"], parent="B", effective_at=hour(120))
    api.amend(plant["M"], parent="C")
    rows = api.items("/asset-changes", include_originals=True)
    assert [(row["parent"], row["effective_at"]) for row in rows] == [("A", None), ("C", hour(120))]


def test_a_change_dated_ahead_comes_into_force_by_itself(api, plant, database, monkeypatch):
    tomorrow = (now() + timedelta(days=1)).replace(microsecond=0)
    assert api.amend(plant["M"], parent="B", effective_at=tomorrow.isoformat())["parent"] == "A"
    window = {"from_": tomorrow.isoformat(), "to": (tomorrow + timedelta(days=1)).isoformat()}
    assert api.read("/clock", asset="P", **window)["operating_hours"] == 24
    apply_dated_changes(database, None)
    assert api.read(plant["M"])["parent"] == "A"
    monkeypatch.setattr(change_module, "now", lambda: tomorrow)
    monkeypatch.setattr("app.plant.changes.jobs.now", lambda: tomorrow)
    apply_dated_changes(database, None)
    assert [asset["code"] for asset in api.items("/assets", asset="B")] == ["B", "M", "P"]
    with database.read() as session:
        assert list(faults(session.connection())) == []


def test_a_cycle_at_any_instant_is_refused_with_its_dates_and_stores_nothing(api, plant):
    api.amend(plant["M"], parent="B", effective_at=hour(100))
    events = len(api.items("/events"))
    late = {"parent": "P", "effective_at": hour(50)}
    refused(api.patch(plant["A"], late), 422, "cycle", f"from {hour(50)} until {hour(100)}")
    refused(api.patch(plant["A"], {"parent": "P"}), 422, "cycle", f"until {hour(100)}")
    refused(api.patch(plant["B"], late), 422, "cycle", f"from {hour(100)}")
    assert len(api.items("/events")) == events

    api.amend(plant["A"], parent="M", effective_at=hour(200))  # the two have swapped places
    api.report("A", "corrective", 295, 297)
    api.report("M", "corrective", 6, 7)
    down = [availability(api, asset, 0, 400)["downtime_hours"] for asset in "AMB"]
    assert down == [1 + 2, 1 + 2, 2]
    move = api.items("/asset-changes", asset="B")[0]
    refused(api.post(f"/asset-changes/{move['id']}/void", {"reason": "no"}), 422, hour(200))


@pytest.mark.parametrize("field", [{"needs": 1}, {"in_service_since": hour(5)}])
def test_a_field_without_a_history_cannot_be_dated(api, plant, field):
    refused(api.patch(plant["M"], {**field, "effective_at": hour(9)}), 422, *field, "for all time")


def test_a_moved_machine_follows_each_lines_meter_and_stops_while_it_is_there(api, plant):
    for line, hours in (("A", 40), ("B", 60)):
        api.make("/readings", asset=line, read_at=hour(0), hours=0)
        api.make("/readings", asset=line, read_at=hour(240), hours=hours)
    api.report("A", "preventive", 270, 275)
    api.report("B", "preventive", 250, 252)
    api.amend(plant["M"], parent="B", effective_at=hour(120))
    assert [ran(api, "P", *window) for window in ((0, 120), (120, 240), (240, 300))] == [20, 30, 58]


@pytest.mark.parametrize("change", ["shifts", "parent"])
def test_a_change_between_two_meter_readings_leaves_the_hours_before_it(api, plant, change):
    api.make("/readings", asset="M", read_at=hour(0), hours=0)
    api.make("/readings", asset="M", read_at=hour(240), hours=100)
    if change == "shifts":
        api.amend(plant["DAYS"], shifts=[shift(6, 22)], effective_at=hour(96))
    else:
        api.amend(plant["M"], parent="B", effective_at=hour(96))
    for asset in "MP":
        assert [ran(api, asset, 0, end) for end in (96, 240)] == pytest.approx([40, 100])
    api.make("/idle-periods", asset="M", started_at=hour(120), ended_at=hour(240))
    assert [ran(api, "P", 0, end) for end in (96, 120, 240)] == pytest.approx([80, 100, 100])


def test_a_move_during_a_repair_leaves_the_month_before_it_alone(api, plant):
    february = 31 * 24
    api.asset("AREA", "area")
    api.amend(plant["B"], parent="AREA")
    api.amend(plant["M"], parent="B")
    api.report("P", "corrective", february - 4, february + 6)

    def january(asset):
        window = {"from_": hour(0), "to": hour(2000), "as_of": hour(2000)}
        return api.items("/availability/months", asset=asset, **window)[0]

    before = [january(asset) for asset in ("B", "M", "AREA")]
    api.amend(plant["M"], parent="A", effective_at=hour(february + 2))
    api.amend(plant["A"], parent="AREA", effective_at=hour(february + 100))
    assert [january(asset) for asset in ("B", "M", "AREA")] == before
    assert before[0]["mttr_hours"] == 10


def test_what_was_due_for_a_component_stays_after_the_position_takes_another(api, plant):
    api.amend("/components/1", life_limit_hours=800)
    every = {"every": {"months": 1}, "last_done_at": hour(0)}
    api.make("/tasks", code="CLEAN", title="Clean", component="SEAL", **every)
    before = api.items("/due", as_of=hour(100))
    api.component("NEW")
    api.amend(plant["P"], component="NEW", effective_at=hour(200))
    assert [item["kind"] for item in before] == ["task", "replacement"]
    assert api.items("/due", as_of=hour(100)) == before
    assert api.items("/due") == []


def test_a_change_says_that_it_leaves_out_a_closure_before_its_date(api, plant):
    closed = [{"first_day": "2024-01-02", "last_day": "2024-01-09"}]
    changed = api.amend(plant["DAYS"], closures=closed, effective_at="2024-01-05")
    assert codes(changed) == ["change.earlier_days_kept"]
    assert ran(api, "P", 0, 240) == 5 * 8


def test_a_machine_shapes_the_prior_of_the_days_on_which_it_had_nothing_in_it(api, plant, database):
    api.asset("N", "machine", parent="A")
    api.amend(plant["P"], parent="N", effective_at=hour(200))
    with database.read() as session:
        for at, expected in ((100, {"P", "N"}), (300, {"P", "M"})):
            positions = select(Asset.code).where(position_filter(datetime.fromisoformat(hour(at))))
            assert set(session.scalars(positions)) == expected


def test_a_machine_moved_out_of_a_retired_line_was_only_idle(api, plant):
    api.amend(plant["A"], retired_at=hour(120))
    api.amend(plant["M"], parent="B", effective_at=hour(240))
    assert lives(api, 200) == [("retired", 40)]
    assert lives(api, 300) == [("running", 100)]


def test_a_move_to_another_zone_leaves_earlier_local_times_alone(api, plant):
    api.amend(plant["B"], timezone="Asia/Tokyo")
    api.amend(plant["M"], parent="B", effective_at="2024-02-01")
    for local, utc in (("01-10T12", "01-10T12"), ("02-10T12", "02-10T03")):
        body = {"asset": "P", "type": "inspection", "started_at": f"2024-{local}:00"}
        assert api.make("/interventions", **body)["started_at"] == f"2024-{utc}:00:00Z"


def test_an_idle_period_stops_the_clock_and_is_neither_up_nor_down(api, plant):
    api.make("/readings", asset="A", read_at=hour(0), hours=0)
    api.make("/readings", asset="A", read_at=hour(720), hours=240)
    period = api.make("/idle-periods", asset="M", started_at=hour(240))
    assert codes(period) == ["idle.open"]
    api.amend(f"/idle-periods/{period['id']}", ended_at=hour(480))
    api.report("P", "preventive", 300, 400)
    assert lives(api, 720) == [("running", 160)]
    machine, line = (availability(api, asset, 0, 720) for asset in "MA")
    assert (machine["required_hours"], machine["downtime_hours"]) == (160, 0)
    assert (line["required_hours"], line["downtime_hours"]) == (240, 0)
    api.void(f"/idle-periods/{period['id']}")
    assert lives(api, 720) == [("running", 240)]


def test_due_dates_wait_for_the_end_of_an_idle_period(api, plant):
    api.amend(plant["M"], parent="B")
    every = {"min_interval_hours": 500, "max_interval_hours": 500, "expected_mttf_hours": 9000}
    api.make("/plans", asset="P", inspection_cost=10, undetected_cost_per_hour=1, **every)
    period = api.make("/idle-periods", asset="B", started_at=hour(100))
    assert api.items("/due") == []
    api.amend(f"/idle-periods/{period['id']}", ended_at=hour(1100))
    assert [item["due_at"] for item in api.items("/due")] == [hour(1500)]


def test_a_return_to_service_with_its_date_makes_the_retirement_an_idle_period(api, plant):
    api.amend(plant["M"], retired_at=hour(240))
    assert "asset.never_retired" in codes(api.amend(plant["M"], retired_at=None))
    api.amend(plant["M"], retired_at=hour(240))
    api.amend(plant["M"], retired_at=None, effective_at=hour(480))
    assert lives(api, 720) == [("running", 160)]


def test_logged_stops_halt_the_clock_only_where_an_asset_opts_in(api, plant):
    api.make("/stops", asset="A", started_at=hour(7), ended_at=hour(9))
    api.make("/stops", asset="M", started_at=hour(8), ended_at=hour(10), category="planned")
    assert ran(api, "P", 0, 24) == 8
    api.amend(plant["M"], stops_halt_clock=True)
    assert [ran(api, asset, 0, 24) for asset in "PMA"] == [5, 5, 8]
    assert availability(api, "M", 0, 24)["downtime_hours"] == 0


@pytest.mark.parametrize(
    ("shifts", "readings", "limit", "due"),
    [
        (None, {"2025-01-01": 0, "2025-04-11": 100}, 500, "2026-05-16"),  # day 500
        ([shift(6, 14, WEEKDAYS)], {"2025-01-06": 0, "2025-03-17": 800}, 2000, "2025-06-30"),
    ],
)
def test_future_dates_follow_the_meters_pace(api, shifts, readings, limit, due):
    calendar = shifts and api.make("/calendars", code="C", timezone="UTC", shifts=shifts)["code"]
    api.component("HOSE", life_limit_hours=limit)
    api.asset("P", component="HOSE", calendar=calendar, in_service_since=min(readings))
    for day, hours in readings.items():
        api.make("/readings", asset="P", read_at=day, hours=hours)
    for as_of in (max(readings), "2025-04-25"):  # the date does not drift between readings
        (item,) = api.items("/due", as_of=as_of)
        assert item["due_at"][:10] == due
