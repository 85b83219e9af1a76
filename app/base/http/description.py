"""Adds the shared conventions to the OpenAPI description, so that no route need repeat them."""

import threading
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.routing import iter_route_contexts
from pydantic_core import to_json
from starlette.routing import Route

from app.base.accounts.roles import Role
from app.base.http.admission import gate_of
from app.base.http.call import API, LONGEST_KEY
from app.base.http.examples import EXAMPLES
from app.base.http.problems import PROBLEM_JSON, Problem
from app.base.schemas import RecordReply

Json = dict[str, Any]

OVERVIEW = """\
From technicians' reports to the inspection dates that cost least.

Send `Authorization: Bearer <token>`. Each operation names the least role that may call it: viewer,
technician, planner or admin. Records have an `id` for their URL; bodies and filters name assets,
components and calendars by `code`. Instants are RFC 3339, and units stand in field names. Errors
are `application/problem+json`, and every answer has an `X-Request-ID`.
"""

_SCHEMAS = "#/components/schemas/"
_ERRORS = {
    "400": "The body cannot be read.",
    "401": "The token is missing, unknown, revoked or expired.",
    "403": "The token's role may not do this.",
    "404": "There is no such record.",
    "409": "The request disagrees with a stored record.",
    "412": "The record has changed since the `ETag` in `If-Match` was read.",
    "413": "The request is larger than a stated limit.",
    "422": "A field is wrong; `detail` names it, the cause and the mend.",
    "503": "The database is busy or out of reach. Retry after `Retry-After` seconds.",
}


def describe(app: FastAPI) -> None:
    """Serve the completed description at /openapi.json. Call it once every route is added."""
    plain = app.openapi

    @cache
    def openapi() -> Json:
        """Build the description, adding error bodies and completing each operation."""
        document = plain()
        schemas = _with_problem(document["components"]["schemas"])
        for route in iter_route_contexts(app.routes):
            gate = gate_of(route)
            for method in route.methods or ():
                path = route.path_format or ""
                if operation := document["paths"].get(path, {}).get(method.lower()):
                    _complete(operation, method, path, gate.role if gate else None, schemas)
        return document

    building = threading.Lock()

    def get_description(request: Request) -> Response:
        root = request.app.state.settings.root_path
        with building:
            document = openapi() | ({"servers": [{"url": root}]} if root else {})
        return Response(to_json(document), media_type="application/json")

    app.openapi = openapi  # type: ignore[method-assign]
    # The framework's own route would build it on the event loop, and stall every other request.
    app.router.routes.insert(0, Route("/openapi.json", get_description, include_in_schema=False))


def _with_problem(schemas: Json) -> Json:
    """Put `Problem` in place of the framework's own error bodies, which are never sent."""
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    problem = Problem.model_json_schema(ref_template=_SCHEMAS + "{model}", mode="serialization")
    schemas.update(problem.pop("$defs"), Problem=problem)
    return schemas


def _complete(operation: Json, method: str, path: str, role: Role | None, schemas: Json) -> None:
    """Add to one operation its errors, its headers, its role and its example."""
    has_body, names_record = "requestBody" in operation, "{" in path
    replies = operation["responses"]
    status = min(replies)
    # A POST that is open to viewers only calculates, unless it creates a record.
    writes = method != "GET" and (role not in (None, "viewer") or status == "201")
    is_record = _is_record(replies[status], schemas)
    alters = writes and names_record and is_record and status == "200"
    applies = {
        "400": has_body,
        "401": role is not None,
        "403": role not in (None, "viewer"),
        "404": names_record,
        "409": writes,
        "412": alters,
        "413": has_body,
        "422": "422" in replies or writes,
        "503": role is not None,
    }
    replies |= {code: _problem(meaning) for code, meaning in _ERRORS.items() if applies[code]}
    replies["default"] = _problem("Any other error.")
    _name_files_plainly(replies[status].get("content", {}))
    if is_record:
        replies[status]["headers"] = _record_headers(created=status == "201")
    if writes:
        operation.setdefault("parameters", []).extend(_write_headers(alters))
    if role:
        operation["x-role"] = role
    access = f"Needs the role **{role}**." if role else "Needs no token."
    operation["description"] = f"{operation.get('description', '')}\n\n{access}".lstrip()
    if method == "POST" and (example := EXAMPLES.get(path.removeprefix(API))):
        operation["requestBody"]["content"]["application/json"]["example"] = example


def _is_record(reply: Json, schemas: Json) -> bool:
    """Tell whether a reply's schema has the fields of a stored record."""
    schema = reply.get("content", {}).get("application/json", {}).get("schema", {})
    named = schemas.get(schema.get("$ref", "").removeprefix(_SCHEMAS), {})
    return RecordReply.model_fields.keys() <= set(named.get("properties", ()))


def _name_files_plainly(content: Json) -> None:
    """Add `application/octet-stream` to a binary download's types, for client generators."""
    if content and not any("json" in kind or kind.startswith("text/") for kind in content):
        content["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}


def _problem(meaning: str) -> Json:
    """Describe an error response in OpenAPI."""
    content = {PROBLEM_JSON: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}}
    return {"description": meaning, "content": content}


def _text(meaning: str, **limits: Any) -> Json:
    """Describe a header or a parameter that holds text, in OpenAPI."""
    return {"description": meaning, "schema": {"type": "string", **limits}}


def _record_headers(created: bool) -> Json:
    location = {"Location": _text("The new record's path.")} if created else {}
    return {"ETag": _text("The record's version, for `If-Match`."), **location}


def _write_headers(alters: bool) -> list[Json]:
    """Describe the headers that a write accepts; `If-Match` only if it alters a record."""
    headers = {
        "Idempotency-Key": _text(
            "A repeat with the same key gives the first answer and stores nothing.",
            minLength=1,
            maxLength=LONGEST_KEY,
        )
    }
    if alters:
        headers["If-Match"] = _text("The `ETag` last read; 412 if the record has changed since.")
    return [{"name": name, "in": "header", **header} for name, header in headers.items()]
