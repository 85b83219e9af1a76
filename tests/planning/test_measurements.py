from datetime import timedelta

import numpy as np
import pytest
from scipy import optimize, stats

from tests.api import WEEKDAYS, hour, refused

LIMIT = {"name": "Backlash", "unit": "mm", "warning_limit": 0.4, "failure_limit": 0.5}


@pytest.fixture
def gearbox(api):
    api.component()
    api.asset(component="GEARBOX")
    api.make("/measurement-limits", component="GEARBOX", **LIMIT)
    return api


def measure(api, at, value, asset="P1", name="backlash", unit="mm", kind="inspection", **fields):
    measurements = [{"name": name, "value": value, "unit": unit}]
    return api.report(asset, kind, at, measurements=measurements, **fields)


def trend(api, asset="P1", **query):
    (only,) = api.items("/measurement-trends", asset=asset, **query)
    return only


def values(api, **query):
    return [(one["age_hours"], one["value"]) for one in trend(api, **query)["readings"]]


def test_the_trend_is_dated_in_operating_hours_and_inside_a_shift(gearbox):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    gearbox.make("/calendars", code="DAY", timezone="UTC", shifts=shifts)
    gearbox.amend("/assets/1", calendar="DAY")
    for week in (1, 2, 3):
        measure(gearbox, 168 * week, 0.1 + 0.045 * week)
    found = trend(gearbox)
    assert [one["age_hours"] for one in found["readings"]] == [40, 80, 120]
    # 0.3 mm at 0.045 a week of 40 hours: 6 weeks, 3 shifts and 2 h 40 min.
    assert found["warning"]["age_hours"] == pytest.approx(800 / 3)
    assert found["warning"]["reached_at"] == hour(6 * 168 + 3 * 24 + 6 + 8 / 3)
    assert found["failure"]["age_hours"] == pytest.approx(3200 / 9)
    assert (found["level"], found["warning"]["crossed_at"], found["warnings"]) == (None, None, [])


def test_the_interval_is_where_the_confidence_band_meets_the_limit(gearbox):
    ages, readings = np.array([100, 200, 300, 400]), [0.15, 0.21, 0.24, 0.31]
    for age, value in zip(ages.tolist(), readings, strict=True):
        measure(gearbox, age, value)
    fit = stats.linregress(ages, readings)

    def band(age, side):
        error = fit.stderr * np.sqrt(ages.var() + (age - ages.mean()) ** 2)
        return fit.intercept + fit.slope * age + side * stats.t.ppf(0.95, 2) * error - 0.5

    failure = trend(gearbox)["failure"]
    for field, side in (("earliest_at", 1), ("reached_at", 0), ("latest_at", -1)):
        assert failure[field] == hour(round(optimize.brentq(band, 0, 5000, side) * 3600) / 3600)


def test_only_the_present_life_counts_and_a_renewal_s_own_reading_is_of_the_old_part(gearbox):
    measure(gearbox, 100, 0.3)
    measure(gearbox, 200, 0.45)
    renewal = measure(gearbox, 200, 0.46, kind="preventive", end=202, renews=True)
    measure(gearbox, 202, 0.1)
    gearbox.report("P1", "corrective", 250, renews=False)
    measure(gearbox, 302, 0.2)
    assert values(gearbox) == [(0, 0.1), (100, 0.2)]
    assert values(gearbox, as_of=hour(150)) == [(100, 0.3)]
    assert "two ages" in trend(gearbox, as_of=hour(150))["warning"]["reason"]
    gearbox.void(f"/interventions/{renewal['id']}")
    assert [value for _, value in values(gearbox)] == [0.3, 0.45, 0.1, 0.2]
    assert trend(gearbox)["warning"]["crossed_at"] == hour(200)
    gearbox.amend("/assets/1", retired_at=hour(400))
    assert (values(gearbox), "retired" in trend(gearbox)["warnings"][0]) == ([], True)


