"""The figures in docs/limits.md hold, in a service process with little memory to spare."""

import json
import re
from datetime import date, timedelta
from http.client import HTTPConnection
from importlib import import_module
from random import Random

import pytest

from tests.api import WEEKDAYS, accepted, hour, refused
from tests.robustness.capped import capped_service, little_work
from tests.robustness.operations import choices, operations
from tests.robustness.plant import BODIES, COSTS, WEIBULL
from tests.robustness.stated import STATED, TESTED, at_limit

pytestmark = pytest.mark.slow

_JSON = {"Content-Type": "application/json"}
_SHIFT = {"days": WEEKDAYS, "start": "06:00", "end": "14:00"}
_UNIT = {"law": WEIBULL, "mttr_hours": 2}
_STATION = {"name": "filler", "cycle_seconds": 2, "mtbf_hours": 5, "mttr_hours": 0.1}
_CENTURIES = {"from_": "1900-01-02", "to": "2199-12-30", "as_of": "2199-12-30"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with capped_service(tmp_path_factory.mktemp("limits")) as service:
        service.api.make("/calendars", code="DAYS", timezone="Europe/Rome", shifts=[_SHIFT])
        service.api.component("RING")
        service.api.asset("LINE", "line", calendar="DAYS", in_service_since="1900-01-02")
        service.api.asset("SEAL", parent="LINE", component="RING")
        service.api.report("SEAL", "corrective", 7, 8)
        yield service


def _day(number):
    return (date(2000, 1, 1) + timedelta(days=number)).isoformat()


def _days(count, **more):
    return [{"first_day": _day(9 * one), "last_day": _day(9 * one), **more} for one in range(count)]


def _lives(count):
    """Of every kind: exact, in between, surviving and entered late."""
    random = Random(1)
    ages = [round(random.weibullvariate(1000, 2), 2) + 1 for _ in range(count)]
    return [
        {"lower": age, "upper": (age, age + 50, None)[number % 3], "entry": number % 2 * age / 2}
        for number, age in enumerate(ages)
    ]


def _report(api, headers=None, **fields):
    report = {"asset": "SEAL", "type": "inspection", "started_at": hour(9)}
    return api.post("/interventions", report | fields, headers=headers)


def _calendar(api, code, **fields):
    return api.post("/calendars", {"code": code, "timezone": "UTC", "shifts": [_SHIFT]} | fields)


def _inspection(api, **fields):
    return api.post("/calc/inspection", {"law": WEIBULL, **COSTS} | fields)


def _padded(api, size):
    content = json.dumps(BODIES["/calc/spares"]).ljust(size)
    return api.request("POST", "/calc/spares", content=content, headers=_JSON)


def _bill(api, lines):
    sheet = "code,name\n" + "".join(f"C{number},Part\n" for number in range(lines))
    api.request("POST", "/imports", files={"file": ("c.csv", sheet)}, data={"kind": "components"})
    bill = [{"component": f"C{number}"} for number in range(lines)]
    return api.post("/component-revisions", {"component": "RING", "bill": bill})


def _translating(api, count):
    mapping = {"values": {"type": {f"PM{number}": "corrective" for number in range(count)}}}
    return api.post("/import-mappings", {"name": "SAP", "mapping": mapping})


def _task(api, code, **fields):
    task = {"code": code, "title": "Grease", "asset": "SEAL", "every": {"days": 7}}
    return api.post("/tasks", task | fields)


def _checklist(api, count):
    """Send a procedure with so many steps, then a report that answers them, and return that."""
    steps = [f"Step {number}" for number in range(count)]
    procedure = {"asset": "SEAL", "kind": "task", "checklist": [{"text": text} for text in steps]}
    written = api.post("/procedures", procedure)
    answered = _report(api, answers=[{"step": text} for text in steps])
    assert written.status_code == answered.status_code, written.text
    return answered


def _bench_repair(api, faults):
    api.post("/components", {"code": "GB", "name": "Gearbox", "tracking": "serial"})
    repair = {"component": "GB", "serial": "S1", "started_at": hour(9)}
    return api.post("/part-repairs", repair | {"faults": [f"Fault {n}" for n in range(faults)]})


def _redaction(api, fields):
    """No record has so many texts, so one is named again and again."""
    erased = {"record": "intervention", "record_id": accepted(_report(api, notes="Jo"), 201)["id"]}
    return api.post("/redactions", erased | {"fields": ["notes"] * fields, "reason": "On request"})


def _with_attributes(api, conditions):
    bore = {"name": "bore", "type": "number"}
    api.post("/component-classes", {"code": "RINGS", "name": "Rings", "attributes": [bore]})
    return api.get("/components", attribute=[f"bore>{number}" for number in range(conditions)])


def _looking_ahead(api, days):
    """Ask for the forecasts and for the backtest, and return the latter."""
    forecasts, backtest = (api.get(path, within_days=days) for path in ("/forecasts", "/backtest"))
    assert forecasts.status_code == backtest.status_code, forecasts.text
    return backtest


def _indicators(api, months):
    years, month = divmod(2020 * 12 - months, 12)
    return api.get("/kpis", from_=f"{years}-{month + 1:02}-15T00:00Z", to="2019-12-15T00:00Z")


_ASKING = {
    "Body, in bytes": _padded,
    "Characters in a code": lambda api, n: api.post("/stores", {"code": "ß" * n, "name": "Van"}),
    "Characters in a name, label or reason": lambda api, n: api.post("/feeds", {"name": "ß" * n}),
    "Characters in notes": lambda api, n: _report(api, notes="🍾" * n),
    "Characters in an `Idempotency-Key`": lambda api, n: _report(api, {"Idempotency-Key": "k" * n}),
    "Size of a number": lambda api, n: _report(api, cost=n),
    "Items on a page": lambda api, n: api.get("/events", limit=n),
    "Observations, or repair times": lambda api, n: api.post(
        "/calc/fit", {"observations": _lives(n)}
    ),
    "Bins of a histogram": lambda api, n: _inspection(
        api, law={"name": "histogram", "edges": list(range(n + 1)), "counts": [1] * n}
    ),
    "Materials, measurements or pauses of a report": lambda api, n: _report(
        api, measurements=[{"name": f"play {one}", "value": 1} for one in range(n)]
    ),
    "Lines of a bill of materials": _bill,
    "Shifts of a calendar or a season": lambda api, n: _calendar(api, "A", shifts=[_SHIFT] * n),
    "Seasons of a calendar": lambda api, n: _calendar(api, "B", seasons=_days(n, shifts=[_SHIFT])),
    "Closures of a calendar": lambda api, n: _calendar(api, "C", closures=_days(n)),
    "Translated values of one field in a mapping": _translating,
    "Days in `/oee/periods` by month": lambda api, n: api.get(
        "/oee/periods", asset="LINE", by="month", from_=f"{_day(-n)}T00:00Z", to="2000-01-01T00:00Z"
    ),
    "Days that a calendar feed looks ahead": lambda api, n: api.post(
        "/feeds", {"name": "Far", "horizon_days": n}
    ),
    "Days of lead time in `/spare-levels`": lambda api, n: api.get(
        "/spare-levels", component="RING", lead_time_days=n
    ),
    "Inspections in a schedule": lambda api, n: _inspection(api, count=n),
    "Steps of a checklist, or answers of a report": _checklist,
    "Faults of a bench repair": _bench_repair,
    "Materials of a task": lambda api, n: _task(api, "A", materials=[{"component": "RING"}] * n),
    "Days of a task's lead time": lambda api, n: _task(api, "B", lead_time_days=n),
    "Years of a task's interval": lambda api, n: _task(api, "C", every={"months": 12 * n}),
    "Operating hours of a task's interval": lambda api, n: _task(
        api, "D", every={"operating_hours": n}
    ),
    "Hours of a task's estimate": lambda api, n: _task(api, "E", estimated_hours=n),
    "Trades of a crew": lambda api, n: api.post(
        "/crews", {"code": "ALL", "calendar": "DAYS", "trades": [f"T{i}" for i in range(n)]}
    ),
    "Fields of a redaction": _redaction,
    "Days that `/forecasts` and `/backtest` look ahead": _looking_ahead,
    "Days after a repair in `/repeat-repairs`": lambda api, n: api.get(
        "/repeat-repairs", within_days=n
    ),
    "Months in `/kpis` (key performance indicators)": _indicators,
    "Conditions on `attribute` in `GET /components`": _with_attributes,
    "Cut-offs of a backtest": lambda api, n: api.get("/backtest", cutoffs=n),
    "A backtest's `cost_ratio`": lambda api, n: api.get("/backtest", cost_ratio=n),
}


def test_every_stated_figure_has_a_test():
    import_module("tests.robustness.test_limits_on_records")
    import_module("tests.web.test_limits_on_pages")
    assert STATED.keys() == _ASKING.keys() | TESTED


@pytest.mark.parametrize("what", _ASKING)
def test_input_at_a_limit_is_answered_and_input_past_it_refused(service, what):
    with little_work(service):
        past = _ASKING[what](service.api, STATED[what] + 1)
    refused(past, 413 if what == "Body, in bytes" else 422)
    at = _ASKING[what](service.api, STATED[what])
    assert at.is_success, at.text


@at_limit("URL and headers, in bytes")
@pytest.mark.parametrize(("over", "status"), [(0, 200), (1, 431)])
def test_the_url_and_headers_are_bounded_without_a_token(service, most, over, status):
    bare = "GET /healthz HTTP/1.1\r\nHost: cadenza\r\nPadding: \r\n\r\n"
    connection = HTTPConnection(service.address.removeprefix("http://"))
    connection.putrequest("GET", "/healthz", skip_host=True, skip_accept_encoding=True)
    connection.putheader("Host", "cadenza")
    connection.putheader("Padding", "x" * (most - len(bare) + over))
    connection.endheaders()
    assert connection.getresponse().status == status
    connection.close()


@at_limit("Levels of JSON")
@pytest.mark.parametrize("over", [0, 1, 500_000])
def test_nesting_is_bounded_and_brackets_in_text_do_not_count(service, most, over):
    inner = most + over - 1
    text = json.dumps('\\"' + "[{" * 200 + "\\")
    content = f'{{"notes": {text}, "pauses": {"[" * inner}{"]" * inner}}}'
    with little_work(service):
        response = service.api.request("POST", "/interventions", content=content, headers=_JSON)
    assert ("nested more than" in refused(response, 422)) == bool(over)


def test_a_positive_number_stays_clear_of_zero(service):
    plan = {"asset": "SEAL", **COSTS, "max_interval_hours": 5e-324}
    refused(service.api.post("/plans", plan), 422, "max_interval_hours", "at least 1e-30")
    service.api.make("/stop-rules", asset="LINE", longest_stop_hours=1e-30)


@at_limit("Units of a spare that one lead time may need")
def test_the_demand_for_a_spare_is_bounded(service, most):
    asked = {"lead_time_days": 1, "service_level": 0.99}
    with little_work(service):
        refused(service.api.post("/calc/spares", asked | {"demand_per_day": most}), 422, "demand")
    answer = service.api.ask("/calc/spares", **asked, demand_per_day=0.98 * most)
    assert 0.98 * most < answer["reorder_point"] < most


def _nested(levels):
    return {"series": [_nested(levels - 1)]} if levels > 1 else _UNIT


def _study(hours, replications):
    return {"stations": [_STATION], "hours": hours, "replications": replications}


def _producers(count):
    """Every choice of them has a capacity of its own."""
    units = [{"capacity": 2**number, "availability": 0.9} for number in range(count)]
    return {"units": units, "demand": 2**count}


def _curve(times):
    return {"block": {"series": [_UNIT] * 5}, "curve_hours": list(range(1, times + 1))}


@pytest.mark.parametrize(
    ("path", "inside", "past"),
    [
        ("line", _study(10_000, 1000), _study(1_000_000, 1000)),
        ("system", {"block": _nested(32), "hours": 9}, {"block": _nested(33)}),
        ("system", *({"block": {"series": [_UNIT] * n}, "hours": 9} for n in (999, 1000))),
        ("system", *({"block": {"standby": [_UNIT] * n}, "hours": 9} for n in (40, 41))),
        ("system", _curve(800), _curve(801)),
        ("capacity", _producers(17), _producers(45)),
        ("inspection", *({"observations": _lives(n), **COSTS} for n in (20_000, 20_001))),
    ],
    ids=["stops", "levels", "blocks", "standby", "curve", "capacities", "lives"],
)
def test_the_heaviest_calculations_are_answered_and_heavier_refused(service, path, inside, past):
    with little_work(service):
        refused(service.api.post(f"/calc/{path}", past), 422)
    accepted(service.api.post(f"/calc/{path}", inside))


@pytest.mark.parametrize("path", ["/availability", "/availability/losses", "/oee", "/clock"])
def test_the_longest_window_is_answered(service, path):
    accepted(service.api.get(path, asset="LINE", **_CENTURIES))
    refused(service.api.get(path, asset="LINE", to="2200-01-01"), 422, "to", "2199")


@pytest.mark.parametrize("path", ["/availability/months", "/oee/periods"])
def test_a_list_of_periods_over_centuries_is_refused(service, path):
    with little_work(service):
        refused(service.api.get(path, asset="LINE", **_CENTURIES), 422, "from", "ask in parts")


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/assets", {f"{number:x}": 0 for number in range(200_000)}),
        ("/calc/fit", {"observations": [{}] * 600_000}),
        ("/calc/fit", {"observations": [dict.fromkeys("abcdefghijklmnop", 0)] * 20_000}),
        ("/calc/oee", {"stations": [{"commissioning": {"stops": [{}] * 6000}}] * 100}),
        ("/stops/batch", {"items": [0] * 1_000_000}),
    ],
    ids=["fields", "items", "fields of items", "items of items", "numbers"],
)
def test_a_body_made_of_faults_is_refused(service, path, body):
    content = json.dumps(body, separators=(",", ":"))
    with little_work(service):
        refused(service.api.request("POST", path, content=content, headers=_JSON), 422)


