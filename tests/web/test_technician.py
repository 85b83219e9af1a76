from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest
import segno

from app.settings import Settings
from tests.web.furnished import PHOTO, ago, both_engines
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


def test_a_typed_code_opens_the_asset_and_a_name_finds_it(api, technician):
    api.asset("F3", "machine", name="Glass filler")
    assert "/at/2" in technician.open("/work?code=filler").all("a", "href")
    assert technician.client.get("/work", params={"code": "pump/1 &?"}).url.path == "/at/1"
    page = technician.open("/work?code=PUMQ")
    assert "Nothing matches “PUMQ”" in page.text
    assert page.form("Find").values["code"] == ["PUMQ"]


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
    assert [report["notes"] for report in api.items("/interventions")] == ["Dry", "Dry, and loose"]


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
    assert "whether you replaced it" in page.fault("renews")
    page = technician.send(page.form("File"), {"renews": "true"})
    assert "name the part that was fitted" in page.fault("installed_part.serial")
    page = technician.send(page.form("File"), {"installed_part.serial": "S-9"})
    assert "tick that it is a new one" in page.fault("installed_part.serial")
    assert not api.items("/parts")
    technician.send(page.form("File"), {"new_serial": "true"})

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
    late = next(form for form in other.open("/at/1").forms if form.action == "/requests/1/start")
    technician.send(late, {"csrf": technician.token})
    assert "claimed by T-014" in other.send(late).text


def test_a_reports_times_are_read_and_shown_in_the_sites_zone(api, technician):
    technician.fill("/at/1/report", "File", {"started_at": "2024-07-01T00:30"})
    assert api.read("/interventions/1")["started_at"] == "2024-06-30T22:30:00Z"
    api.make("/interventions", asset="PUMP/1 &?", type="inspection", started_at="2024-10-27T01:30Z")
    history = technician.open("/assets/1/history").text
    assert "1 Jul 2024, 00:30" in history
    assert "27 Oct 2024, 02:30 CET" in history


def test_a_technician_lands_on_their_own_jobs(api, technician):
    Visitor(api).as_role("technician", "T-022")
    next_week = str(date.today() + timedelta(7))  # noqa: DTZ011
    for description, more in (
        ("Later", {"assignee": "T-014", "scheduled_for": next_week}),
        ("Theirs", {"assignee": "T-022"}),
        ("Anybody's", {}),
        ("Mine", {"assignee": "t-014"}),
    ):
        api.make("/work-requests", asset="PUMP/1 &?", description=description, **more)
    page = technician.open("/home")
    order = ["Today", "Mine", "Coming up", "Later", "Free to take", "Anybody's", "1 more is"]
    assert (page.path, sorted(order, key=page.text.index)) == ("/work", order)
    assert "Theirs" not in page.text
    finishes = {link for link in page.all("a", "href") if link.endswith("/finish")}
    assert finishes == {"/requests/3/finish", "/requests/4/finish"}


def test_the_removed_serial_goes_where_the_technician_says_with_a_photo(api, technician):
    old = {"component": "GEARBOX", "serial": "OLD"}
    fitted = {"type": "preventive", "started_at": ago(900), "installed_part": old}
    api.make("/interventions", asset="PUMP/1 &?", **fitted)
    api.make("/parts", component="GEARBOX", serial="SPARE")
    typed = {"type": "corrective", "renews": "true", "installed_part.serial": "spare"}
    page = technician.fill("/at/1/report", "File", typed)
    assert "where the old part, OLD, went" in page.fault("removed_part.to")
    photo = {"photos": ("leak.png", PHOTO)}
    technician.send(page.form("File"), {"removed_part.to": "workshop"}, photo)
    removed = api.read("/interventions/2")["removed_part"]
    assert (removed["serial"], removed["to"]) == ("OLD", "workshop")
    (document,) = api.items("/documents", intervention=2)
    assert (document["media_type"], len(api.items("/parts"))) == ("image/png", 2)


