"""Requests that Schemathesis draws from the description, turned towards the filled plant."""

import json
from functools import cache
from unittest.mock import patch
from urllib.parse import quote

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.internal.conjecture import providers
from schemathesis import GenerationMode
from schemathesis.core import NOT_SET

from tests.api import hour
from tests.robustness.operations import DEPTH, SEED, as_bytes, operation, operations
from tests.robustness.plant import CODES

_INSTANTS = ("from", "to", "at", "until", "since", "as_of")


def drawn_requests(operation, random):
    """Each case as drawn, and the usual request with a few of its fields, which gets further."""
    usual = operation.usual()
    for case in _cases(_first_with_input(_input_of(operation))):
        drawn = _request(case, usual, random)
        yield drawn
        for place in ("query", "body"):
            if isinstance(fields := drawn.get(place), dict) and fields:
                few = random.sample(sorted(fields), min(len(fields), 2))
                yield usual | {place: usual[place] | {name: fields[name] for name in few}}


def _input_of(operation):
    return json.dumps([operation.described.get("parameters"), operation.body_schema])


@cache
def _first_with_input(described):
    return next(str(operation) for operation in operations() if _input_of(operation) == described)


@cache
def _cases(name):
    """Drawing costs more than answering, so both engines and all like inputs get the same cases."""
    takes_much = operation(name).body_schema and not name.endswith("/void")
    valid = _draw(name, GenerationMode.POSITIVE, (3 if takes_much else 1) * DEPTH)
    return valid + (_draw(name, GenerationMode.NEGATIVE, DEPTH) if takes_much else [])


def _draw(name, mode, count):
    cases = []

    @seed(f"{SEED} {name}")
    @settings(
        max_examples=count + 1,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(operation(name).fuzzed.as_strategy(mode))
    def draw(case):
        cases.append(case)

    # Hypothesis mixes in the literals of every module imported, which differ from run to run.
    providers.CONSTANTS_CACHE.cache.clear()
    with patch.object(providers, "_get_local_constants", providers.Constants):
        draw()
    return cases[-count:]  # the first is the simplest, whatever the seed


def _request(case, usual, random):
    request = {"path": usual["path"], "query": _grounded(dict(case.query or {}), random)}
    if case.body is not NOT_SET:
        request["body"] = _grounded(case.body, random)
    if random.random() < 0.2:
        request["headers"] = {name: as_bytes(one) for name, one in (case.headers or {}).items()}
    if case.path_parameters and case.path_parameters.get("id") != 1 and random.random() < 0.2:
        request["path"] = {name: quote(str(one), "") for name, one in case.path_parameters.items()}
    return request


def _grounded(value, random, name=""):
    """Most codes and instants become ones that the plant knows."""
    if isinstance(value, dict):
        return {key: _grounded(inner, random, key) for key, inner in value.items()}
    if isinstance(value, list):
        return [_grounded(inner, random, name) for inner in value]
    if value is None or random.random() < 0.15:
        return value
    if name in CODES:
        return random.choice(CODES[name])
    is_instant = name in _INSTANTS or name.endswith(("_at", "_since"))
    return hour(random.randrange(4000)) if is_instant and str(value)[:4].isdigit() else value
