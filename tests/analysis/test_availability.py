import random

import numpy as np
import pytest

from app.base.schemas import checked
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn
from tests.api import WEEKDAYS, counted_queries, hour, refused

EVERY_DAY = [*WEEKDAYS, "sat", "sun"]


def figures(api, asset="P1", start=0, end=100, **more):
    return api.read("/availability", asset=asset, from_=hour(start), to=hour(end), **more)


def holds(reply, **expected):
    assert {name: reply[name] for name in expected} == pytest.approx(expected)


def shifts(api, code, start, end, days=EVERY_DAY):
    week = [{"days": days, "start": f"{start:02}:00", "end": f"{end:02}:00"}]
    api.make("/calendars", code=code, timezone="UTC", shifts=week)


def pair(api, needs=None, **second):
    api.asset("L", "line", needs=needs)
    api.asset("A", "machine", parent="L")
    api.asset("B", "machine", parent="L", **second)


def test_waiting_and_pauses_are_down_but_not_active(api):
    api.asset()
    api.make("/failures", asset="P1", occurred_at=hour(10))
    api.report("P1", "corrective", 13, 20, pauses=[{"started_at": hour(14), "ended_at": hour(15)}])
    api.report("P1", "preventive", 50, 53, waiting_hours=2)
    api.report("P1", "inspection", 70, 75, stops_asset=False)
    reply = figures(api)
    holds(reply, failures=1, downtime_hours=15, uptime_hours=85, mtbf_hours=85, mttr_hours=6)
    holds(reply, mtbm_hours=42.5, mdt_hours=7.5, mean_active_hours=4.5)
    holds(reply, inherent=85 / 91, achieved=85 / 94, operational=0.85)


def test_downtime_counts_once_inside_the_window_and_the_shifts(api):
    shifts(api, "DAY", 6, 14)
    api.asset(calendar="DAY")
    api.report("P1", "corrective", 12, 32)
    api.report("P1", "preventive", 31, 33)
    holds(figures(api, end=48), required_hours=16, downtime_hours=5, mttr_hours=2 + 2)
    holds(figures(api, start=13, end=31), downtime_hours=2, failures=0, operational=0)


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [(13, 16, 3), (16, 20, 4), (14, 30, 16), (13, 55, 1 + 8 + 1), (28, 58, 10 + 4)],
)
def test_overtime_is_repair_work_and_a_night_that_it_spans_is_not(api, start, end, hours):
    shifts(api, "DAY", 6, 14)
    api.asset(calendar="DAY")
    api.report("P1", "corrective", start, end)
    holds(figures(api, end=96), mttr_hours=hours)


def test_downtime_with_no_timed_work_gives_no_achieved_availability(api):
    api.asset()
    api.make("/failures", asset="P1", occurred_at=hour(10))
    api.report("P1", "corrective", 30)
    reply = figures(api, end=100)
    assert (reply["operational"], reply["achieved"]) == (0.8, None)
    assert "no work on it is timed" in reply["reasons"]["achieved"]


def test_a_figure_with_nothing_under_it_is_null_with_a_reason(api):
    api.asset()
    for reply in (figures(api), figures(api, start=-50, end=-10), figures(api, end=0)):
        assert {name for name, value in reply.items() if value is None} == set(reply["reasons"])
        assert reply["mtbf_hours"] is None
    assert (figures(api)["operational"], reply["operational"]) == (1, None)
    refused(api.get("/availability", asset="P1", from_=hour(5), to=hour(4)), 422, "to: ")


def test_a_report_without_an_end_stays_out_of_mttr(api):
    api.asset()
    api.report("P1", "corrective", 10)
    holds(figures(api), failures=1, mttr_hours=None, inherent=None, mdt_hours=None)
    api.report("P1", "corrective", 20, 24)
    holds(figures(api), failures=2, mttr_hours=4, mtbf_hours=48)
    assert "ended_at" in figures(api)["warnings"][0]


