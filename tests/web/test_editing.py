import pytest

from tests.api import WEEKDAYS
from tests.web.furnished import both_engines

PUMP = {"code": "P/1 #?", "name": "Pump", "kind": "position", "timezone": "Europe/Rome"}


def test_an_asset_with_its_calendar_component_and_plan_can_be_made_on_pages_alone(api, planner):
    night = {"shifts.1.days[]": WEEKDAYS, "shifts.1.start": "22:00", "shifts.1.end": "06:00"}
    planner.fill("/calendars/new", "Save", {"code": "C", "timezone": "Europe/Rome", **night})
    planner.fill("/components/new", "Save", {"code": "GB", "name": "Gearbox"})
    more = {"calendar": "c", "component": "gb", "in_service_since": "2024-07-01T08:00"}
    planner.fill("/assets/new", "Save", PUMP | more | {"hidden_failures": ["false", "true"]})
    costs = {"inspection_cost": "150.5", "undetected_cost_per_hour": "80"}
    page = planner.fill("/plans/new?asset=1", "Save", costs | {"expected_mttf_hours": "5000"})

    assert page.path == "/assets/1?done=saved"
    (shift,) = api.read("/calendars/1")["shifts"]
    assert (shift["days"], shift["start"]) == (WEEKDAYS, "22:00")
    asset = api.read("/assets/1")
    assert (asset["in_service_since"], asset["hidden_failures"]) == ("2024-07-01T06:00:00Z", True)
    assert api.read("/plans/1")["inspection_cost"] == 150.5


def test_a_refusal_stands_beside_its_field_and_what_was_typed_survives(api, planner):
    page = planner.fill("/assets/new", "Save", PUMP | {"parent": "NONE"})
    assert page.status == 422
    assert "no asset with the code “NONE”" in page.fault("parent")
    assert page.form("Save").values["code"] == [PUMP["code"]]
    planner.send(page.form("Save"), {"parent": ""})
    assert api.read("/assets/1")["code"] == PUMP["code"]


@pytest.mark.parametrize("cost", ["nan", "inf", "1e300", "-1", "ten", "\x00"])
def test_a_number_that_the_api_refuses_is_refused_on_the_page(api, planner, cost):
    api.asset()
    typed = {"inspection_cost": cost, "undetected_cost_per_hour": "0"}
    page = planner.fill("/plans/new?asset=1", "Save", typed)
    assert page.fault("inspection_cost")
    assert page.fault("undetected_cost_per_hour")
    assert not api.items("/plans")


def test_a_skipped_hour_is_refused_and_a_repeated_one_is_asked_about(api, planner):
    page = planner.fill("/assets/new", "Save", PUMP | {"in_service_since": "2024-03-31T02:30"})
    assert "does not exist in Europe/Rome" in page.fault("in_service_since")
    page = planner.send(page.form("Save"), {"in_service_since": "2024-10-27T02:30"})
    assert "02:30 CEST (before the clocks go back)" in page.text
    second = "2024-10-27T02:30:00+01:00"
    assert second in page.all("option", "value")
    planner.send(page.form("Save"), {"in_service_since": second})
    planner.fill("/assets/1/edit", "Save", {"name": "Renamed"})
    asset = api.read("/assets/1")
    assert (asset["name"], asset["in_service_since"]) == ("Renamed", "2024-10-27T01:30:00Z")


def test_saving_an_untouched_form_changes_nothing(api, planner):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    days = {"first_day": "2025-08-01", "last_day": "2025-08-20"}
    seasons = [days | {"shifts": shifts}]
    api.make(
        "/calendars", code="C", timezone="UTC", shifts=shifts, closures=[days], seasons=seasons
    )
    api.component(attributes=None, life_limit_hours=1 / 3)
    api.asset(in_service_since="2024-01-01T00:00:31.5Z", hidden_failures=True, calendar="C")
    parts = {"materials": 10 / 3, "scrap_per_hour": 7, "seasons": [{"margin_per_hour": 1}]}
    api.make("/plans", asset="P1", costs=parts, law={"name": "exponential", "mean": 900})
    for name in ("calendars", "components", "assets", "plans"):
        assert planner.fill(f"/{name}/1/edit", "Save").path.endswith("done=saved")
        assert api.read(f"/{name}/1")["version"] == 1, name

    planner.fill("/calendars/1/edit", "Save", {f"closures.0.{edge}": "" for edge in days})
    asked = planner.fill("/assets/1/edit", "Save", {"calendar": "", "hidden_failures": "false"})
    planner.send(asked.form("Save"), {"holds": "always"})
    calendar, asset = api.read("/calendars/1"), api.read("/assets/1")
    assert (calendar["closures"], len(calendar["seasons"])) == ([], 1)
    assert (asset["calendar"], asset["hidden_failures"]) == (None, False)


@both_engines
def test_an_edit_does_not_silently_overwrite_someone_elses(api, planner):
    api.asset()
    form = planner.open("/assets/1/edit").form("Save")
    api.amend("/assets/1", name="Theirs")
    page = planner.send(form, {"name": "Mine"})
    assert (page.status, api.read("/assets/1")["name"]) == (412, "Theirs")
    planner.send(page.form("Save"))
    assert api.read("/assets/1")["name"] == "Mine"
