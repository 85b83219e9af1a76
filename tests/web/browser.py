"""Helpers for the tests that drive Chromium. The fixtures are in `conftest.py`."""

import os
import re
import shutil
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.reference import unavailable
from tests.web.visitor import PASSWORD

DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 780}
ACCOUNTS = {"V-001": "viewer", "T-014": "technician", "P-001": "planner", "A-001": "admin"}
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


def launch_options():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        unavailable("chromium is not on PATH")
    return {"executable_path": path, "args": _QUIET.split()}


def watch(context, address, faults):
    """Note every request to another host, breach of the content policy and uncaught error."""

    def note_request(request):
        if not request.url.startswith((f"{address}/", "data:", "blob:")):
            faults.append(request.url)

    context.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    context.on("request", note_request)
    context.on("weberror", lambda thrown: faults.append(thrown.error))
    context.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))


def sign_in(tab, name):
    """Fill in the sign-in page, in any language."""
    tab.locator("[name=name]").fill(name)
    tab.locator("[name=password]").fill(PASSWORD)
    tab.locator("[name=password]").press("Enter")
    expect(tab.locator(".who")).to_contain_text(name)
    return tab


def opened(tab, path, name):
    tab.goto(path)
    return sign_in(tab, name)


def press(tab, name):
    tab.get_by_role("button", name=name).click()


def pick(tab, label, typed, option):
    """Type into a picker, and choose one of its suggestions."""
    tab.get_by_role("combobox", name=label).last.fill(typed)
    tab.get_by_role("option", name=option).first.click()


def check_page(tab, path=None, *, with_axe=True):
    """Assert that a page fits a phone, and that axe finds nothing serious on it.

    With `SCREENSHOTS` set to a folder, also save the page there at desk and phone size.
    """
    if path:
        tab.goto(path)
    tab.wait_for_load_state()
    size = tab.viewport_size
    tab.evaluate("scrollTo(0, document.body.scrollHeight)")
    expect(tab.locator("[data-later]")).to_have_count(0)
    if folder := os.environ.get("SCREENSHOTS"):
        name = re.sub(
            r"\W+", "-", tab.evaluate("document.documentElement.lang + location.pathname")
        )
        for suffix, viewport in (("desk", DESK), ("phone", PHONE)):
            tab.set_viewport_size(viewport)
            tab.screenshot(path=Path(folder, f"{name}-{suffix}.png"), full_page=True)
    closed = tab.evaluate_handle("[...document.querySelectorAll('details:not([open])')]")
    closed.evaluate("(all) => all.forEach((details) => (details.open = true))")
    tab.set_viewport_size(PHONE)
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], tab.url
    tab.set_viewport_size(DESK)
    found = Axe().run(tab).response["violations"] if with_axe else []
    grave = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    assert not grave, [(tab.url, fault["id"], fault["nodes"][0]["html"]) for fault in grave]
    closed.evaluate("(all) => all.forEach((details) => (details.open = false))")
    tab.set_viewport_size(size)
