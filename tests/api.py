"""A thin client that makes tests read like the plant floor."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from unittest import mock

from sqlalchemy import event

from app.base.engines.direct import driver_cursor

ADMIN_TOKEN = "cdz_test-administrator"
START = datetime(2024, 1, 1, tzinfo=UTC)  # a Monday
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def hour(hours):
    """The instant so many hours after START, as the service writes it."""
    return (START + timedelta(hours=hours)).isoformat().replace("+00:00", "Z")


class Api:
    """Paths stand under /api/v1. `make`, `read` and `amend` assert success and return JSON."""

    def __init__(self, client, token=ADMIN_TOKEN):
        self.client = client
        self.token = token

    def request(self, method, path, *, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        return self.client.request(method, f"/api/v1{path}", headers=headers, **options)

    def get(self, path, **params):
        """`from_` stands for `from`."""
        params = {name.rstrip("_"): value for name, value in params.items()}
        return self.request("GET", path, params=params or None)

    def post(self, path, body=None, **options):
        return self.request("POST", path, json=body, **options)

    def patch(self, path, body, **options):
        return self.request("PATCH", path, json=body, **options)

    def read(self, path, **params):
        return accepted(self.get(path, **params))

    def make(self, path, **body):
        return accepted(self.post(path, body), 201)

    def ask(self, path, **body):
        """A POST that creates nothing: a calculator or an action."""
        return accepted(self.post(path, body))

    def amend(self, path, **body):
        return accepted(self.patch(path, {"reason": "corrected", **body}))

    def void(self, path):
        return self.ask(f"{path}/void", reason="entered by mistake")

    def items(self, path, **params):
        """Every item of a list, through all its pages."""
        page = self.read(path, **params)
        items = page["items"]
        while page["next"]:
            page = self.read(path, **params, cursor=page["next"])
            items += page["items"]
        return items

    def as_role(self, role, code=None):
        account = self.make("/accounts", code=code or f"{role}-1", role=role)
        return Api(self.client, self.make("/tokens", account=account["code"])["token"])

    def component(self, code="GEARBOX", **fields):
        return self.make("/components", code=code, name=code.title(), **fields)

    def asset(self, code="P1", kind="position", **fields):
        """In service since START, unless told otherwise."""
        return self.make(
            "/assets",
            **{"code": code, "name": code, "kind": kind, "in_service_since": hour(0), **fields},
        )

    def report(self, asset, kind, start, end=None, **fields):
        """`start` and `end` are hours after START."""
        times = {"started_at": hour(start), "ended_at": None if end is None else hour(end)}
        return self.make("/interventions", asset=asset, type=kind, **times, **fields)


def accepted(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refused(response, status, *words):
    """Assert a problem reply whose detail holds these words."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    detail = response.json()["detail"]
    for word in words:
        assert word in detail, detail
    return detail


@contextmanager
def counted_queries(database):
    """Yields a list that gains each SQL statement run."""
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    def noting_cursor(connection, statement):
        statements.append(statement)
        return driver_cursor(connection, statement)

    event.listen(database.engine, "before_cursor_execute", note)
    try:
        with mock.patch("app.base.engines.direct.driver_cursor", noting_cursor):
            yield statements
    finally:
        event.remove(database.engine, "before_cursor_execute", note)
