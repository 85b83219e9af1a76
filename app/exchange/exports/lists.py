"""Finds the API's list endpoints in its OpenAPI schema, and turns their pages into table rows."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from fastapi import FastAPI
from starlette.routing import compile_path

from app.base.errors import NotFound
from app.base.http.call import API
from app.base.messages import Message
from app.exchange.sheets.writing import Value


def list_columns(app: FastAPI) -> dict[str, list[str]]:
    """Map the path of every list, without the API's root, to the fields of its items."""
    description = app.openapi()

    def resolved(schema: dict[str, Any]) -> dict[str, Any]:
        """Return the schema that a `$ref` points to, or the schema itself if it has none."""
        name = schema.get("$ref", "").rpartition("/")[2]
        found: dict[str, Any] = description["components"]["schemas"].get(name, schema)
        return found

    lists = {}
    for path, methods in description["paths"].items():
        reply = methods.get("get", {}).get("responses", {}).get("200", {})
        schema = reply.get("content", {}).get("application/json", {}).get("schema", {})
        fields = resolved(schema).get("properties", {})
        if path.startswith(API) and "next" in fields and "items" in fields:
            item = resolved(fields["items"]["items"])
            lists[path.removeprefix(API)] = list(item.get("properties", ()))
    return lists


def columns_of(app: FastAPI, path: str) -> list[str]:
    """Return the columns of the list at a path, or refuse a path that is no list."""
    lists = list_columns(app)
    for template in sorted(lists, key=lambda template: "{" in template):
        if compile_path(template)[0].fullmatch(path):
            return lists[template]
    raise NotFound(
        Message(
            "export.not_a_list",
            "{path!r} is not a list; GET {exports} names those that are",
            path=path,
            exports=f"{API}/exports",
        )
    )


def rows_of(pages: Iterable[bytes], columns: list[str]) -> Iterator[list[Value]]:
    """Yield the header, then a row for each item of these JSON pages. Nested values become JSON."""
    yield list(columns)
    for page in pages:
        for item in json.loads(page)["items"]:
            yield [_cell(item.get(column)) for column in columns]


def _cell(value: Value | list[Any] | dict[str, Any]) -> Value:
    """Turn a field into a cell's value: a list or an object becomes JSON, or blank if empty."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else None
    return value
