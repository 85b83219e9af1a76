"""A small plant with every kind of record, and a request that it accepts for every operation."""

import re
from importlib import import_module
from pathlib import Path

from app.base.http.examples import EXAMPLES
from tests.api import WEEKDAYS, accepted, hour

WEIBULL = {"name": "weibull", "shape": 2.5, "scale": 4000}
COSTS = {"inspection_cost": 120, "undetected_cost_per_hour": 15}
_SHIFTS = [{"days": WEEKDAYS, "start": "06:00", "end": "22:00"}]
_WEEK = {"first_day": "2024-08-12", "last_day": "2024-08-18"}
_STOP = {"asset": "FILLER", "started_at": hour(8), "ended_at": hour(9), "category": "machine"}
_COUNT = {"asset": "LINE", "started_at": hour(6), "ended_at": hour(14), "good": 9000, "scrap": 20}
_REVISION = {"component": "GB", "bill": [{"component": "RING"}]}
_STATIONS = EXAMPLES["/calc/line"]["stations"]
_STUDY = {"hours": 20, "replications": 2}
_POLICY = {"preventive_cost": 900, "failure_cost": 6000, "warning_hours": 300}
_COST_PARTS = {"materials": 120, "lost_efficiency": 0.1, "seasons": [{"margin_per_hour": 150}]}
_PLAY = {"warning_limit": 2, "failure_limit": 3}
_REPORTS = b"asset,type,started_at\nSEAL,inspection,2024-02-01\nNOWHERE,inspection,2024-02-02\n"

FILES = {"/imports": ("reports.csv", _REPORTS), "/documents": ("manual.pdf", b"%PDF-1.7")}

CODES = {
    "asset": ["GEARBOX", "SEAL", "FILLER", "CAPPER", "LINE", "SITE"],
    "parent": ["FILLER", "LINE", "SITE"],
    "component": ["GB", "RING", "OIL"],
    "repaired_variant_of": ["GB"],
    "component_class": ["DRIVES"],
    "calendar": ["DAYS"],
    "store": ["MAIN", "CAGE"],
    "to_store": ["CAGE"],
    "account": ["T-014"],
    "serial": ["SN-1", "SN-2"],
    "timezone": ["Europe/Rome", "Pacific/Apia", "America/Sao_Paulo"],
    "part": [1, 2],
    "assembly": [1, 2],
    "intervention": [1, 2],
    "order": [1],
}
"""For each field that names a record, some that exist. The first is the usual one."""


def _asset(code, kind, parent=None, **fields):
    place = {"parent": parent, "in_service_since": hour(0)}
    return "/assets", {"code": code, "name": code.title(), "kind": kind, **place, **fields}


def _report(asset, kind, start, **fields):
    times = {"started_at": hour(start), "ended_at": hour(start + 2)}
    return "/interventions", {"asset": asset, "type": kind, **times, **fields}


def _receipt(component, quantity):
    movement = {"action": "receipt", "component": component, "quantity": quantity}
    return "/stock-movements", {**movement, "moved_at": hour(1)}


