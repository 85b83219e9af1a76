"""An example body for the main routes. Posted in this order to an empty plant, all succeed."""

from typing import Any

_WEIBULL = {"name": "weibull", "shape": 2.5, "scale": 4000}
_COSTS = {"inspection_cost": 120, "undetected_cost_per_hour": 15}
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]

EXAMPLES: dict[str, dict[str, Any]] = {
    "/calendars": {
        "code": "TWO-SHIFTS",
        "timezone": "Europe/Rome",
        "shifts": [
            {"days": _WEEKDAYS, "start": "06:00", "end": "14:00"},
            {"days": _WEEKDAYS, "start": "14:00", "end": "22:00"},
        ],
        "closures": [{"first_day": "2025-08-11", "last_day": "2025-08-22"}],
    },
    "/components": {"code": "GB-40", "name": "Filler gearbox"},
    "/assets": {
        "code": "L1/FILLER/GEARBOX",
        "name": "Gearbox of the filler on line 1",
        "kind": "position",
        "component": "GB-40",
        "calendar": "TWO-SHIFTS",
        "in_service_since": "2024-01-08T06:00:00+01:00",
    },
    "/parts": {"component": "GB-40", "serial": "SN-2207"},
    "/failures": {
        "asset": "L1/FILLER/GEARBOX",
        "occurred_at": "2025-03-04T09:10:00+01:00",
        "mode": "seized",
    },
    "/interventions": {
        "asset": "L1/FILLER/GEARBOX",
        "type": "corrective",
        "started_at": "2025-03-04T09:30:00+01:00",
        "ended_at": "2025-03-04T12:00:00+01:00",
        "technician": "T-014",
        "installed_part": {"component": "GB-40", "serial": "SN-2207"},
        "cause": "Water in the oil",
        "cost": 1850,
    },
    "/plans": {"asset": "L1/FILLER/GEARBOX", **_COSTS, "expected_mttf_hours": 4000},
    "/calc/fit": {
        "observations": [
            {"lower": 2100, "upper": 2100},
            {"lower": 3400, "upper": 3400},
            {"lower": 3800, "upper": 4300},
            {"lower": 3000, "upper": None, "count": 2},
        ],
        "law": "weibull",
    },
    "/calc/inspection": {"law": _WEIBULL, **_COSTS, "count": 5},
    "/calc/replacement": {"law": _WEIBULL, "preventive_cost": 900, "failure_cost": 6000},
    "/calc/rounds": {
        "stop_cost": 400,
        "items": [
            {"name": "gearbox", "law": _WEIBULL, **_COSTS},
            {"name": "valve", "law": {"name": "exponential", "mean": 1500}, **_COSTS},
        ],
    },
    "/calc/system": {
        "block": {
            "series": [
                {"law": _WEIBULL, "mttr_hours": 3},
                {"parallel": [{"law": _WEIBULL, "mttr_hours": 8}] * 2},
            ]
        },
        "hours": 1000,
    },
    "/calc/line": {
        "stations": [
            {
                "name": "filler",
                "cycle_seconds": 2,
                "mtbf_hours": 6,
                "mttr_hours": 0.2,
                "buffer_after": 200,
            },
            {"name": "labeller", "cycle_seconds": 1.8, "mtbf_hours": 4, "mttr_hours": 0.1},
        ],
        "hours": 200,
        "seed": 1,
    },
    "/calc/spares": {"demand_per_day": 0.2, "lead_time_days": 21, "service_level": 0.95},
}
