"""What holds on every page: roles, form tokens, escaping, and errors as pages."""

import re

import pytest

from app.base.accounts.roles import ROLES, Actor, includes
from app.base.errors import Unavailable
from app.base.http.admission import gate_of
from app.base.jobs.rules import queue_job
from app.settings import Settings
from app.web.search import pages as search_pages
from tests.web.furnished import both_engines, every_page, furnish, orders, page_routes
from tests.web.visitor import Visitor

MARKUP = """ "'></textarea></title><x-evil onclick=x()>&amp;{{7*7}}"""


def address_of(route):
    path = route.path.replace("{key}", 24 * "a").replace("{step}", "start")
    return re.sub(r"\{.*?\}", "1", path)


def least_role(method, path):
    """Return the least that a page may ask of its visitor, judged by its address alone."""
    if path.startswith("/admin"):
        return "admin"
    if re.match(
        r"/(imports|uploads|start)|/(assets|plans|calendars|components)/(new|1/edit)", path
    ):
        return "planner"
    stores_nothing = path.startswith(("/account", "/sign-out", "/lines", "/backtest"))
    if path == "/at/1/request":
        return "viewer"
    return "technician" if method == "POST" and not stores_nothing else "viewer"


@pytest.mark.parametrize("role", [None, *ROLES])
def test_roles_hold_on_every_page(api, role):
    visitor = Visitor(api).as_role(role) if role else Visitor(api)
    token = visitor.token
    for method in ("GET", "POST"):
        for route in page_routes(method):
            path, needed = address_of(route), gate_of(route).role
            assert includes(needed, least_role(method, path)), (method, path)
            if "sign-out" in path:
                continue
            reply = visitor.client.request(method, path, data={"csrf": token})
            if role is None:
                assert reply.url.path == "/sign-in", path
            else:
                assert includes(role, needed) or reply.status_code == 403, (method, path)
                assert reply.status_code < 500, (method, path)


def test_no_form_is_taken_without_its_sessions_token_or_from_another_site(api, planner):
    api.asset()
    own = planner.token
    another = Visitor(api).as_role("admin").token
    events = len(api.items("/events"))
    for path in map(address_of, page_routes("POST")):
        for token, site in (("", "none"), (another, "same-origin"), (own, "same-site")):
            reply = planner.client.post(
                path, data={"csrf": token}, headers={"Sec-Fetch-Site": site}
            )
            assert reply.status_code == 403, path
    assert len(api.items("/events")) == events
    assert planner.is_signed_in


def assert_inert(page):
    assert page.status < 500, page.path
    if page.response.headers.get("content-disposition", "").startswith("attachment"):
        return
    if page.response.headers["content-type"] == "application/json":
        return
    for tag, attributes in page.elements:
        assert tag not in ("x-evil", "style"), page.path
        assert not {"onclick", "style"} & set(attributes), page.path


@pytest.mark.slow
@both_engines
def test_markup_in_any_field_shows_as_text_on_every_page(api):
    furnish(api, MARKUP)
    visitor = Visitor(api).as_role("planner", "P" + MARKUP)
    preview = visitor.upload(orders(MARKUP), name="<x-evil>.csv")
    waiting = visitor.upload(orders(MARKUP)).path
    visitor.send(preview.form("Import"), {"action": "import", "name": MARKUP})
    unlinked = ["/search?q=a", "/pick/asset", "/work/session", "/week/postpone/1", "/week?ahead=1"]
    unlinked += [f"/{records}/new" for records in ("plans", "calendars", "components")]
    actor = Actor(api.items("/accounts")[-1]["id"], "P", "planner")
    queue_job(api.client.app.state.database, actor, "POST", "/api/v1/imports")
    pages = list(every_page(visitor, waiting, *unlinked, "/imports/jobs/1"))
    for page in pages:
        assert_inert(page)
    paths = {reply.url.path for page in pages for reply in (page.response, *page.response.history)}
    unseen = [one.path for one in page_routes("GET") if not any(map(one.path_regex.match, paths))]
    assert [path for path in unseen if not path.startswith("/admin")] == []
    scanned = next(page for page in pages if page.path == "/at/5")
    for name in ("PUMP", "Look", "Torch", "Torque", "Noisy", "Manual", "notes", "technician"):
        assert name + MARKUP in scanned.text

    forms = {(re.sub(r"\d+", "", one.action), one.buttons): one for p in pages for one in p.forms}
    for form in (one for one in forms.values() if one.texts):
        typed = dict.fromkeys(form.texts, MARKUP)
        if form.method == "post":
            assert_inert(visitor.send(form, typed))
        else:
            assert_inert(type(scanned)(visitor.client.get(form.action, params=typed)))
    assert_inert(Visitor(api).sign_in(MARKUP, path="/sign-in?next=" + MARKUP))


def test_pages_allow_nothing_from_elsewhere_and_stay_out_of_the_api_description(api, planner):
    for path in ("/", "/sign-in", "/nowhere"):
        policy = planner.client.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    assert not [route.path for route in page_routes("GET") if route.include_in_schema]


def test_errors_are_pages_for_a_browser_and_problems_for_the_api(api, planner, monkeypatch):
    for path in ("/nowhere", "/assets/9", "/assets/" + 30 * "9", "/at/x", "/parts?q=%00"):
        page = planner.open(path)
        assert (page.status, "Go to the board" in page.text) == (404, True), path
    assert planner.client.get("/api/v1/nowhere").json()["status"] == 404

    def busy(*_arguments):
        raise Unavailable("the database is busy; try again")

    monkeypatch.setattr(search_pages, "find_assets", busy)
    page = planner.open("/search?q=x")
    assert (page.status, "The database is busy; try again." in page.text) == (503, True)


def test_the_demo_says_on_every_page_that_it_is_simulated(api, planner, monkeypatch):
    assert "simulated data" not in planner.open("/").text
    monkeypatch.setattr(api.client.app.state, "settings", Settings(demo=True))
    for path in ("/", "/sign-in", "/nowhere"):
        assert "simulated data" in planner.open(path).text