def test_an_open_stop_runs_to_as_of_and_has_no_repair_time_yet(api):
    api.asset()
    api.make("/failures", asset="P1", detected_at=hour(10))
    api.report("P1", "corrective", 20, 40)
    for as_of in (15, 30):
        reply = figures(api, as_of=hour(as_of))
        holds(reply, required_hours=as_of, uptime_hours=10, mttr_hours=None, to_at=hour(as_of))
    holds(figures(api, as_of=hour(40)), mttr_hours=20)


def test_the_window_is_cut_to_the_time_in_service(api):
    api.asset(in_service_since=hour(10), retired_at=hour(60))
    api.make("/failures", asset="P1", occurred_at=hour(55))
    for reply in (figures(api), api.read("/availability", asset="P1")):
        holds(reply, from_at=hour(10), to_at=hour(60), required_hours=50, downtime_hours=5)
    api.asset("P2", in_service_since=None)
    assert api.read("/availability", asset="P2")["required_hours"] == 0
    api.report("P2", "corrective", 5, 6)
    holds(api.read("/availability", asset="P2", to=hour(9)), required_hours=4, failures=1)


def test_overlapping_breakdowns_in_series_are_one_failure_of_the_line(api):
    pair(api)
    api.report("A", "corrective", 10, 14)
    api.report("B", "corrective", 12, 16)
    api.report("L", "preventive", 50, 52)
    holds(figures(api, "L"), downtime_hours=8, failures=1, mttr_hours=6, maintenance_stops=2)
    holds(figures(api, "A"), downtime_hours=4, stopped_from_above_hours=2)


def test_a_redundant_parent_fails_only_when_a_failure_leaves_it_short(api):
    pair(api, needs=1)
    api.report("A", "corrective", 5)
    api.report("A", "corrective", 10, 20)
    api.report("B", "corrective", 17, 30)
    api.report("A", "corrective", 50, 60)
    api.report("B", "preventive", 52, 54)
    holds(figures(api, "L"), downtime_hours=5, failures=1, mttr_hours=3, maintenance_stops=2)
    api.report("A", "corrective", 25)
    holds(figures(api, "L"), downtime_hours=5, failures=2)


@pytest.mark.parametrize(("needs", "down"), [(None, 15), (1, 5)])
def test_a_retired_child_neither_stops_its_parent_nor_stands_in(api, needs, down):
    pair(api, needs, retired_at=hour(30))
    api.make("/failures", asset="B", occurred_at=hour(20))
    api.report("A", "corrective", 40, 45)
    holds(figures(api, "L"), downtime_hours=down)


def test_a_child_stops_its_parent_only_in_its_own_shifts(api):
    shifts(api, "DAY", 6, 14)
    pair(api, calendar="DAY")
    api.report("B", "corrective", 4, 8)
    api.report("B", "corrective", 16, 20)
    holds(figures(api, "L"), downtime_hours=2, failures=1)


def test_a_site_lists_its_lines_in_a_fixed_number_of_queries(api, database):
    api.asset("S", "site")
    api.asset("HALL", "area", parent="S")
    for number in range(8):
        api.asset(f"L{number}", "line", parent="HALL")
    api.report("L1", "corrective", 0, 10)
    with counted_queries(database) as statements:
        reply = figures(api, "S")
    assert len(statements) < 14
    assert reply["operational"] is None
    assert [line["operational"] for line in reply["lines"]] == [1, 0.9] + [1] * 6


def test_months_follow_the_assets_wall_clock(api):
    api.asset(timezone="Europe/Rome")
    times = {"started_at": "2024-02-29T22:00", "ended_at": "2024-03-01T03:00"}
    api.make("/interventions", asset="P1", type="corrective", **times)
    window = {"from_": "2024-02-01", "to": "2024-04-01", "limit": 1}
    february, march = api.items("/availability/months", asset="P1", **window)
    holds(february, month="2024-02", required_hours=696, downtime_hours=2, failures=1, mttr_hours=5)
    holds(march, month="2024-03", required_hours=743, downtime_hours=3, failures=0)
    assert len(api.items("/availability/months", asset="P1", as_of="2026-06-15")) == 13


