import pytest

from tests.api import WEEKDAYS, hour, refused

SHIFT = {"days": WEEKDAYS, "start": "06:00", "end": "14:00"}
CALENDAR = {"code": "DAYS", "timezone": "Europe/Rome", "shifts": [SHIFT]}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"shifts": []}, ["shifts"]),
        ({"shifts": [SHIFT | {"days": []}]}, ["shifts.0.days"]),
        ({"shifts": [SHIFT | {"end": "06:00"}]}, ["shifts.0", "no hours"]),
        ({"shifts": [SHIFT | {"end": "25:00"}]}, ["shifts.0.end"]),
        ({"timezone": "Europe/Atlantis"}, ["timezone", "IANA"]),
        ({"timezone": "../etc"}, ["timezone"]),
        ({"closures": [{"first_day": "2024-08-20", "last_day": "2024-08-01"}]}, ["last_day"]),
    ],
)
def test_a_calendar_that_cannot_be_is_refused(api, fields, words):
    refused(api.post("/calendars", CALENDAR | fields), 422, *words)
    assert api.items("/calendars") == []


def test_the_tree_has_no_cycles(api):
    api.asset("L", "line")
    api.asset("M", "machine", parent="L")
    api.asset(parent="M")
    refused(api.patch("/assets/1", {"parent": "P1"}), 422, "parent", "cycle")
    refused(
        api.post("/assets", {"code": "X", "name": "x", "kind": "line", "parent": "x"}), 422, "cycle"
    )
    assert [one["parent"] for one in api.items("/assets", asset="l")] == [None, "L", "M"]


def test_an_amendment_changes_only_the_fields_given_and_null_clears(api):
    api.make("/calendars", **CALENDAR)
    api.asset(calendar="days", hidden_failures=True)
    changed = api.amend("/assets/1", code="P2", calendar=None)
    assert (changed["code"], changed["calendar"], changed["hidden_failures"]) == ("P2", None, True)
    refused(api.patch("/assets/1", {"name": None}), 422, "name")
    refused(api.patch("/assets/1", {"retired_at": hour(-1)}), 422, "retired_at", "in_service_since")


def test_an_asset_with_records_cannot_be_voided_and_a_voided_code_is_free(api):
    api.asset()
    api.report("P1", "inspection", 1)
    refused(api.post("/assets/1/void", {"reason": "typo"}), 409, "intervention 1")
    api.void("/interventions/1")
    api.void("/assets/1")
    assert api.asset()["id"] == 2
    assert len(api.items("/assets", include_voided=True)) == 2


@pytest.mark.parametrize("source", [{"timezone": "Europe/Rome"}, {"calendar": "DAYS"}])
def test_an_instant_without_an_offset_is_read_in_the_inherited_zone(api, source):
    api.make("/calendars", **CALENDAR)
    api.asset("S", "site", **source)
    assert api.asset(parent="S", in_service_since="2024-01-01")["in_service_since"] == hour(-1)
    reading = {"asset": "P1", "hours": 1}
    assert (
        api.make("/readings", **reading, read_at="2024-07-01T08:00")["read_at"]
        == "2024-07-01T06:00:00Z"
    )
    refused(
        api.post("/readings", reading | {"read_at": "2024-03-31T02:30:00"}), 422, "read_at", "skip"
    )
    refused(
        api.post("/readings", reading | {"read_at": "2024-10-27T02:30:00"}), 422, "read_at", "twice"
    )


def test_a_line_meter_sets_the_age_of_its_positions_and_a_slip_can_be_corrected(api):
    api.asset("L", "line")
    api.asset(parent="L")
    for when, shown in [(200, 1100), (0, 1000), (100, 10_200)]:
        api.make("/readings", asset="L", read_at=hour(when), hours=shown)

    def estimate():
        return api.read("/estimates", asset="P1", as_of=hour(250))

    assert estimate()["exposure_hours"] == 100 + 50
    assert "passed over: 3" in " ".join(estimate()["warnings"])
    refused(api.patch("/readings/3", {"hours": 1020}), 422, "reason")
    api.amend("/readings/3", hours=1020)
    assert "reading" not in " ".join(estimate()["warnings"])
    refused(api.post("/readings", {"asset": "L", "read_at": hour(0), "hours": 1}), 409, "reading 2")


def test_the_clock_tells_the_hours_run_in_a_window(api):
    api.make("/calendars", **CALENDAR)
    api.asset(calendar="DAYS")
    api.report("P1", "preventive", 5, 8)
    found = api.read("/clock", asset="P1", from_=hour(0), to=hour(168))
    assert (found["calendar_hours"], found["operating_hours"]) == (40, 37)
