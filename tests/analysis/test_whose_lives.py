"""Which component a life belongs to, when an undated position began, and days without times."""

import pytest

from app.analysis.lives.rules import Lives
from app.base.instants import from_seconds
from app.catalogue.components.tables import Component
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from tests.api import START, hour
from tests.plant.lines import availability, codes, lives, shift


@pytest.fixture
def position(api):
    api.component("OLD")
    api.component("NEW")
    return f"/assets/{api.asset('P', component='OLD')['id']}"


@pytest.fixture
def held(database):
    """Call it for the component, outcome and age of each of P's lives."""

    def held(as_of):
        with database.read() as session:
            record = Lives(session, [1], from_seconds(START.timestamp() + as_of * 3600)).of(1)
            return [
                (session.get(Component, life.component_id).code, life.outcome, life.lower)
                for life in record.lives
            ]

    return held


def serial(component, number):
    return {"component": component, "serial": f"S{number}"}


@pytest.mark.parametrize("dated", [{}, {"effective_at": hour(600)}], ids=["corrected", "dated"])
def test_six_serials_of_the_old_component_stay_its_failures(api, position, dated):
    api.report("P", "preventive", 0, installed_part=serial("OLD", 1))
    for number in range(1, 6):
        api.report("P", "corrective", 100 * number, installed_part=serial("OLD", number + 1))
    api.report("P", "corrective", 600, removed_part={**serial("OLD", 6), "to": "scrap"})
    api.amend(position, component="NEW", **dated)
    api.report("P", "preventive", 600, installed_part=serial("NEW", 7))
    old, new = (api.read("/estimates", component=c, as_of=hour(900)) for c in ("OLD", "NEW"))
    assert (old["failures"], old["exposure_hours"]) == (6, 600)
    assert (new["failures"], new["exposure_hours"]) == (0, 300)


def test_a_dated_change_of_component_ends_the_life_and_starts_one_from_new(api, position, held):
    api.report("P", "corrective", 100)
    api.amend(position, component="NEW", effective_at=hour(250))
    api.report("P", "corrective", 400)
    assert held(400) == [("OLD", "failed", 100), ("OLD", "replaced", 150), ("NEW", "failed", 150)]
    starts = [api.items("/interventions", component=code) for code in ("OLD", "NEW")]
    assert [[row["started_at"] for row in rows] for rows in starts] == [[hour(100)], [hour(400)]]
    assert "correction.lives_reassigned" in codes(api.amend(position, component="OLD"))


@pytest.mark.parametrize("effective", [96, 106, 107, 108])
def test_a_change_dated_by_the_day_of_the_repair_leaves_the_failure_to_the_old_part(
    api, position, held, effective
):
    api.report("P", "corrective", 106, 108)
    api.amend(position, component="NEW", effective_at=hour(effective))
    assert held(200) == [("OLD", "failed", 106), ("NEW", "running", 92)]


def test_an_old_serial_keeps_its_life_until_it_comes_out(api, position, held):
    api.report("P", "preventive", 0, installed_part=serial("OLD", 1))
    assert api.amend(position, component="NEW", effective_at=hour(100))["warnings"]
    api.report("P", "corrective", 300, installed_part=serial("NEW", 2))
    assert held(350) == [("OLD", "failed", 300), ("NEW", "running", 50)]


def hoses(api, database, since):
    """280 hoses, dated only by their area, with a repair every 10 days for two years."""
    area = api.asset("AREA", "area", in_service_since=since)
    with database.write("test") as change:
        shared = {"kind": "position", "parent_id": area["id"], "population_key": "hose"}
        names = (dict.fromkeys(("code", "code_key", "name"), f"h{n}") for n in range(280))
        ids = change.add_rows(Asset, [name | shared | {"population": "hose"} for name in names])
        times = [from_seconds(START.timestamp() + (n + 0.5) * 10 * 86_400) for n in range(73)]
        repairs = [{"asset_id": ids[n * 3 % 198], "started_at": at} for n, at in enumerate(times)]
        change.add_rows(Intervention, [repair | {"type": "corrective"} for repair in repairs])
    return api.read("/estimates", asset="h0", as_of=hour(730 * 24))


