"""Chromium against a real service."""

import re
import shutil
from datetime import datetime

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.reference import unavailable
from tests.service import Service
from tests.web.furnished import ago, furnish, orders, page_routes
from tests.web.visitor import PASSWORD

pytestmark = pytest.mark.slow

DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 780}
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('browser')}/plant.db"
    with Service(url, background_jobs=False) as service:
        furnish(service.api)
        for code, role in (("P-001", "planner"), ("T-014", "technician")):
            service.api.make("/accounts", code=code, role=role, password=PASSWORD)
        yield service


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        unavailable("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def new_tab(browser, service):
    """No tab may ask anything of another host, break the content policy or throw."""
    contexts, faults = [], []

    def note_request(request):
        if not request.url.startswith((f"{service.address}/", "data:")):
            faults.append(request.url)

    def new_tab(size):
        context = browser.new_context(base_url=service.address, viewport=size, has_touch=True)
        context.set_default_timeout(60_000)
        contexts.append(context)
        context.on("request", note_request)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        return tab

    expect.set_options(timeout=60_000)
    yield new_tab
    for context in contexts:
        context.close()
    assert not faults


def sign_in(tab, name):
    tab.get_by_label("Name or badge code").fill(name)
    tab.get_by_label("Password").fill(PASSWORD)
    press(tab, "Sign in")
    expect(tab.get_by_role("link", name=f"Account: {name}")).to_be_visible()
    return tab


def opened(tab, path, name):
    tab.goto(path)
    return sign_in(tab, name)


def press(tab, name):
    tab.get_by_role("button", name=name).click()


def upload(tab, text):
    tab.goto("/imports")
    file = {"name": "orders.csv", "mimeType": "text/csv", "buffer": text.encode()}
    tab.get_by_label("File").set_input_files(file)
    press(tab, "Upload and preview")
    tab.wait_for_url("**/uploads/*")


def test_from_a_file_of_work_orders_to_a_date_that_a_report_moves(new_tab, service):
    desk = opened(new_tab(DESK), "/", "P-001")
    repairs = "".join(f"MIXER,corrective,{ago(hours)}\n" for hours in (8000, 6100, 3900, 2000))
    upload(desk, f"Equipment,Order Type,Actual start\n{repairs}MIXER,corrective,soon\n")
    desk.get_by_label("Create the assets that are missing").check()
    press(desk, "Update the preview")
    press(desk, "Import 4 rows")
    with desk.expect_download() as rejects:
        desk.get_by_role("link", name="Download them").click()
    assert "MIXER,corrective,soon" in rejects.value.path().read_text()

    desk.get_by_role("link", name="Plant").click()
    desk.get_by_role("link", name="MIXER").click()
    desk.get_by_role("link", name="Make a plan").click()
    desk.get_by_label("Cost of one inspection").fill("100")
    desk.get_by_label("Cost of an hour running failed").fill("10")
    press(desk, "Save plan")
    expect(desk.locator("#why")).to_contain_text("Inspection was due on")
    label = desk.get_by_role("link", name="Work here").get_attribute("href")

    def on_the_board():
        desk.goto("/?days=90")
        date = desk.locator("table.due tr", has_text="MIXER").locator("time")
        return datetime.fromisoformat(date.get_attribute("datetime"))

    before = on_the_board()
    expect(desk.get_by_role("img", name="Timeline of").first).to_be_visible()
    expect(desk.get_by_role("link", name=re.compile("All plans: .* a year"))).to_be_visible()
    phone = opened(new_tab(PHONE), label, "T-014")
    # Opening the camera and the label's link are two taps; this is the third.
    all_ok = phone.get_by_role("button", name="Inspected: all OK")
    expect(all_ok).to_be_in_viewport(ratio=1)
    all_ok.tap()
    expect(phone.get_by_role("status")).to_contain_text("Report filed")

    (due,) = service.api.items("/due", asset="MIXER")
    assert before < datetime.fromisoformat(ago(0)) < on_the_board()
    assert on_the_board() == datetime.fromisoformat(due["due_at"])


def notes_like(service, text):
    return [one for one in service.api.items("/interventions") if one["notes"] == text]


def test_a_double_tap_and_a_lost_answer_file_one_report(new_tab, service):
    phone, tries = opened(new_tab(PHONE), "/at/3/report", "T-014"), []

    def lose_the_first_answer(route):
        tries.append(route.request.post_data)
        if len(tries) > 1:
            return route.continue_()
        route.fetch()
        return route.abort()

    phone.route("**/at/3/report", lose_the_first_answer)
    phone.get_by_label("Notes").fill("In the cellar")
    phone.get_by_role("button", name="File the report").dblclick()
    expect(phone.get_by_role("status")).to_contain_text("No answer yet")
    expect(phone.get_by_label("Notes")).to_have_value("In the cellar")
    phone.evaluate("dispatchEvent(new Event('online'))")
    expect(phone.get_by_role("status")).to_contain_text("Report filed")
    assert (len(tries), len(notes_like(service, "In the cellar"))) == (2, 1)


def test_typed_text_survives_a_refusal_and_an_ended_session(new_tab, service):
    phone, markup = opened(new_tab(PHONE), "/at/5/report", "T-014"), "<img src=x onerror=x()>"
    phone.get_by_label("Notes").fill(markup)
    phone.get_by_label("Kind of work").select_option("corrective")
    press(phone, "File the report")
    expect(phone.get_by_label("Serial of the part")).to_have_attribute("aria-invalid", "true")
    phone.get_by_label("Serial of the part").fill("S-77")
    phone.context.clear_cookies()
    press(phone, "File the report")
    sign_in(phone, "T-014")
    expect(phone.get_by_label("Notes")).to_have_value(markup)
    press(phone, "File the report")
    expect(phone.get_by_text(markup)).to_be_visible()
    assert notes_like(service, markup)[0]["installed_part"]["serial"] == "S-77"


def test_every_page_passes_axe_and_fits_a_phone(new_tab):
    tab, axe, checked = new_tab(DESK), Axe(), set()

    def check(path=None):
        if path:
            tab.goto(path)
        tab.wait_for_load_state()
        tab.evaluate("scrollTo(0, document.body.scrollHeight)")
        expect(tab.locator("[data-later]")).to_have_count(0)
        tab.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        tab.set_viewport_size(PHONE)
        assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], tab.url
        tab.set_viewport_size(DESK)
        found = axe.run(tab).response["violations"]
        grave = [one for one in found if one["impact"] in ("serious", "critical")]
        assert not [(tab.url, one["id"], one["nodes"][0]["html"]) for one in grave]
        checked.add(tab.evaluate("location.pathname"))

    check("/sign-in")
    sign_in(tab, "P-001")
    upload(tab, orders())
    check()
    press(tab, "Import 1 row")
    tab.wait_for_url(re.compile(r"/imports/\d+"))
    check()
    press(tab, "Undo the import")
    tab.wait_for_url("**/undo")
    check()
    for route in page_routes("GET"):
        if not any(map(route.path_regex.match, checked)) and route.name.endswith(
            ("_page", "_form")
        ):
            number = {"assets": "5", "at": "5", "lines": "2"}.get(route.path.split("/")[1], "1")
            check(re.sub(r"\{id.*?\}", number, route.path))
    for path in ("/assets/2", "/parts/2", "/work?code=none", "/nowhere"):
        check(path)
    tab.goto("/lines/2/buffers")
    press(tab, "Compare")
    expect(tab.get_by_text("With your buffers")).to_be_visible()
    check()


def test_the_api_reference_needs_no_internet(new_tab):
    tab = new_tab(DESK)
    tab.goto("/docs")
    expect(tab.get_by_role("heading", name="Work requests")).to_be_visible()
