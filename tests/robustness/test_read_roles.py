"""Whatever repeats a record obeys that record's role. The routes and pages are found here."""

import re

import pytest
from sqlalchemy import select

from app.base.events import rules as event_rules
from app.base.events.chain import secret_columns
from app.base.events.tables import Event
from app.base.tables import Coded, JsonList, may_read, record_tables
from app.exchange.exports.lists import list_columns
from app.exchange.redactions.texts import text_columns
from tests.robustness.operations import operations
from tests.web.furnished import page_routes
from tests.web.visitor import Visitor

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("engine", ["sqlite"])]


@pytest.fixture
def plant(api, refill):
    api.make("/absences", person="T-014", first_day="2031-03-03", last_day="2031-03-04")


def _closed_to(role):
    return {name: table for name, table in record_tables().items() if not may_read(role, table)}


def _mark(database, role):
    """Mark every text of every record that is closed to the role, and return what to look for."""
    signs = {"canary", "fingerprint:"}
    with database.write("test") as change:
        for name, table in _closed_to(role).items():
            records = change.session.execute(select(table.__table__)).mappings().all()
            assert records, f"the filled plant needs a record of the kind {name}"
            marked = {
                column: f"canary-{name}@plant.example"
                for column, kind in text_columns(table).items()
                if kind and not isinstance(table.__table__.c[column].type, JsonList)
            }
            for record in records:
                change.reissue(table, record["id"], marked, f"canary-{name}")
                signs |= {record[column] for column in secret_columns(table) if record[column]}
            signs.add(f'"record":"{name}"')
    return signs


def _api_replies(api):
    """Yield what every route that only reads answers, for each record that its path may name."""
    for operation in operations():
        if (
            operation.method == "GET" and "{secret}" not in operation.path
        ):  # a feed shows its own name
            request = operation.usual()
            names = {parameter["name"] for parameter in operation.parameters("query")}
            wide = {"include_voided": True, "limit": 1000, "q": "canary"}
            request["query"] |= {name: wide[name] for name in names & wide.keys()}
            yield str(operation), operation.send(api.client, request, api.token).text
    for path in list_columns(api.client.app):
        if path.endswith("/versions") or "{" not in path:
            yield f"export of {path}", api.get("/exports" + re.sub("{.*?}", "1", path)).text


def _pages(visitor):
    """Yield every page, with each kind of record in the place of a name in its path."""
    collections = {operation.collection for operation in operations()}
    coded = [name for name, table in record_tables().items() if issubclass(table, Coded)]
    for route in page_routes("GET"):
        for name in (
            collections
            if "{collection}" in route.path
            else coded
            if "{kind}" in route.path
            else [""]
        ):
            path = re.sub("{.*?}", "1", re.sub("{(collection|kind)}", name, route.path))
            for query in (
                ("", "?q=canar")
                if "q" in {parameter.name for parameter in route.dependant.query_params}
                else ("",)
            ):
                yield path + query, visitor.client.get(path + query).text


def _leaks(replies, signs):
    return {where: sign for where, text in replies for sign in signs if sign in text}


@pytest.mark.parametrize("role", ["viewer", "planner"])
def test_no_route_or_page_shows_a_record_that_the_role_may_not_read(api, database, plant, role):
    signs = _mark(database, role)
    reader = api.as_role(role)
    visitor = Visitor(api)
    visitor.open(visitor.link(f"{role}-1"))
    assert _leaks(_api_replies(reader), signs) == {}
    assert _leaks(_pages(visitor), signs) == {}


def test_the_search_finds_the_leak_that_the_first_release_had(api, database, plant, monkeypatch):
    signs = _mark(database, "viewer")
    monkeypatch.setattr(event_rules, "events_for", lambda _role: select(Event))
    assert set(_leaks(_api_replies(api.as_role("viewer")), signs)) == {
        "GET /events",
        "export of /events",
    }


def test_each_kinds_own_routes_and_events_need_exactly_its_role(api):
    described = {
        operation.described["operationId"]: operation.described.get("x-role")
        for operation in operations()
    }
    viewer = api.as_role("viewer")
    for name, table in record_tables().items():
        for operation in (f"get_{name}", f"list_{name}_versions"):
            assert described.get(operation, table.read_role) == table.read_role, operation
        assert viewer.get("/events", record=name).status_code == (
            200 if table.read_role == "viewer" else 403
        )
    assert _closed_to("planner").keys() >= {"account", "token", "webhook", "feed", "redaction"}


def test_a_planner_picks_an_account_by_its_code_and_never_sees_its_name(api):
    api.make("/accounts", code="T-914", name="Night fitter", role="technician")
    api.as_role("planner")
    visitor = Visitor(api)
    visitor.open(visitor.link("planner-1"))
    found = visitor.client.get("/pick/account", params={"q": "914"}).json()
    assert found == [{"value": "T-914", "name": "T-914", "note": ""}]
    assert visitor.client.get("/pick/account", params={"q": "night"}).json() == []