_BOUNDS = {
    "array": {"maxItems"},
    "integer": {"maximum"},
    "number": {"maximum", "exclusiveMaximum"},
    "object": {"properties", "maxProperties"},
    "string": {"maxLength", "format", "contentMediaType"},
}


def _unbounded(where, schema, seen):
    for option in choices(schema):
        if id(option) in seen or option.keys() & {"enum", "const"}:
            continue
        seen[id(option)] = option
        fixed_pattern = not re.search(r"[*+]", option.get("pattern", "*"))
        if (bounds := _BOUNDS.get(option.get("type"))) and not (
            option.keys() & bounds or fixed_pattern
        ):
            yield where
        inner = option.get("properties", {}) | option.get("patternProperties", {})
        inner |= {key: option.get(key) for key in ("items", "additionalProperties")}
        for name, one in inner.items():
            if isinstance(one, dict):
                yield from _unbounded(f"{where} {name}", one, seen)


def test_every_list_text_and_number_that_a_caller_sends_has_a_bound():
    seen = {}
    inputs = {f"{one} body": one.body_schema for one in operations() if one.body_schema}
    for operation in operations():
        inputs |= {
            f"{operation} {it['name']}": it["schema"] for it in operation.parameters("query")
        }
    assert [one for where, it in inputs.items() for one in _unbounded(where, it, seen)] == []