_RECORDS = [
    ("/accounts", {"code": "T-014", "role": "technician"}),
    ("/tokens", {"account": "T-014"}),
    ("/calendars", {"code": "DAYS", "timezone": "Europe/Rome", "shifts": _SHIFTS}),
    ("/stores", {"code": "MAIN", "name": "Main store", "is_default": True}),
    ("/stores", {"code": "CAGE", "name": "Cage"}),
    ("/component-classes", {"code": "DRIVES", "name": "Drives"}),
    ("/components", {"code": "GB", "name": "Gearbox", "tracking": "serial", "unit_cost": 900}),
    ("/components", {"code": "RING", "name": "Seal ring", "unit_cost": 4}),
    ("/components", {"code": "OIL", "name": "Oil", "tracking": "consumable"}),
    ("/component-revisions", _REVISION | {"released_at": hour(0)}),
    ("/code-patterns", {"sourcing": "made", "pattern": "M-####"}),
    ("/vendor-parts", {"component": "GB", "maker": "Acme", "model": "G40"}),
    ("/certificates", {"component": "GB", "kind": "ATEX"}),
    _asset("SITE", "site", calendar="DAYS"),
    _asset("LINE", "line", "SITE"),
    _asset("FILLER", "machine", "LINE"),
    _asset("CAPPER", "machine", "LINE"),
    _asset("GEARBOX", "position", "FILLER", component="GB"),
    _asset("SEAL", "position", "CAPPER", component="RING"),
    _asset("SPARE", "position", "CAPPER", component="RING", hidden_failures=True),
    ("/ratings", {"asset": "FILLER", "ideal_cycle_seconds": 2, "buffer_after": 50}),
    ("/ratings", {"asset": "CAPPER", "ideal_cycle_seconds": 1.8}),
    ("/ratings", {"asset": "LINE", "ideal_cycle_seconds": 2}),
    ("/certificate-requirements", {"asset": "LINE", "kind": "ATEX"}),
    ("/procedures", {"asset": "GEARBOX", "steps": ["Listen"]}),
    ("/parts", {"component": "GB", "serial": "SN-1"}),
    ("/parts", {"component": "GB", "serial": "SN-2"}),
    _receipt("OIL", 20),
    _receipt("RING", 5),
    ("/stock-orders", {"component": "OIL", "quantity": 10, "ordered_at": hour(2)}),
    ("/stocking-rules", {"component": "RING", "lead_time_days": 14}),
    ("/stocking-rules", {"component": "GB", "lead_time_days": 90}),
    _report("SEAL", "corrective", 511, materials=[{"component": "RING"}]),
    _report("SEAL", "corrective", 1855, cost=80),
    _report("GEARBOX", "corrective", 847, installed_part={"component": "GB", "serial": "SN-1"}),
    *(
        _report("GEARBOX", "inspection", at, measurements=[{"name": "play", "value": at / 1000}])
        for at in (1015, 1351, 1687)
    ),
    ("/failures", {"asset": "SEAL", "occurred_at": hour(510), "mode": "leak"}),
    ("/readings", {"asset": "FILLER", "read_at": hour(500), "hours": 200}),
    ("/readings", {"asset": "FILLER", "read_at": hour(2000), "hours": 800}),
    ("/part-movements", {"part": 2, "moved_at": hour(100), "to": "workshop"}),
    ("/part-revisions", {"part": 2, "revised_at": hour(110), "component_revision": "A"}),
    ("/stops", _STOP),
    ("/production-counts", _COUNT),
    ("/plans", {"asset": "GEARBOX", **COSTS, **_POLICY, "law": WEIBULL, "stop_cost": 100}),
    ("/plans", {"asset": "SEAL", "costs": _COST_PARTS, "current_interval_hours": 200}),
    ("/failure-modes", {"component": "GB", "mode": "seized", "severity": 8, "detection": 4}),
    ("/failure-modes", {"component": "RING", "mode": "leak", "severity": 3, "detection": 2}),
    ("/measurement-limits", {"component": "GB", "name": "play", **_PLAY}),
    ("/stop-rules", {"asset": "LINE", "stop_cost": 100, "longest_stop_hours": 4}),
    ("/planned-stops", {"asset": "LINE", "started_at": hour(4000), "ended_at": hour(4004)}),
    ("/work-requests", {"asset": "SEAL", "raised_at": hour(3000)}),
    *[("/work-requests", {"asset": asset}) for asset in ("FILLER", "CAPPER", "SPARE")],
    ("/components", {"code": "UNUSED", "name": "Unused"}),
    ("/component-revisions", {"component": "OIL"}),
    ("/parts", {"component": "GB", "serial": "UNUSED"}),
    ("/calendars", {"code": "UNUSED", "timezone": "UTC", "shifts": _SHIFTS}),
    _asset("UNUSED", "area"),
    ("/import-mappings", {"name": "Plain", "mapping": {}}),
]

