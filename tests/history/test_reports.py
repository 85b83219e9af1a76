import pytest

from app.stock.ledger.issues import report_issues
from tests.api import hour, refused
from tests.history.workshop import Workshop, gearbox, made

REPORT = {"asset": "P1", "type": "corrective", "started_at": hour(10)}
FAILURE = {"asset": "P1", "occurred_at": hour(10)}


def drawn(database, report):
    with database.read() as session:
        issues = report_issues(session, report)
        return [(one.component, one.quantity, one.serial or one.lot) for one in issues]


def test_bad_input_names_its_field_and_stores_nothing(api):
    api.asset(timezone="Europe/Rome")
    pause = {"started_at": hour(9), "ended_at": hour(11)}
    faults = [
        ("/interventions", {"asset": "P9"}, "asset"),
        ("/interventions", {"type": "repair"}, "type"),
        ("/interventions", {"ended_at": hour(9)}, "ended_at"),
        ("/interventions", {"started_at": "2150-01-01T00:00:00Z"}, "started_at"),
        ("/interventions", {"started_at": "2024-03-31T02:30:00"}, "started_at"),
        ("/interventions", {"ended_at": hour(12), "pauses": [pause]}, "pauses.0"),
        ("/interventions", {"cost": "12"}, "cost"),
        ("/interventions", {"colour": "red"}, "colour"),
        ("/interventions", {"materials": [{"component": "X"}]}, "materials.0.component"),
        ("/interventions", {"installed_part": gearbox("S1")}, "installed_part.component"),
        ("/interventions", {"installed_part": {"component": "GB"}}, "installed_part"),
        ("/failures", {"asset": "P9"}, "asset"),
        ("/failures", {"occurred_at": None}, "occurred_at"),
        ("/failures", {"detected_at": hour(9)}, "detected_at"),
        ("/failures", {"occurred_at": "2150-01-01T00:00:00Z"}, "occurred_at"),
    ]
    events = api.items("/events")
    for path, fault, field in faults:
        good = FAILURE if path == "/failures" else REPORT
        refused(api.post(path, good | fault), 422, field)
    not_a_number = str(REPORT | {"cost": 0.5}).replace("'", '"').replace("0.5", "NaN")
    json = {"Content-Type": "application/json"}
    refused(api.post("/interventions", content=not_a_number, headers=json), 422, "cost")
    assert api.items("/events") == events


def test_a_negative_cost_is_a_credit_and_a_time_is_read_in_the_assets_zone(api):
    api.asset(timezone="Europe/Rome")
    report = api.make("/interventions", **REPORT | {"started_at": "2024-07-01T08:00", "cost": -5})
    assert (report["started_at"], report["cost"]) == ("2024-07-01T06:00:00Z", -5)
    assert report["renews"] is True


@pytest.mark.parametrize(("path", "body"), [("/interventions", REPORT), ("/failures", FAILURE)])
def test_amending_and_voiding_need_a_reason_and_keep_every_version(api, path, body):
    api.asset()
    record = f"{path}/{api.make(path, **body, cause='wear')['id']}"
    refused(api.patch(record, {"cause": "jam"}), 422, "reason")
    refused(api.patch(record, {"reason": "typo", "asset": None}), 422, "asset")
    refused(api.post(f"{record}/void", {}), 422, "reason")
    assert api.amend(record, cause="jam")["version"] == 2
    stale = {"If-Match": '"1"'}
    refused(api.patch(record, {"reason": "typo", "cause": "rust"}, headers=stale), 412)
    api.void(record)
    refused(api.patch(record, {"reason": "typo", "cause": "rust"}), 409, "voided")
    assert api.items(path) == []
    assert [one["after"]["cause"] for one in api.items(f"{record}/versions")] == [
        "wear",
        "jam",
        "jam",
    ]


@pytest.mark.parametrize(
    ("tracking", "fields", "field"),
    [
        ("serial", {"type": "corrective"}, "installed_part"),
        ("lot", {"renews": True}, "installed_part"),
        ("serial", {"installed_part": {"component": "GB", "lot": "L"}}, "installed_part.serial"),
        ("lot", {"materials": [{"component": "GB"}]}, "materials.0.lot"),
        ("serial", {"materials": [gearbox("S", quantity=2)]}, "materials.0.quantity"),
        ("kept_quantity", {"materials": [{"component": "GB", "quantity": 6}]}, "materials.0"),
        ("consumable", {"installed_part": gearbox("S")}, "installed_part"),
    ],
)
def test_the_tracking_class_decides_what_a_report_must_give_unless_it_is_historic(
    api, tracking, fields, field
):
    shop = Workshop(api, tracking=tracking, kept_quantity=4)
    refused(shop.report("P1", 1, **fields), 422, field)
    made(shop.report("P1", 1, historic=True, **fields))
    made(shop.report("P1", 2, type="corrective", renews=False))


def test_the_default_class_takes_any_report_and_a_stricter_one_spares_the_old_reports(api):
    shop = Workshop(api)
    made(shop.report("P1", 1, installed_part={"component": "GB", "lot": "L"}))
    old = made(shop.report("P1", 2, type="corrective"))
    api.amend("/components/1", tracking="serial")
    assert api.amend(f"/interventions/{old}", notes="seized")["notes"] == "seized"


def test_the_draw_on_stock_follows_a_report_through_amendment_and_voiding(api, database):
    shop = Workshop(api)
    api.component("OIL", tracking="consumable")
    report = made(shop.fit("S1", "P1", 1, materials=[{"component": "OIL", "quantity": 2.5}]))
    path = f"/interventions/{report}"
    assert drawn(database, report) == [("OIL", 2.5, None), ("GB", 1, "S1")]
    for listed in (gearbox("s1"), {"component": "gb"}):
        api.amend(path, materials=[listed])
        assert drawn(database, report) == [("GB", 1, "S1")]
        assert shop.installed(2) == [("P1", "S1")]
    api.void(path)
    assert drawn(database, report) == shop.installed(2) == []


def test_a_set_is_drawn_whole_and_a_serial_that_is_put_back_is_not_drawn(api, database):
    shop = Workshop(api, tracking="kept_quantity", kept_quantity=4)
    report = made(shop.report("P1", 1, installed_part={"component": "GB", "lot": "L"}))
    assert drawn(database, report) == [("GB", 4, "L")]
    put_back = made(shop.fit("S1", "P2", 1, 2, removed_part=gearbox("S1", to="workshop")))
    assert drawn(database, put_back) == []


def test_the_materials_of_past_history_count_as_demand_and_leave_the_stock_alone(api, database):
    api.asset()
    api.component("OIL", tracking="consumable")
    api.make("/stock-movements", action="receipt", component="OIL", quantity=10, moved_at=hour(0))
    report = api.report("P1", "preventive", 5, historic=True, materials=[{"component": "OIL"}])
    assert drawn(database, report["id"]) == [("OIL", 1, None)]
    assert [one["on_hand"] for one in api.items("/stock")] == [10]
    api.amend(f"/interventions/{report['id']}", historic=False)
    assert [one["on_hand"] for one in api.items("/stock")] == [9]
