"""Requests that are the usual one but for one value, which is as odd as its type allows."""

from tests.robustness.operations import choices
from tests.robustness.plant import CODES

_NUMBERS = (0, 5e-324, 1e-300, 1e-30, 1e-9, 1 - 1e-16, 1e9, 1e15, -1e15, 1e300)
_INSTANTS = (
    "1900-01-01T00:00:00Z",
    "1900-01-01T00:00:00+23:59",
    "1969-12-31T23:59:59.999999Z",
    "2024-01-01T00:00:00Z",
    "2024-03-31T02:30:00",
    "2199-12-31T23:59:59Z",
    "2199-12-31T23:59:59-23:59",
)
_DAYS = ("0001-01-01", "1900-01-01", "2199-12-31", "9999-12-31")
_TEXTS = ("", " ", "a\x00b", "a\r\n\x1bb\x85\u2028", "🍾" * 200, "ß" * 200, "%_\\'\"<=", "9" * 30)
_HALF_A_CHARACTER = "\ud83c"
_LAWS = (
    *({"name": "exponential", "mean": mean} for mean in (1e-30, 1e-6, 1e15)),
    *({"name": "weibull", "shape": shape, "scale": 500} for shape in (0.02, 1e3, 1e15)),
    {"name": "weibull", "shape": 2, "scale": 1e-9, "location": 1e15},
    {"name": "normal", "mean": 1e15, "sd": 1e-30},
    {"name": "normal", "mean": 1e-30, "sd": 1e15},
    {"name": "lognormal", "mu": -600, "sigma": 30},
    {"name": "lognormal", "mu": 200, "sigma": 1e-9},
    {"name": "histogram", "edges": [0, 1e-30, 1e15], "counts": [1e15, 1e-30]},
)
# As other lists write them: [1], [1.5, 2], ["a", 1e300], [-1e18, 1] and [9223372036854775807].
_CURSORS = ("WzFd", "WzEuNSwyXQ", "WyJhIiwxZTMwMF0", "Wy0xZTE4LDFd", "WzkyMjMzNzIwMzY4NTQ3NzU4MDdd")


def odd_requests(operation):
    usual = operation.usual()
    query = usual["query"]
    named = {one["name"]: one["schema"] for one in operation.parameters("query")}
    for name, schema in named.items():
        for value in _odd(name, schema, query.get(name)):
            values = value if isinstance(value, list) else [value]
            if value is not None and _HALF_A_CHARACTER not in values:  # a URL cannot hold it
                yield usual | {"query": query | {name: value}}
    if "from" in named:
        centuries = {"from": _INSTANTS[0], "to": _INSTANTS[-2]}
        as_of = {"as_of": _INSTANTS[-2]} if "as_of" in named else {}
        yield usual | {"query": query | centuries | as_of}
    if "id" in usual["path"]:
        yield usual | {"path": {"id": 2**63 - 1}}
    if operation.body_schema:
        for body in _odd("body", operation.body_schema, usual["body"]):
            yield usual | {"body": body}


def _odd(name, schema, usual):
    yield None
    yield from CODES.get(name, ())
    options = choices(schema)
    if any("Law" in option.get("title", "") and "properties" in option for option in options):
        yield from _LAWS
    for option in options:
        if "properties" in option:
            yield from _odd_fields(option["properties"], usual)
        elif option.get("type") == "array":
            yield from _odd_lists(name, option, usual)
        else:
            yield from _odd_plain(name, option)


def _odd_fields(fields, usual):
    if isinstance(usual, dict) and usual.keys() <= fields.keys():
        for name, schema in fields.items():
            yield from (usual | {name: value} for value in _odd(name, schema, usual.get(name)))


def _odd_lists(name, schema, usual):
    yield []
    first, *others = usual or [None]
    yield [first, first]
    yield from ([value, *others] for value in _odd(name, schema.get("items", {}), first))


def _odd_plain(name, schema):
    bounds = [schema[bound] for bound in ("minimum", "maximum") if bound in schema]
    match schema.get("type"), schema.get("format"):
        case _ if "enum" in schema:
            return schema["enum"]
        case "boolean", _:
            return True, False
        case "integer", _:
            return *map(int, bounds), 2**31, 2**63
        case "number", _:
            return dict.fromkeys((*bounds, *_NUMBERS))
        case "string", "date-time":
            return _INSTANTS
        case "string", "date":
            return _DAYS
        case "string", _:
            return _CURSORS if name == "cursor" else (*_TEXTS, _HALF_A_CHARACTER)
    return ()
