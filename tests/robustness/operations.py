"""The operations of the API, and a way to send any request and hold the answer to its schema."""

import json
import os
from dataclasses import dataclass, field
from functools import cache

import schemathesis
from schemathesis.core.transport import Response

from app.base.http.call import API
from tests.api import ADMIN_TOKEN
from tests.plants import shared_app
from tests.robustness.plant import BODIES, CODES, FILES, IDS, PATHS, QUERIES

SEED = int(os.environ.get("CADENZA_FUZZ_SEED", "1"))
DEPTH = int(os.environ.get("CADENZA_FUZZ_DEPTH", "1"))
"""Multiplies the number of requests tried."""


@cache
def description():
    return shared_app().openapi()


@cache
def _schema():
    return schemathesis.openapi.from_dict(description())


@cache
def operations():
    return [
        Operation(method.upper(), path, described)
        for path, methods in description()["paths"].items()
        for method, described in methods.items()
    ]


def operation(name):
    return next(one for one in operations() if str(one) == name)


def choices(schema):
    """The plain schemas that a value may follow, with references and unions opened."""
    if "$ref" in schema:
        return choices(description()["components"]["schemas"][schema["$ref"].split("/")[-1]])
    union = schema.get("anyOf") or schema.get("oneOf")
    return [one for member in union for one in choices(member)] if union else [schema]


def as_bytes(value):
    """For a header or a form, which may hold what is not UTF-8."""
    return str(value).encode(errors="surrogatepass")


@dataclass(frozen=True)
class Operation:
    method: str
    full_path: str
    described: dict = field(repr=False)

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def path(self):
        return self.full_path.removeprefix(API)

    @property
    def collection(self):
        return self.path.split("/")[1]

    @property
    def writes(self):
        return self.method != "GET" and self.collection not in ("calc", "analyses")

    @property
    def fuzzed(self):
        """As Schemathesis knows it."""
        return _schema()[self.full_path][self.method]

    @property
    def body_schema(self):
        content = self.described.get("requestBody", {}).get("content", {})
        return next((one["schema"] for one in content.values()), None)

    def parameters(self, place):
        return [one for one in self.described.get("parameters", []) if one["in"] == place]

    def usual(self):
        """A request that makes sense in the filled plant, as `path`, `query` and `body`."""
        known = PATHS | {"id": IDS.get(self.path) or IDS.get(self.collection, 1)}
        path = {one["name"]: known[one["name"]] for one in self.parameters("path")}
        required = [one["name"] for one in self.parameters("query") if one.get("required")]
        query = {name: CODES[name][0] for name in required if name in CODES}
        if self.collection in ("oee", "availability"):
            query["asset"] = "LINE"
        request = {"path": path, "query": query | QUERIES.get(self.path, {})}
        if self.body_schema:
            needs_reason = "reason" in choices(self.body_schema)[0].get("required", ())
            request["body"] = BODIES.get(self.path, {"reason": "a slip"} if needs_reason else {})
        return request

    def send(self, client, request, token=ADMIN_TOKEN):
        bearer = {"Authorization": f"Bearer {token}"} if token else {}
        options = {"headers": request.get("headers", {}) | bearer}
        body = request.get("body")
        if self.method == "POST" and self.path in FILES and isinstance(body, dict):
            form = {name: as_bytes(value) for name, value in body.items() if name != "file"}
            options |= {"data": form, "files": {"file": FILES[self.path]}}
        elif "body" in request:
            options["content"] = json.dumps(body, default=str)
            options["headers"]["Content-Type"] = "application/json"
        query = {name: value for name, value in request["query"].items() if value is not None}
        url = self.full_path.format(**request["path"])
        return client.request(self.method, url, params=query, **options)

    def answer(self, client, request):
        """Fails on a fault of the service, or an answer that the description does not allow."""
        asked = f"{self} {request!r:.1500}"
        try:
            response = self.send(client, request)
            assert response.status_code < 500, response.text
            assert response.status_code != 401 or "secret" in request["path"], "locked itself out"
            response.request.read()  # a refused upload was never streamed
            self.fuzzed.validate_response(Response.from_httpx(response, verify=True))
        except BaseException as error:
            error.add_note(asked)
            raise
        return response
