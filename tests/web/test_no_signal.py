"""A phone in Chromium, against a real service that comes and goes."""

from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.web.browser import PHONE, check_page, launch_options, opened, pick, press, sign_in, watch
from tests.web.furnished import PHOTO, ago

pytestmark = pytest.mark.slow

LEAK = {"name": "leak.png", "mimeType": "image/png", "buffer": PHOTO}
PLAIN_HTTP = "delete Navigator.prototype.serviceWorker; delete window.caches"
LOSE_ONE_ANSWER = """() => {
  const real = fetch;
  window.fetch = async (address, options) => {
    const reply = await real(address, options);
    if (options?.method !== "POST") return reply;
    window.fetch = real;
    throw new TypeError("the answer was lost");
  };
}"""


@pytest.fixture
def phone(chromium, service, tmp_path):
    """Start the same phone's browser, again and again."""
    faults = []

    @contextmanager
    def started():
        options = launch_options() | {"base_url": service.address, "viewport": PHONE}
        with chromium.launch_persistent_context(tmp_path / "profile", **options) as context:
            watch(context, service.address, faults)
            yield context.new_page()

    yield started
    assert not faults


@contextmanager
def no_signal(service):
    service.kill()
    try:
        yield
    finally:
        service.start()


def file(tab, button):
    """Press a form's button, and wait for the kept page that the phone goes on to."""
    with tab.expect_navigation():
        press(tab, button)


def reports_with(service, notes):
    return [report for report in service.api.items("/interventions") if report["notes"] == notes]


def test_a_round_without_a_signal_outlasts_a_restart_and_arrives_once(phone, service):
    api = service.api
    machine = api.asset("LABELLER", "machine", name="Labeller", parent="LINE")
    for name in ("Knife", "Glue roller", "Brush"):
        api.asset(name.upper(), name=name, parent="LABELLER", in_service_since=ago(500))
    job = {"description": "Loose guard", "assignee": "T-014", "raised_at": ago(1)}
    job = api.make("/work-requests", asset="BRUSH", **job)
    doomed = api.asset("SPARE-HEAD")
    with phone() as tab:
        opened(tab, "/work", "T-014")
        expect(tab.get_by_text("The day's jobs are kept on this device")).to_be_visible()
        check_page(tab)
        install = tab.context.new_cdp_session(tab).send("Page.getInstallabilityErrors")
        assert install["installabilityErrors"] == []
    api.ask(f"/assets/{doomed['id']}/void", reason="Never existed")

    with no_signal(service):
        with phone() as tab:
            tab.goto(f"/at/{machine['id']}")
            expect(tab.get_by_text("No signal. This page is from")).to_be_visible()
            tab.get_by_label("Notes for the next").fill("In the cellar")
            tab.get_by_label("Add photos").set_input_files(LEAK)
            expect(tab.get_by_role("img", name="leak.png")).to_be_visible()
            check_page(tab)
            before = datetime.now(UTC)
            file(tab, "File the round")
            expect(tab.get_by_role("link", name="Unsent: 1")).to_be_visible()
            expect(tab.get_by_role("button", name="File the round")).to_be_hidden()
            after = datetime.now(UTC)
        with phone() as tab:
            tab.goto("/work")
            expect(tab.get_by_role("link", name="Unsent: 1")).to_be_visible()
            tab.get_by_role("link", name="Brush").click()
            file(tab, "Inspected: all OK")
            press(tab, "Undo")
            file(tab, "Start")
            expect(tab.get_by_role("button", name="Pause")).to_be_visible()
            tab.get_by_role("link", name="Finish").click()
            tab.get_by_label("No, the old one stayed").check()
            file(tab, "File the report")
            expect(tab.get_by_role("link", name="Unsent: 3")).to_be_visible()
            tab.goto(f"/at/{doomed['id']}")
            tab.get_by_label("Notes for the next").fill("Nothing here")
            check_page(tab)
            file(tab, "File the report")
            tab.get_by_role("link", name="Unsent: 4").click()
            check_page(tab)

    with phone() as tab:
        tab.goto("/work/outbox")
        expect(tab.get_by_text("Sent", exact=True).filter(visible=True)).to_have_count(3)
        expect(tab.get_by_text("Never existed")).to_be_visible()
    with phone() as tab:
        tab.goto("/work")
        tab.get_by_role("link", name="Refused: 1").click()
        tab.locator("li", has_text="Never existed").get_by_text("What you wrote").click()
        expect(tab.get_by_text("Nothing here")).to_be_visible()

    (report,) = reports_with(service, "In the cellar")
    assert (report["asset"], sorted(report["covers"])) == (
        "LABELLER",
        ["BRUSH", "GLUE ROLLER", "KNIFE"],
    )
    late = (datetime.fromisoformat(report["started_at"]) - before).total_seconds()
    assert 0 <= late <= (after - before).total_seconds() + 3  # sending itself takes a moment
    (photo,) = api.items("/documents", intervention=report["id"])
    assert api.request("GET", f"/documents/{photo['id']}/content").content == PHOTO
    assert api.read(f"/work-requests/{job['id']}")["state"] == "finished"
    own = [filed["type"] for filed in api.items("/interventions") if filed["asset"] == "BRUSH"]
    assert own == ["corrective"]


