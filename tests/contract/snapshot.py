"""The OpenAPI description without its prose, and with a line for each field or parameter."""

import json
from pathlib import Path

from tests.robustness.operations import description

SNAPSHOT = Path(__file__).with_name("openapi.json")

_PROSE = {"description", "discriminator", "example", "examples", "summary", "tags", "title"}
_KEYED_BY_NAME = {"properties", "schemas", "headers"}


def stored():
    return json.loads(SNAPSHOT.read_text(encoding="utf-8"))


def current():
    return contract_of(description())


def contract_of(document):
    contract = _without_prose(document)
    for methods in contract["paths"].values():
        for operation in methods.values():  # every error has the one form, under `default`
            replies = operation["responses"].items()
            operation["responses"] = {code: one for code, one in replies if code[0] not in "45"}
    info = {name: document["info"][name] for name in ("title", "version")}
    return contract | {"info": info}


def _without_prose(value, keys_are_names=False):
    if isinstance(value, list):
        return [_without_prose(one) for one in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _without_prose(inner, key in _KEYED_BY_NAME and not keys_are_names)
        for key, inner in value.items()
        if keys_are_names or key not in _PROSE
    }


def written(contract):
    return _lines(contract, 0) + "\n"


def _lines(value, depth):
    """Paths, operations, schemas and their fields each start a line; the rest stays on it."""
    margin = "\n" + " " * (depth + 1)
    if depth < 5 and value and isinstance(value, dict):
        pairs = sorted(value.items())
        lines = [f"{json.dumps(key)}:{_lines(one, _below(key, depth))}" for key, one in pairs]
        return "{" + margin + f",{margin}".join(lines) + "}"
    compact = {"sort_keys": True, "separators": (",", ":")}
    if depth < 5 and isinstance(value, list) and value[1:] and isinstance(value[0], dict):
        return "[" + margin + f",{margin}".join(json.dumps(one, **compact) for one in value) + "]"
    return json.dumps(value, **compact)


def _below(key, depth):
    return 5 if depth == 3 and key in ("requestBody", "responses") else depth + 1
