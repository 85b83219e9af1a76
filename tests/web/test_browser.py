"""Chromium against a real service."""

import re
from datetime import datetime
from html import unescape
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.web.browser import DESK, PHONE, check_page, opened, press, sign_in
from tests.web.furnished import ago, page_routes

pytestmark = pytest.mark.slow


def test_a_plan_gives_a_date_that_three_taps_on_a_phone_move(new_tab, service):
    mixer = service.api.asset("MIXER", in_service_since=ago(9000), hidden_failures=True)
    for hours in (8000, 6100, 3900, 2000):
        service.api.make("/interventions", asset="MIXER", type="corrective", started_at=ago(hours))
    desk = opened(new_tab(DESK), f"/assets/{mixer['id']}", "P-001")
    desk.get_by_role("link", name="Make a plan").click()
    desk.locator("[name=inspection_cost]").fill("100")
    desk.locator("[name=undetected_cost_per_hour]").fill("10")
    press(desk, "Save")
    expect(desk.get_by_text("Inspection due")).to_be_visible()
    label = desk.get_by_role("link", name="Work here").get_attribute("href")

    def on_the_board():
        desk.goto("/?days=90")
        date = desk.locator("table.due tr", has_text="MIXER").locator("time")
        return datetime.fromisoformat(date.get_attribute("datetime"))

    before = on_the_board()
    expect(desk.get_by_role("img", name="Timeline of").first).to_be_visible()
    expect(desk.get_by_role("link", name="All plans")).to_be_visible()
    phone = opened(new_tab(PHONE), label, "T-014")
    # Opening the camera and the label's link are two taps; this is the third.
    all_ok = phone.get_by_role("button", name="Inspected: all OK")
    expect(all_ok).to_be_in_viewport(ratio=1)
    all_ok.tap()
    expect(phone.get_by_role("status")).to_contain_text("Report filed")

    (due,) = service.api.items("/due", asset="MIXER")
    assert before < datetime.fromisoformat(ago(0)) < on_the_board()
    assert on_the_board() == datetime.fromisoformat(due["due_at"])


def a_path_for_each_page(tab):
    """Follow links from the board, and keep the first path that each route of pages is met at."""
    unmet = [route for route in page_routes("GET") if not route.name.endswith("_fragment")]
    waiting, found = ["/", "/assets/5"], []
    while waiting:
        path = waiting.pop(0)
        route = next(
            (route for route in unmet if route.path_regex.match(urlsplit(path).path)), None
        )
        if route and "text/html" in (response := tab.request.get(path)).headers["content-type"]:
            unmet.remove(route)
            found.append(path)
            waiting += map(unescape, re.findall(r'<a [^>]*href="(/[^"#]*)', response.text()))
    return found


@pytest.mark.parametrize("locale", ["en-GB", "it-IT"])
def test_every_page_passes_axe_and_fits_a_phone(new_tab, locale):
    tab = new_tab(DESK, locale)
    check_page(tab, "/sign-in")
    sign_in(tab, "A-001")
    paths = a_path_for_each_page(tab)
    assert len(paths) > 45
    for path in (*paths, "/assets/2", "/lines/2", "/lines/2/buffers", "/nowhere"):
        check_page(tab, path, with_axe=locale == "en-GB")


def test_the_api_reference_needs_no_internet(new_tab):
    tab = new_tab(DESK)
    tab.goto("/docs")
    expect(tab.get_by_role("heading", name="Work requests")).to_be_visible()
