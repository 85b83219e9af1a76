"""The API keeps every promise in the committed snapshot, and the check notices a broken one."""

import json

import pytest

from tests.contract.changes import breaking_changes
from tests.contract.snapshot import SNAPSHOT, current, stored, written

_GONE = object()
_TEXT = {"type": "string"}
_LIST = "paths /api/v1/interventions get"
_QUERY = {"in": "query", "name": "shift", "schema": _TEXT}


def _fields(schema):
    return f"components schemas {schema} properties"


def _changes_after(place, value):
    """`place` is a path of keys into the snapshot; `value` replaces what is there, or maps it."""
    changed = parent = stored()
    *keys, last = place.split()
    for key in keys:
        parent = parent[key]
    if value is _GONE:
        del parent[last]
    else:
        parent[last] = value(parent[last]) if callable(value) else value
    return breaking_changes(stored(), changed)


def test_the_api_keeps_the_promises_of_the_snapshot():
    assert breaking_changes(stored(), current()) == []


def test_writing_the_snapshot_loses_nothing_and_repeats_itself():
    assert json.loads(written(current())) == current()
    assert written(stored()) == SNAPSHOT.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("paths /api/v1/due", _GONE, "GET /api/v1/due: was removed"),
        (_LIST, _GONE, "GET /api/v1/interventions: was removed"),
        (f"{_LIST} operationId", "list_reports", "lost its operation id"),
        (f"{_LIST} x-role", "planner", "now needs the role planner"),
        ("paths /api/v1/plans post x-role", "technician", "now needs the role technician"),
        (f"{_LIST} parameters", lambda old: old[1:], "query.type was removed"),
        (f"{_LIST} parameters", lambda old: [*old, _QUERY | {"required": True}], "now required"),
        (f"{_LIST} responses 200", _GONE, "reply 200.application/json was removed"),
        ("paths /api/v1/plans post responses 201 headers ETag", _GONE, "ETag was removed"),
        (f"{_fields('PlanIn')} method", _GONE, "method was removed"),
        (f"{_fields('PlanIn')} method enum", lambda old: old[:-1], "lost the value periodic"),
        (f"{_fields('PlanIn')} method default", "periodic", "another default"),
        (f"{_fields('PlanIn')} asset maxLength", 20, "narrowed by maxLength"),
        (f"{_fields('PlanIn')} asset pattern", "^[A-Z]+$", "narrowed by pattern"),
        (f"{_fields('PlanIn')} asset enum", ["P1"], "narrowed by enum"),
        (f"{_fields('PlanIn')} asset type", "integer", "no longer takes string"),
        (f"{_fields('PlanIn')} law anyOf", lambda old: old[:-1], "no longer takes null"),
        ("components schemas PlanIn required", lambda old: [*old, "law"], "law is now required"),
        (f"{_fields('WeibullLaw')} shape minimum", 1, "shape was narrowed by minimum"),
        (f"{_fields('WeibullLaw')} name const", "w", "no longer takes object weibull"),
        (f"{_fields('Shift')} days items enum", lambda old: old[:5], "lost the value sun"),
        (f"{_fields('BlockIn')} switch", _GONE, "switch was removed"),
        (f"{_fields('FitIn')} observations maxItems", 10, "narrowed by maxItems"),
        (f"{_fields('AssetOut')} name", _GONE, "name was removed"),
        (f"{_fields('AssetOut')} id type", "string", "id may now be string"),
        (f"{_fields('AssetOut')} id type", "number", "id may now be number"),
        (f"{_fields('AssetOut')} id", lambda old: {"anyOf": [old, {"type": "null"}]}, "be null"),
        (f"{_fields('AssetOut')} kind enum", lambda old: old[1:], "lost the value site"),
        ("components schemas AssetOut required", lambda old: old[1:], "is now optional"),
        (f"{_fields('InterventionOut')} started_at format", _GONE, "no longer a date-time"),
        (f"{_fields('Problem')} detail", _GONE, "detail was removed"),
    ],
)
def test_a_breaking_change_is_named(place, value, words):
    assert words in "\n".join(_changes_after(place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /api/v1/shifts", {"get": {"operationId": "list_shifts", "responses": {}}}),
        (f"{_LIST} parameters", lambda old: [_QUERY, *old]),
        (f"{_fields('PlanIn')} notes", _TEXT),
        (f"{_fields('PlanIn')} method enum", lambda old: [*old, "weekly"]),
        (f"{_fields('PlanIn')} asset maxLength", 999),
        (f"{_fields('PlanIn')} asset", lambda old: {"anyOf": [old, {"type": "null"}]}),
        ("components schemas PlanIn required", []),
        (f"{_fields('AssetOut')} colour", _TEXT),
        (f"{_fields('AssetOut')} kind enum", lambda old: [*old, "cell"]),
        (f"{_fields('AssetOut')} parent anyOf", lambda old: old[:-1]),
    ],
)
def test_an_addition_passes(place, value):
    assert _changes_after(place, value) == []
