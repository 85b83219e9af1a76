from datetime import datetime, timedelta

import openpyxl
import pytest

from tests.api import WEEKDAYS, hour, refused
from tests.reference import reference_file


@pytest.fixture(autouse=True)
def line(api):
    api.asset("L", "line", in_service_since=None)


def log(api, path, start, end, asset="L", **fields):
    api.make(path, asset=asset, started_at=hour(start), ended_at=hour(end), **fields)


def stop(api, start, end, category="machine", **fields):
    log(api, "/stops", start, end, category=category, **fields)


def count(api, start, end, total, **fields):
    log(api, "/production-counts", start, end, total=total, **fields)


def oee(api, *names, asset="L", **query):
    reply = api.read("/oee", asset=asset, **query)
    return [reply[name] for name in names] if names else reply


def test_six_losses_and_productive_time_make_up_the_planned_time(api):
    api.make("/ratings", asset="L", ideal_cycle_seconds=3.6, target_parts_per_hour=800)
    count(api, 0, 10.5, 7000, good=6500, startup_scrap=200)
    stop(api, 0, 0.5, "setup")
    stop(api, 2, 3)
    stop(api, 4, 4.5, "planned")
    stop(api, 5, 5.05, "unclassified")
    stop(api, 6, 6.25, "material")
    reply = oee(api)
    assert list(reply["loss_hours"].values()) == pytest.approx([1, 0.75, 0.05, 1.2, 0.2, 0.3])
    factors = oee(api, "availability", "performance", "quality", "oee", "oee_against_target")
    assert factors == pytest.approx([0.825, 7 / 8.25, 6.5 / 7, 0.65, 6500 / 8000])
    assert (reply["planned_hours"], reply["reasons"], reply["warnings"]) == (10, {}, [])
    assert oee(api, "availability", "oee", minor_stop_seconds=0) == pytest.approx([0.82, 0.65])


def test_technical_availability_leaves_out_lack_of_material(api):
    stop(api, 0, 700 / 3600)
    stop(api, 0.5, 0.5 + 75 / 3600)
    stop(api, 1, 1 + 45 / 3600, "material")
    reply = oee(api, to=hour((4528 + 775 + 45) / 3600))
    assert round(reply["technical_availability"], 4) == 0.8539
    assert {name for name, value in reply.items() if value is None} == set(reply["reasons"])


def test_a_stop_and_a_report_of_one_breakdown_count_once(api):
    api.asset("FILLER", "machine", parent="L")
    count(api, 0, 10, 100)
    stop(api, 2, 3.5, "unclassified")
    api.report("FILLER", "corrective", 2.5, 4, cause="Jam")
    stop(api, 4, 5, cause="jam")
    stop(api, 7, 7.5, "people", cause="Meeting")
    assert oee(api)["loss_hours"]["breakdowns"] == 3
    ranked = api.items("/oee/stops", asset="L")
    assert [(s["name"], s["count"], s["total_hours"], s["mean_seconds"]) for s in ranked] == [
        ("Jam", 2, 3, 5400),
        ("Meeting", 1, 0.5, 1800),
    ]
    assert api.read("/availability", asset="L", to=hour(10))["downtime_hours"] == 1.5


def test_a_lost_redundant_machine_shows_against_target_and_not_as_a_stop(api):
    api.amend("/assets/1", needs=1)
    for code in "AB":
        api.asset(code, "machine", parent="L")
    api.make("/ratings", asset="L", target_parts_per_hour=100)
    stop(api, 0, 10, asset="A")
    stop(api, 3, 4, "material")
    count(api, 0, 10, 450, ideal_cycle_seconds=72)
    assert oee(api, "availability", "oee", "oee_against_target") == pytest.approx([0.9, 0.9, 0.45])
    assert oee(api)["stopped_hours"]["material"] == 1
    assert oee(api, asset="B", from_=hour(0), to=hour(10))["stopped_hours"]["from_above"] == 1


def test_a_days_count_is_shared_among_its_shifts_by_time_worked(api):
    times = [("14:00", "22:00"), ("22:00", "06:00")]
    shifts = [{"days": WEEKDAYS, "start": start, "end": end} for start, end in times]
    api.make("/calendars", code="TWO", timezone="UTC", shifts=shifts)
    api.amend("/assets/1", calendar="TWO")
    count(api, 12, 36, 1200, ideal_cycle_seconds=18)
    stop(api, 14, 18)

    def periods(by):
        found = api.items("/oee/periods", asset="L", by=by, limit=1)
        return [(one["period"], one["planned_hours"], round(one["total"])) for one in found]

    assert periods("shift") == [("2024-01-01", 8, 400), ("2024-01-01", 8, 800)]
    assert periods("day") == [("2024-01-01", 10, 600), ("2024-01-02", 6, 600)]
    count(api, 130, 134, 300, ideal_cycle_seconds=18)  # overtime on Saturday
    assert periods("month") == [("2024-01", 5 * 16 + 4, 1500)]
    assert "No count covers 64.00 hours" in oee(api)["warnings"][0]
    refused(api.get("/oee/periods", asset="L", from_="2001-01-01"), 422, "from: ")


def test_mixed_products_weigh_by_their_ideal_cycles(api):
    count(api, 0, 1, 1000, good=500, ideal_cycle_seconds=1.8)
    count(api, 1, 2, 100, ideal_cycle_seconds=36)
    assert oee(api, "performance", "quality", "oee") == pytest.approx([0.75, 1.25 / 1.5, 0.625])
    assert oee(api, "total", as_of=hour(1.5)) == [1000]


def test_doubtful_counts_give_a_reason_or_a_warning(api):
    assert oee(api, "oee", "total") == [None, None]
    count(api, 0, 1, 4000, good=3000)
    assert oee(api, "oee", "quality") == [None, 0.75]
    assert "ideal_cycle_seconds" in oee(api)["reasons"]["oee"]
    api.make("/ratings", asset="L", ideal_cycle_seconds=1)
    (too_fast,) = oee(api)["warnings"]
    assert "ideal cycle allows" in too_fast


def test_the_bottling_line_gives_its_stop_totals(api):
    sheet = openpyxl.load_workbook(reference_file("bottling-line.xlsx"), read_only=True)
    stops = []
    for _, day, *clock, _ in list(sheet["downtime_event_log"].values)[1:]:
        start, end = (datetime.combine(day, time) for time in clock)
        end += timedelta(days=end < start)
        stops.append({"asset": "L", "started_at": start.isoformat(), "ended_at": end.isoformat()})
    sheet.close()
    api.make("/stops/batch", items=stops)
    (ranked,) = api.items("/oee/stops", asset="L", from_="2020-01-01")
    assert ranked["count"] == 1388
    assert (round(ranked["total_hours"], 2), round(ranked["mean_seconds"], 1)) == (131.90, 342.1)