def test_positions_take_their_areas_start_where_the_records_begin_with_it(api, database):
    pool = hoses(api, database, hour(0))["positions"]
    assert sum(hose["failures"] for hose in pool) == 73
    assert sum(hose["exposure_hours"] for hose in pool) == pytest.approx(280 * 730 * 24)


def test_a_start_long_before_the_records_is_not_taken_and_the_loss_is_counted(api, database):
    estimate = hoses(api, database, "1985-01-01")
    assert sum(hose["failures"] for hose in estimate["positions"]) == 7
    counted = [warning["parameters"].get("count") for warning in estimate["warning_details"]]
    assert 66 in counted


def test_a_position_with_a_record_before_its_ancestors_date_does_not_take_it(api):
    api.asset("M", "machine", in_service_since=hour(100))
    for code, failed in (("P", 50), ("Q", 150)):
        api.asset(code, parent="M", in_service_since=None)
        api.report(code, "corrective", failed)
    assert lives(api, 200, "P") == [("running", 150)]
    assert lives(api, 200, "Q") == [("failed", 50), ("running", 50)]


def by_day(api, day, minutes, kind="corrective", **fields):
    times = {"started_at": hour(24 * day), "ended_at": hour(24 * day + minutes / 60)}
    api.make("/interventions", asset="P", type=kind, date_only=True, **times, **fields)


@pytest.mark.parametrize("shifts", [None, [shift(6, 14)]])
def test_the_stated_durations_of_a_day_add_up(api, shifts):
    calendar = shifts and api.make("/calendars", code="C", timezone="UTC", shifts=shifts)["code"]
    api.asset("P", calendar=calendar)
    for day, minutes in ((2, 30), (2, 45), (2, 15), (9, 60), (9, 30)):
        by_day(api, day, minutes)
    figures = availability(api, "P", 0, 480)
    assert (figures["downtime_hours"], figures["failures"], figures["mttr_hours"]) == (3, 2, 1.5)


def test_a_days_reports_still_end_one_life_in_the_way_that_they_say(api):
    api.make("/calendars", code="C", timezone="UTC", shifts=[shift(6, 14)])
    api.asset("P", calendar="C")
    by_day(api, 2, 0, "preventive", renews=True)
    by_day(api, 2, 60)
    by_day(api, 2, 30, "inspection")
    by_day(api, 5, 60, "condition_based", renews=True)
    by_day(api, 5, 30, "inspection", finding="degraded")
    assert lives(api, 144) == [("failed", 16), ("degraded", 22.5), ("running", 6.5)]


@pytest.mark.parametrize("minutes", [0, 90])
def test_the_clock_and_availability_agree_on_a_failure_whose_repair_has_only_a_day(api, minutes):
    api.asset("P")
    by_day(api, 2, minutes)
    api.make("/failures", asset="P", occurred_at=hour(58))
    assert lives(api, 100) == [("failed", 58), ("running", 42 - minutes / 60)]
    assert availability(api, "P", 0, 100)["downtime_hours"] == minutes / 60


@pytest.mark.parametrize("as_of", [900, 2000], ids=["before the change", "after it"])
def test_a_system_takes_the_law_of_the_component_held_at_the_time(api, position, as_of):
    api.asset("M", "machine")
    api.amend(position, parent="M")
    api.asset("Q", parent="M", component="OLD")
    api.asset("R", parent="M", component="NEW")
    for asset, hours in {"P": (300, 700, 1500), "Q": (200, 500, 800), "R": (850,)}.items():
        for failed_at in hours:
            api.report(asset, "corrective", failed_at, failed_at + 2)
    api.amend(position, component="NEW", effective_at=hour(1000))
    system = api.ask("/analyses/system", asset="M", as_of=hour(as_of))
    grounds = [basis["rests_on"] for basis in system["input_basis"] if basis["asset"] == "P"]
    assert api.read("/estimates", asset="P", as_of=hour(as_of))["basis"] in grounds