def test_other_units_are_left_out_and_named(gearbox):
    measure(gearbox, 1, 0.1, unit="MM")
    measure(gearbox, 2, 0.2, unit=None)
    wrong = measure(gearbox, 3, 300, unit="µm")
    found = trend(gearbox)
    assert (found["value"], found["level"], len(found["readings"])) == (0.2, None, 2)
    assert "µm" in found["warnings"][0]
    assert f"intervention {wrong['id']}" in found["warnings"][0]
    assert "no unit" in found["warnings"][1]


def test_a_position_overrides_its_component_and_a_value_may_fall(gearbox):
    own = gearbox.make("/measurement-limits", asset="P1", name="BACKLASH", failure_limit=0.2)
    lining = {"name": "lining", "direction": "falling", "warning_limit": 6, "failure_limit": 2}
    gearbox.make("/measurement-limits", component="GEARBOX", **lining)
    measure(gearbox, 10, 0.25)
    measure(gearbox, 10, 70, name="oil", unit="°C")
    for at, value in ((100, 9), (200, 7), (300, 5)):
        measure(gearbox, at, value, name="lining")
    backlash, worn, oil = gearbox.items("/measurement-trends", asset="P1", limit=2)
    assert (backlash["measurement_limit"], backlash["level"]) == (own["id"], "failure")
    assert backlash["warning"] is None
    assert (worn["level"], worn["failure"]["reached_at"]) == ("warning", hour(450))
    assert (oil["value"], oil["failure"], "no limit" in oil["warnings"][0]) == (70, None, True)
    gearbox.void(f"/measurement-limits/{own['id']}")
    assert trend(gearbox, name="backlash")["level"] is None


def test_the_list_holds_what_is_at_or_near_a_limit_most_urgent_first(gearbox):
    ends = {"SLOW": 0.11, "SOON": 0.25, "SOONER": 0.3, "WORN": 0.4, "GONE": 0.6}
    for code, last in ends.items():
        gearbox.asset(code, component="GEARBOX")
        measure(gearbox, 0, 0.1, code)
        measure(gearbox, 240, last, code)

    def near(**query):
        found = gearbox.items("/near-limits", **{"as_of": hour(240), "limit": 2, **query})
        return [one["asset"] for one in found]

    assert near() == ["GONE", "WORN", "SOONER", "SOON"]
    assert near(within_days=timedelta(hours=121) / timedelta(days=1)) == ["GONE", "WORN", "SOONER"]
    assert (near(asset="SOON"), near(as_of=hour(100))) == (["SOON"], [])


def test_readings_of_any_size_give_an_answer(gearbox):
    for at, value in ((1, 1e-300), (2, 2e-300), (3, 3e-300)):
        measure(gearbox, at, value)
    assert trend(gearbox)["failure"]["reached_at"] is None
    assert trend(gearbox)["failure"]["reason"]
    assert gearbox.items("/near-limits", as_of="2199-12-31", within_days=3650) == []


def test_a_limit_that_makes_no_sense_is_refused(gearbox):
    for fields, status, word in [
        ({"component": "GEARBOX", "name": " backlash"}, 409, "amend"),
        ({"component": "GEARBOX", "asset": "P1"}, 422, "not both"),
        ({}, 422, "component"),
        ({"asset": "P1", "direction": "falling"}, 422, "above failure_limit"),
        ({"asset": "P1", "warning_limit": 0.5}, 422, "below failure_limit"),
        ({"asset": "P1", "warning_limit": None, "failure_limit": None}, 422, "is required"),
    ]:
        refused(gearbox.post("/measurement-limits", LIMIT | fields), status, word)
    refused(gearbox.patch("/measurement-limits/1", {"failure_limit": 0.3}), 422, "warning_limit")
    assert len(gearbox.items("/measurement-limits", component="GEARBOX")) == 1
    assert gearbox.items("/measurement-limits", asset="P1") == []