def test_a_checklist_is_answered_and_its_safety_step_cannot_be_passed_over(api, technician):
    steps = [
        {"text": "Measure", "reading": {"name": "gap", "unit": "mm", "max": 2}},
        {"text": "Lock out", "safety": True},
    ]
    api.make("/procedures", component="GEARBOX", checklist=steps)
    api.make("/work-requests", asset="PUMP/1 &?", type="inspection")
    page = technician.fill("/requests/1/finish", "File", {"answers.1.gauge.value": "1,5"})
    assert "“Lock out” has no answer" in page.text
    technician.send(page.form("File"), {"answers.0.result": "ok", "answers.1.result": "not_ok"})
    report = api.read("/interventions/1")
    answers = [(answer["step"], answer["result"]) for answer in report["answers"]]
    assert answers == [("Lock out", "ok"), ("Measure", "not_ok")]
    assert report["measurements"] == [{"name": "gap", "value": 1.5, "unit": "mm"}]


def test_one_tap_is_undone_and_its_request_comes_back(api, technician):
    api.make("/work-requests", asset="PUMP/1 &?", type="inspection")
    page = technician.fill("/at/1", ALL_OK)
    other = Visitor(api).as_role("technician", "T-022")
    assert not [form for form in other.open(page.path).forms if "Undo" in form.buttons]
    technician.send(page.form("Undo"))
    assert (api.items("/interventions"), api.read("/work-requests/1")["state"]) == ([], "open")


@both_engines
def test_a_round_covers_what_is_in_order_and_reports_each_fault(api, technician):
    api.asset("M", "machine")
    for code in "ABCD":
        api.asset(code, parent="M")
    api.asset("GONE", parent="M", retired_at=ago(50))
    page = technician.open("/at/2")
    assert "GONE" not in page.text
    typed = {"positions.1.finding": "degraded", "positions.1.notes": "Worn"}
    page = technician.send(page.form("File the round"), typed | {"positions.3.finding": "skipped"})
    filed = [
        (r["asset"], r["finding"], r["covers"], r["notes"]) for r in api.items("/interventions")
    ]
    assert filed == [("B", "degraded", [], "Worn"), ("M", "ok", ["A", "C"], None)]
    technician.send(page.form("Undo"))
    assert api.items("/interventions") == api.items("/work-queue") == []


def test_steps_that_waited_on_a_phone_keep_their_times(api, technician):
    api.make("/work-requests", asset="PUMP/1 &?", raised_at=ago(9))
    start = technician.open("/at/1").form("Start")
    finish = technician.open("/requests/1/finish").form("File")
    for form, hours in ((start, 3), (finish, 1), (finish, 0.5)):
        waited = {"Form-Age": str(int(hours * 3_600_000))}
        sent = technician.send(form, {"renews": "false"}, headers=waited)
        assert sent.response.json()["location"].startswith("/at/1")
    (report,) = api.items("/interventions")
    for edge, hours in (("started_at", 3), ("ended_at", 1)):
        age = datetime.now(UTC) - datetime.fromisoformat(report[edge])
        assert age / timedelta(hours=1) == pytest.approx(hours, abs=0.05)
    assert technician.send(finish, headers={"Form-Age": "-5"}).status == 422


def test_a_report_on_a_job_that_has_gone_can_stand_alone(api, technician):
    api.make("/work-requests", asset="PUMP/1 &?")
    form = technician.open("/requests/1/finish").form("File")
    api.ask("/work-requests/1/cancel", reason="Not needed")
    page = technician.send(form, {"renews": "false", "work_done": "Tightened"})
    assert (page.status, api.items("/interventions")) == (409, [])
    technician.send(page.form("File"), {"alone": "true"})
    (report,) = api.items("/interventions")
    assert (report["type"], report["work_done"]) == ("corrective", "Tightened")


def test_anybody_may_flag_wrong_data_and_finishing_that_writes_no_report(api, technician):
    typed = {"description": "It is a vane pump", "wrong_data": "true"}
    Visitor(api).as_role("viewer").fill("/at/1/request", "Raise", typed)
    technician.fill("/requests/1/finish", "File", {"notes": "Renamed"})
    assert (api.read("/work-requests/1")["state"], api.items("/interventions")) == ("finished", [])
