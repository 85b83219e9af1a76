"""What a caller written against one OpenAPI description would trip over in another.

Whatever the old one let a caller send must still be taken, and whatever the new one may answer
must have been possible before. New fields and new values of an enumeration count as additions.
"""

import math

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")

_OPENED = {"raise_work_request": "viewer"}


def breaking_changes(old, new):
    comparison = _Comparison(old, new)
    return [
        f"{method.upper()} {path}: {change}"
        for path, methods in old["paths"].items()
        for method, before in methods.items()
        for change in comparison.operation(before, new["paths"].get(path, {}).get(method))
    ]


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old, new
        self._compared = {}

    def operation(self, before, after):
        if after is None:
            yield "was removed"
            return
        if before["operationId"] != after["operationId"]:
            yield f"lost its operation id {before['operationId']}"
        # A lower role breaks no caller, but opens what was closed, so it must be meant.
        if after.get("x-role") not in (
            before.get("x-role"),
            _OPENED.get(before["operationId"], ""),
        ):
            yield f"now needs the role {after.get('x-role')}"
        yield from self._fields("request", _inputs(before), _inputs(after), sent=True)
        for status, reply in before["responses"].items():
            outputs = _outputs(reply), _outputs(after["responses"].get(status, {}))
            yield from self._fields(f"reply {status}", *outputs, sent=False)

    def _fields(self, where, before, after, sent):
        fields = after.get("properties", {})
        was_required, is_required = (set(one.get("required", ())) for one in (before, after))
        for name, schema in before.get("properties", {}).items():
            if name in fields:
                yield from self._value(f"{where}.{name}", schema, fields[name], sent)
            else:
                yield f"{where}.{name} was removed"
        if sent:
            yield from (f"{where}.{one} is now required" for one in is_required - was_required)
        else:
            loosened = (was_required - is_required) & fields.keys()
            yield from (f"{where}.{one} is now optional" for one in loosened)

    def _value(self, where, before, after, sent):
        if (pair := (id(before), id(after), sent)) in self._compared:
            return  # once each, which also ends a recursion
        self._compared[pair] = before, after  # held, so that no other object takes their ids
        if sent and "default" in before and before["default"] != after.get("default"):
            yield f"{where} has another default"
        olds, news = _by_kind(self._old, before), _by_kind(self._new, after)
        if sent and "number" in news and "integer" not in news:
            news["integer"] = news["number"]
        wider, narrower = (news, olds) if sent else (olds, news)
        for kind in () if "anything" in wider else narrower.keys() - wider.keys():
            yield f"{where} {'no longer takes' if sent else 'may now be'} {kind}"
        for kind in olds.keys() & news.keys():
            yield from self._plain(where, olds[kind], news[kind], sent)

    def _plain(self, where, before, after, sent):
        if sent:
            yield from (f"{where} was narrowed by {rule}" for rule in _tighter(before, after))
        elif "format" in before and before["format"] != after.get("format"):
            yield f"{where} is no longer a {before['format']}"
        if "enum" in after:
            lost = [one for one in before.get("enum", ()) if one not in after["enum"]]
            yield from (f"{where} lost the value {one}" for one in lost)
        yield from self._fields(where, before, after, sent)
        for key in ("items", "additionalProperties", "propertyNames"):
            inner = [one[key] if isinstance(one.get(key), dict) else {} for one in (before, after)]
            if any(inner):
                yield from self._value(f"{where}[]", *inner, sent)


def _tighter(before, after):
    for rule in _FLOORS:
        if after.get(rule, -math.inf) > before.get(rule, -math.inf):
            yield rule
    for rule in _CEILINGS:
        if after.get(rule, math.inf) < before.get(rule, math.inf):
            yield rule
    for rule in ("pattern", "format", "multipleOf", "uniqueItems"):
        if rule in after and after[rule] != before.get(rule):
            yield rule
    if "enum" in after and "enum" not in before:
        yield "enum"
    if after.get("additionalProperties") is False is not before.get("additionalProperties"):
        yield "additionalProperties"


def _by_kind(document, schema):
    """The members of a union by their type, and objects also by their tag or their fields."""
    members = _members(document, schema)
    several = sum(one.get("type") == "object" for one in members) > 1
    kinds = {}
    for member in members:
        kind = member.get("type", "anything")
        tags = [one["const"] for one in member.get("properties", {}).values() if "const" in one]
        if kind == "object" and (tags or several):
            kind = f"object {' '.join(map(str, tags or sorted(member.get('required', ()))))}"
        kinds[kind] = member | ({"enum": [member["const"]]} if "const" in member else {})
    return kinds


def _members(document, schema):
    if "$ref" in schema:
        return _members(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    union = schema.get("anyOf") or schema.get("oneOf")
    return [one for member in union for one in _members(document, member)] if union else [schema]


def _inputs(operation):
    """The parameters and the body, as the fields of one object."""
    body = operation.get("requestBody", {})
    parameters = {f"{one['in']}.{one['name']}": one for one in operation.get("parameters", ())}
    parts = parameters | {kind: body | one for kind, one in body.get("content", {}).items()}
    required = [name for name, part in parts.items() if part.get("required")]
    return {"properties": _schemas(parts), "required": required}


def _outputs(reply):
    return {"properties": _schemas(reply.get("content", {}) | reply.get("headers", {}))}


def _schemas(parts):
    return {name: part.get("schema", {}) for name, part in parts.items()}
