from concurrent.futures import ThreadPoolExecutor

import pytest
import segno

from app.settings import Settings
from tests.web.furnished import both_engines
from tests.web.visitor import Visitor

ALL_OK = "Inspected: all OK"


@pytest.fixture(autouse=True)
def pump(api):
    api.component(tracking="serial")
    return api.asset("PUMP/1 &?", component="GEARBOX", timezone="Europe/Rome")


def test_a_label_holds_the_address_of_its_assets_page(api, technician, monkeypatch):
    monkeypatch.setattr(api.client.app.state, "settings", Settings(public_url="http://plant.test"))
    wanted = segno.make_qr("http://plant.test/at/1", error="m").svg_inline().rpartition(' d="')[2]
    assert wanted in technician.open("/labels").response.text


def test_a_typed_code_opens_the_asset_and_a_wrong_one_stays_in_its_field(technician):
    assert technician.client.get("/work", params={"code": "pump/1 &?"}).url.path == "/at/1"
    page = technician.open("/work?code=PUMQ")
    assert "'PUMQ'" in page.fault("code")
    assert page.form("Open").values["code"] == ["PUMQ"]


@both_engines
def test_many_taps_at_once_file_one_clean_inspection(api, technician):
    form = technician.open("/at/1").form(ALL_OK)
    with ThreadPoolExecutor(4) as pool:
        pages = list(pool.map(lambda _: technician.send(form), range(4)))
    assert all("Report filed" in page.text and ALL_OK not in page.text for page in pages)
    (report,) = api.items("/interventions")
    assert (report["type"], report["finding"], report["technician"]) == (
        "inspection",
        "ok",
        "T-014",
    )
    technician.fill("/at/1", ALL_OK)
    assert len(api.items("/interventions")) == 2


@both_engines
def test_a_retry_with_other_words_is_neither_lost_nor_filed_unasked(api, technician):
    form = technician.open("/at/1/report").form("File")
    technician.send(form, {"notes": "Dry"})
    page = technician.send(form, {"notes": "Dry, and loose"})
    assert (page.status, len(api.items("/interventions"))) == (409, 1)
    technician.send(page.form("File"))
    assert [one["notes"] for one in api.items("/interventions")] == ["Dry", "Dry, and loose"]


def test_a_clean_inspection_finishes_the_request_for_it(api, technician):
    api.make("/work-requests", asset="PUMP/1 &?", type="inspection")
    technician.fill("/at/1", ALL_OK)
    assert api.read("/work-requests/1")["intervention"] == 1


def test_start_pause_and_finish_write_one_report_with_its_true_times(api, technician):
    page = technician.open("/at/1")
    for button in ("Start repair", "Pause", "Resume"):
        form = page.form(button)
        technician.send(form)
        page = technician.send(form)
    typed = {"finding": "failed", "notes": "Two\r\nlines", "measurements.0.name": "Play"}
    page = technician.fill("/requests/1/finish", "File", typed | {"measurements.0.value": "0.4"})
    assert "name the part that was fitted" in page.fault("installed_part.serial")
    technician.send(page.form("File"), {"installed_part.serial": "S-9"})

    (report,), (request,) = api.items("/interventions"), api.items("/work-requests")
    assert (report["started_at"], len(report["pauses"])) == (request["started_at"], 1)
    assert (report["notes"], report["installed_part"]["serial"]) == ("Two\nlines", "S-9")
    assert report["measurements"] == [{"name": "Play", "value": 0.4, "unit": None}]


def test_measurements_with_limits_have_their_own_fields(api, technician):
    for name, limit in (
        ("play", {"unit": "mm", "warning_limit": 0.4, "failure_limit": 0.5}),
        ("pressure", {"failure_limit": 6}),
        ("pressure", {"failure_limit": 2, "direction": "falling"}),
    ):
        api.make("/measurement-limits", component="GEARBOX", name=name, **limit)
    for field, slip in (("gauges.0.value", "45"), ("gauges.1.value", "2")):
        page = technician.fill("/at/1", ALL_OK, {field: slip})
        assert "failure limit" in page.fault(field)
        assert page.form(ALL_OK).values[field] == [slip]
    page = technician.fill("/at/1", ALL_OK, {"gauges.0.value": "0.45"})
    assert "Its warning limit is 0.4 mm" in page.text
    own = {"measurements.0.name": "heat", "measurements.0.value": "70"}
    technician.fill("/at/1/report", "File", {"gauges.1.value": "0"} | own)
    technician.fill("/at/1", ALL_OK)
    assert [
        [tuple(read.values()) for read in report["measurements"] or ()]
        for report in api.items("/interventions")
    ] == [[("play", 0.45, "mm")], [("pressure", 0, None), ("heat", 70, None)], []]


def test_a_raised_request_joins_the_queue_and_only_one_person_can_start_it(api, technician):
    assert technician.fill("/at/1/request", "Raise").fault("description")
    technician.fill("/at/1/request", "Raise", {"description": "Drips", "priority": "low"})
    technician.fill("/at/1/request", "Raise", {"description": "Smoke", "priority": "line_stopped"})
    queue = technician.open("/work").text
    assert queue.index("Smoke") < queue.index("Drips")

    other = Visitor(api).as_role("technician", "T-022")
    late = other.open("/at/1").forms[1]
    technician.send(technician.open("/at/1").forms[1])
    assert "claimed by T-014" in other.send(late).text


def test_a_reports_times_are_read_and_shown_in_the_sites_zone(api, technician):
    technician.fill("/at/1/report", "File", {"started_at": "2024-07-01T00:30"})
    assert api.read("/interventions/1")["started_at"] == "2024-06-30T22:30:00Z"
    api.make("/interventions", asset="PUMP/1 &?", type="inspection", started_at="2024-10-27T01:30Z")
    history = technician.open("/assets/1/history").text
    assert "1 Jul 2024, 00:30" in history
    assert "27 Oct 2024, 02:30 CET" in history
