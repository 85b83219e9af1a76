"""Every operation with every role and with no token, against the manual's rule of who does what."""

import pytest

from tests.api import refused
from tests.robustness.operations import operations

_RANKS = ("nobody", "viewer", "technician", "planner", "admin")

_OPEN_TO_ALL = {"GET /healthz", "GET /readyz", "GET /feeds/{secret}.ics"}
_CALCULATORS = {"calc", "analyses"}
_ACCOUNTS_AND_INTEGRATION = {"accounts", "tokens", "feeds", "webhooks", "redactions"}
_REPORTS_OF_WORK = {
    "counter-readings",
    "documents",
    "failures",
    "interventions",
    "part-movements",
    "part-repairs",
    "part-revisions",
    "parts",
    "production-counts",
    "readings",
    "stock-movements",
    "stops",
    "work-requests",
}
_FOR_PLANNERS_ONLY = {"POST /work-requests/{id}/void", "GET /imports/{id}/rejects.csv"}


def _least_role(operation):
    if str(operation) in _OPEN_TO_ALL:
        return "nobody"
    if operation.collection in _ACCOUNTS_AND_INTEGRATION:
        return "admin"
    if str(operation) in _FOR_PLANNERS_ONLY or operation.collection == "absences":
        return "planner"
    if str(operation) == "POST /work-requests":
        return "viewer"
    if operation.method == "GET" or operation.collection in _CALCULATORS:
        return "viewer"
    return "technician" if operation.collection in _REPORTS_OF_WORK else "planner"


def _status(api, operation, token):
    """The record does not exist and the body is no object, so an admitted call does little."""
    request = operation.usual()
    if "id" in request["path"]:
        request["path"] = {"id": 999}
    if "body" in request:
        request["body"] = []
    return operation.send(api.client, request, token).status_code


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("role", _RANKS)
def test_a_role_may_do_what_the_manual_says_and_nothing_else(api, role):
    token = None if role == "nobody" else api.as_role(role).token
    turned_away = 401 if role == "nobody" else 403
    wrong = {}
    for operation in operations():
        status = _status(api, operation, token)
        allowed = _RANKS.index(role) >= _RANKS.index(_least_role(operation))
        if status not in ((200, 404, 422) if allowed else (turned_away,)):
            wrong[str(operation)] = status
    assert wrong == {}


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_revoked_token_opens_nothing(api):
    token = api.as_role("admin").token
    api.void("/tokens/2")
    admitted = {
        str(operation) for operation in operations() if _status(api, operation, token) != 401
    }
    assert admitted == _OPEN_TO_ALL


def test_the_description_names_the_role_that_each_operation_needs():
    described = {
        str(operation): operation.described.get("x-role", "nobody") for operation in operations()
    }
    assert described == {str(operation): _least_role(operation) for operation in operations()}


@pytest.mark.parametrize("engine", ["sqlite"])
def test_the_log_holds_no_secret_and_a_planner_exports_no_list_of_an_admins(api, receiver):
    hook = api.make("/webhooks", url=receiver.url, topics=["change"])
    feed = api.make("/feeds", name="Planning")
    api.make("/accounts", code="T-014", role="technician", password="correct horse")
    token = api.make("/tokens", account="T-014")
    planner = api.as_role("planner")
    assert planner.items("/events") == []
    log = api.get("/exports/events").text + str(api.items("/events"))
    assert "T-014" in log
    link = feed["url"].rpartition("/")[2].removesuffix(".ics")
    for secret in (hook["secret"], receiver.url, link, token["token"], "horse", "argon2"):
        assert secret not in log
    for collection in _ACCOUNTS_AND_INTEGRATION:
        refused(planner.get(f"/exports/{collection}"), 403)
