"""The OpenAPI description tells the truth about the conventions."""

import re
from collections import Counter

import pytest

from app.base.http.examples import EXAMPLES
from tests.api import accepted


@pytest.fixture(scope="module")
def client(_client):
    return _client


@pytest.fixture(scope="module")
def document(client):
    return accepted(client.get("/openapi.json"))


@pytest.fixture(scope="module")
def operations(document):
    return {
        f"{method.upper()} {path.removeprefix('/api/v1')}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def _headers(operation):
    return {
        parameter["name"]
        for parameter in operation.get("parameters", [])
        if parameter["in"] == "header"
    }


def test_operation_ids_and_schema_names_are_unique_and_plain(document, operations):
    ids = Counter(operation["operationId"] for operation in operations.values())
    assert [name for name, uses in ids.items() if uses > 1] == []
    assert [name for name in ids if not re.fullmatch(r"[a-z]+(_[a-z0-9]+)+", name)] == []
    assert [name for name in document["components"]["schemas"] if "app__" in name] == []


def test_every_error_is_described_as_a_problem(document, operations):
    problem = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operation in operations.values():
        errors = [reply for code, reply in operation["responses"].items() if code >= "400"]
        assert errors
        assert all(reply["content"] == problem for reply in errors)
    named = set(re.findall(r"#/components/schemas/([^']+)", str(document)))
    assert named == set(document["components"]["schemas"])


def test_only_health_checks_and_feeds_are_described_as_open(operations):
    open_to_all = {name for name, operation in operations.items() if "x-role" not in operation}
    assert open_to_all <= {"GET /healthz", "GET /readyz", "GET /feeds/{secret}.ics"}
    assert all("security" in operations[name] for name in operations.keys() - open_to_all)
    roles = [operations[name]["x-role"] for name in ("GET /assets", "POST /assets", "POST /tokens")]
    assert roles == ["viewer", "planner", "admin"]


def test_the_headers_of_writes_and_records_are_described(operations):
    create, amend = operations["POST /interventions"], operations["PATCH /interventions/{id}"]
    assert _headers(create) == {"Idempotency-Key"}
    assert _headers(amend) == {"Idempotency-Key", "If-Match"}
    assert set(create["responses"]["201"]["headers"]) == {"ETag", "Location"}
    assert set(operations["GET /interventions/{id}"]["responses"]["200"]["headers"]) == {"ETag"}
    assert "412" in amend["responses"].keys() - create["responses"].keys()
    assert _headers(operations["GET /interventions"]) == set()


def test_every_example_is_accepted(api, operations):
    for path in EXAMPLES:
        operation = operations[f"POST {path}"]
        example = operation["requestBody"]["content"]["application/json"]["example"]
        accepted(api.post(path, example), int(min(operation["responses"])))


def test_the_reference_loads_nothing_from_elsewhere(client):
    page = client.get("/docs").text
    assert "//" not in re.sub(r"<!--.*?-->", "", page)
    assert '"validatorUrl": null' in page
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) >= 2
    assert all(client.get(link).status_code == 200 for link in links)
