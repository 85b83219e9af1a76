"""Chromium against a real service."""

import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.web.browser import DESK, PHONE, check_page, opened, press, sign_in
from tests.web.furnished import ago, orders, page_routes

pytestmark = pytest.mark.slow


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
    desk.get_by_label("Cost per hour of running").fill("10")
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


def test_every_page_passes_axe_and_fits_a_phone(new_tab):
    tab, checked = new_tab(DESK), set()

    def check(path=None):
        check_page(tab, path)
        checked.add(tab.evaluate("location.pathname"))

    check("/sign-in")
    sign_in(tab, "A-001")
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
            path = route.path.replace("{collection}", "interventions")
            check(re.sub(r"\{.*?\}", number, path))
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