def test_the_worst_are_ranked_by_downtime_or_by_cost(api):
    pair(api)
    api.make("/failures", asset="A", occurred_at=hour(8), cause="Wear")
    api.report("A", "corrective", 10, 14, cost=100)
    api.report("B", "corrective", 20, 21, cause="wear", cost=50)
    api.report("B", "corrective", 30, 33, cause="Jam", cost=900)
    api.report("L", "preventive", 40, 42)

    def ranked(figure, **query):
        return [(one["name"], one[figure]) for one in api.items("/availability/losses", **query)]

    assert ranked("downtime_hours", asset="L") == [("A", 6), ("B", 4), ("L", 2)]
    assert ranked("cost", order="cost") == [("B", 950), ("A", 100), ("L", None)]
    assert ranked("downtime_hours", by="cause") == [("Wear", 7), ("Jam", 3), (None, 2)]
    assert ranked("share", by="cause", to=hour(25)) == [("Wear", 1)]


def record(database, reports):
    with database.write("test") as change:
        for asset, kind, start, end, waiting in reports:
            times = {"started_at": hour(start), "ended_at": hour(end), "waiting_hours": waiting}
            body = checked(InterventionIn, {"asset": asset, "type": kind, **times})
            record_intervention(change, body)


@pytest.mark.parametrize(
    ("uptime", "expected"),
    [
        (27_000, {"mtbf_hours": 900, "mtbm_hours": 270, "inherent": 0.9783}),
        (75_000, {"mtbf_hours": 2500, "mtbm_hours": 750, "achieved": 0.983, "operational": 0.9677}),
    ],
)
def test_the_textbook_example_takes_two_histories(api, database, uptime, expected):
    """30 failures at an MTBF of 900 h are 27,000 h up; 100 stops at an MTBM of 750 h, 75,000."""
    api.asset(in_service_since=hour(-90_000))
    reports, now = [], -90_000
    for kind, active in [("corrective", 20)] * 30 + [("preventive", 10)] * 70:
        now += uptime / 100 + 12 + active
        reports.append(("P1", kind, now - active, now, 7 + 5))
    record(database, reports)
    reply = api.read("/availability", asset="P1", to=hour(now))
    holds(reply, mttr_hours=20, mean_active_hours=13, mdt_hours=25)
    assert {name: round(reply[name], 4) for name in expected} == expected


@pytest.mark.parametrize("seed", range(4))
def test_figures_match_a_minute_by_minute_count_in_any_order_of_entry(new_plant, seed):
    luck = random.Random(seed)
    reports = []
    for asset in "LGABCM" * 7:
        start, length = luck.randrange(60, 6000), luck.randrange(1, 100 if asset in "LG" else 500)
        kind = luck.choice(["corrective", "preventive"])
        reports.append((asset, kind, start / 60, (start + length) / 60, luck.choice([0, 0.5])))
    replies = []
    for _ in range(2):
        api = new_plant()
        shifts(api, "TWO", 6, 22)
        shifts(api, "LATE", 12, 23)
        api.asset("L", "line", calendar="TWO")
        api.asset("G", "group", parent="L", needs=2)
        api.asset("M", "machine", parent="L", calendar="LATE")
        api.asset("A", "machine", parent="G")
        api.asset("B", "machine", parent="G", in_service_since=hour(20))
        api.asset("C", "machine", parent="G", retired_at=hour(70))
        record(api.client.app.state.database, luck.sample(reports, len(reports)))
        replies.append(figures(api, "L", 7, 90, as_of=hour(200)))
    assert replies[0] == replies[1]

    now = (np.arange(7 * 60, 90 * 60) + 0.5) / 60
    down = {asset: np.zeros(len(now), bool) for asset in "LGABCM"}
    for asset, _, start, end, waiting in reports:
        down[asset] |= (now > start - waiting) & (now < end)
    present = {"A": now > 0, "B": now > 20, "C": now < 70}
    up = sum(present[one] & ~down[one] for one in "ABC")
    group = down["G"] | (up < np.minimum(2, sum(present.values())))
    line = down["L"] | group | (down["M"] & (now % 24 > 12))
    required = (now % 24 > 6) & (now % 24 < 22)
    holds(replies[0], downtime_hours=(line & required).sum() / 60)
    holds(replies[0], operational=1 - line[required].mean())