BODIES = {
    **dict(_RECORDS),
    **{path: body for path, body in EXAMPLES.items() if path.startswith("/calc/")},
    "/accounts": {"code": "T-015", "role": "technician"},
    "/calendars": {
        "code": "SEASONAL",
        "timezone": "Europe/Rome",
        "shifts": _SHIFTS,
        "seasons": [{**_WEEK, "shifts": _SHIFTS}],
        "closures": [_WEEK],
    },
    "/component-revisions": _REVISION,
    "/stores": {"code": "VAN", "name": "Van"},
    "/component-classes": {"code": "SEALS", "name": "Seals"},
    "/components": {"code": "BELT", "name": "Belt"},
    "/code-patterns": {"sourcing": "made", "pattern": "N-####"},
    "/vendor-parts": {"component": "GB", "maker": "Acme", "model": "G41"},
    "/assets": _asset("BELT", "position", "FILLER", component="RING")[1],
    "/ratings": {"asset": "SITE", "ideal_cycle_seconds": 2},
    "/certificate-requirements": {"asset": "LINE", "kind": "food contact"},
    "/procedures": {"asset": "SEAL", "steps": ["Look"], "materials": [{"component": "OIL"}]},
    "/parts": {"component": "GB", "serial": "SN-3"},
    "/stocking-rules": {"component": "OIL", "lead_time_days": 14},
    "/interventions": _report(
        "SEAL",
        "corrective",
        2527,
        materials=[{"component": "RING", "quantity": 1}],
        measurements=[{"name": "play", "value": 1}],
        pauses=[{"started_at": hour(2527.5), "ended_at": hour(2528)}],
    )[1],
    "/failures": {"asset": "SEAL", "occurred_at": hour(2600)},
    "/readings": {"asset": "FILLER", "read_at": hour(3000), "hours": 1200},
    "/part-movements": {"part": 2, "moved_at": hour(200), "to": "store"},
    "/part-revisions": {"part": 1, "revised_at": hour(120), "component_revision": "A"},
    "/stops/batch": {"items": [_STOP]},
    "/production-counts": _COUNT | {"started_at": hour(30), "ended_at": hour(38)},
    "/production-counts/batch": {
        "items": [_COUNT | {"started_at": hour(54), "ended_at": hour(62)}]
    },
    "/plans": {"asset": "SPARE", **COSTS},
    "/failure-modes": {"component": "GB", "mode": "worn", "severity": 5, "detection": 5},
    "/measurement-limits": {"asset": "GEARBOX", "name": "play", **_PLAY},
    "/stop-rules": {"asset": "FILLER", "stop_cost": 50},
    "/planned-stops": {"asset": "LINE", "started_at": hour(4100), "ended_at": hour(4104)},
    "/import-mappings": {"name": "Other", "mapping": {"timezone": "Europe/Rome"}},
    "/import-mappings/{id}": {"mapping": {"strict": True}},
    "/webhooks": {"url": "set to the test's receiver", "topics": ["change"]},
    "/feeds": {"name": "Stores"},
    "/documents": {"asset": "GEARBOX"},
    "/imports": {"kind": "interventions"},
    "/calc/line": {"stations": _STATIONS, **_STUDY},
    "/calc/buffers": {"stations": _STATIONS, **_STUDY, "total_buffer": 10, "search_steps": 1},
    "/calc/line-comparison": {
        "configurations": [{"name": name, "stations": _STATIONS} for name in "AB"],
        **_STUDY,
    },
    "/calc/oee": {
        "stations": [{"name": "filler", "cycle_seconds": 2, "mtbf_hours": 6, "mttr_hours": 0.2}]
    },
    "/calc/review": {"law": WEIBULL, **COSTS, "current_interval_hours": 200},
    "/calc/costs": {"law": WEIBULL, "costs": _COST_PARTS},
    "/calc/policies": {"law": WEIBULL, **_POLICY, "inspection_cost": 120},
    "/calc/life-table": {"law": {"name": "histogram", "edges": [0, 50, 90], "counts": [1, 4]}},
    "/calc/availability": {"mtbf_hours": 90, "mtbm_hours": 50, "repairs": 4, "repair_hours": 2},
    "/calc/repair-time": {"repair_hours": [1, 2, 5], "within_hours": [3]},
    "/calc/capacity": {
        "units": [{"capacity": 60, "availability": 0.9}] * 2,
        "demand": 100,
        "extra": {"price": 5000, "margin_per_unit": 0.1},
    },
    "/calc/spare-variants": {
        **EXAMPLES["/calc/spares"],
        "variants": [{"name": "left", "share": 2}, {"name": "right", "share": 1}],
    },
    "/analyses/oee": {"asset": "LINE", "overrides": [{"asset": "FILLER"}]},
    "/analyses/line": {"asset": "LINE", **_STUDY, "overrides": [{"asset": "FILLER"}]},
    "/analyses/buffers": {"asset": "LINE", **_STUDY, "total_buffer": 10, "search_steps": 1},
    "/analyses/line-comparison": {
        "asset": "LINE",
        **_STUDY,
        "alternatives": [{"name": "B", "overrides": [{"asset": "FILLER", "buffer_after": 5}]}],
    },
    "/analyses/system": {"asset": "LINE", "hours": 100, "overrides": [{"asset": "FILLER"}]},
    "/analyses/repair-time": {"asset": "LINE", "within_hours": [3]},
    "/analyses/capacity": {"asset": "LINE", "demand": 1500},
}
"""By path: a body that the filled plant accepts."""