def test_without_https_drafts_stay_and_a_lost_answer_files_one_report(new_tab, service):
    tab = new_tab(PHONE)
    tab.add_init_script(PLAIN_HTTP)
    opened(tab, "/at/3/report", "T-014").get_by_label("Notes").fill("Behind the filler")
    tab.get_by_label("Add photos").set_input_files(LEAK)
    expect(tab.get_by_role("img", name="leak.png")).to_be_visible()
    tab.goto("/work")
    expect(tab.get_by_text("pages open only with a signal")).to_be_visible()
    tab.goto("/at/3/report")
    expect(tab.get_by_label("Notes")).to_have_value("Behind the filler")

    tab.evaluate(LOSE_ONE_ANSWER)
    tab.get_by_role("button", name="File the report").dblclick()
    expect(tab.get_by_role("link", name="Unsent: 1")).to_be_visible()
    expect(tab.get_by_text("No signal. This page")).to_be_visible()
    assert len(reports_with(service, "Behind the filler")) == 1
    tab.evaluate("dispatchEvent(new Event('online'))")
    expect(tab.get_by_role("link", name="Show it")).to_be_visible()
    (report,) = reports_with(service, "Behind the filler")
    assert len(service.api.items("/documents", intervention=report["id"])) == 1


def test_a_replacement_survives_a_question_and_an_ended_session(new_tab, service):
    tab, markup = opened(new_tab(PHONE), "/work", "T-014"), "<img src=x onerror=x()>"
    tab.get_by_label("Name or code of a machine").fill("filler pump")
    press(tab, "Find")
    tab.get_by_role("link", name="PUMP").first.click()
    check_page(tab)
    tab.get_by_role("link", name="Write a report").click()
    tab.get_by_label("Kind of work").select_option("corrective")
    tab.get_by_label("Yes, it is new").check()
    tab.get_by_label("Serial of the part").fill("S-77")
    tab.get_by_label("Workshop").check()
    tab.get_by_label("Play").fill("1,502")
    assert "1502 or 1.502" in tab.get_by_label("Play").evaluate(
        "(field) => field.validationMessage"
    )
    tab.get_by_label("Play").fill("1,5")
    tab.get_by_label("Notes").fill(markup)
    tab.get_by_label("Add photos").set_input_files(LEAK)
    tab.get_by_text("Materials used").click()
    pick(tab, "Material", "sea", "Seal")
    pick(tab, "Serial or lot", "l", "L1")
    press(tab, "File the report")
    expect(tab.get_by_label("Serial of the part")).to_have_attribute("aria-invalid", "true")
    check_page(tab)
    tab.get_by_label("This serial is new").check()
    tab.context.clear_cookies()
    press(tab, "File the report")
    sign_in(tab, "T-014")
    expect(tab.get_by_role("link", name="Show it")).to_be_visible()
    tab.reload()
    expect(tab.get_by_text(markup)).to_be_visible()
    (report,) = reports_with(service, markup)
    assert (report["installed_part"]["serial"], report["removed_part"]["to"]) == (
        "S-77",
        "workshop",
    )
    assert (report["materials"][0]["lot"], report["measurements"][0]["value"]) == ("L1", 1.5)
    assert len(service.api.items("/documents", intervention=report["id"])) == 1