QUERIES = {
    "/estimates": {"asset": "SEAL"},
    "/lives": {"asset": "SEAL"},
    "/rounds": {"asset": "LINE", "as_of": hour(3900)},
    "/scan": {"code": "SN-1"},
}
"""By path, where more is needed than the usual record for each required parameter."""

IDS = {
    "accounts": 2,  # never the caller's own
    "tokens": 2,
    "assets": 5,
    "part-movements": 2,
    "/assets/{id}/void": 8,
    "/calendars/{id}/void": 2,
    "/components/{id}/void": 4,
    "/component-revisions/{id}/void": 2,
    "/parts/{id}/void": 3,
    "/stores/{id}/void": 2,
    "/work-requests/{id}/release": 2,
    "/work-requests/{id}/pause": 3,
    "/work-requests/{id}/resume": 4,
}
"""By path or by collection, where the usual record is not the first."""

PATHS = {"path": "interventions", "secret": "unknown"}
"""The other parameters in paths. `fill` sets the secret of the feed."""

# Each module in `samples` may add to the tables above, and has its `fill` run on the plant below.
_SAMPLES = [
    import_module(f"tests.robustness.samples.{path.stem}")
    for path in sorted(Path(__file__).parent.glob("samples/*.py"))
]
for _sample in _SAMPLES:
    for _name in ("BODIES", "CODES", "FILES", "IDS", "PATHS", "QUERIES"):
        globals()[_name].update(getattr(_sample, _name, {}))


def fill(api):
    for path, body in [*_RECORDS, ("/webhooks", BODIES["/webhooks"])]:
        api.make(path, **body)
    for step in ("2/claim", "3/start", "4/start", "4/pause"):
        api.ask(f"/work-requests/{step}")
    PATHS["secret"] = re.search(r"(\w[\w-]+)\.ics", api.make("/feeds", name="Planning")["url"])[1]
    for path in ("/imports", "/documents"):
        accepted(api.request("POST", path, files={"file": FILES[path]}, data=BODIES[path]), 201)
    for sample in _SAMPLES:
        if hasattr(sample, "fill"):
            sample.fill(api)
