"""Tasks, counters, crews and the week."""

from tests.api import WEEKDAYS, hour
from tests.work.plant import day_in, in_days

_TASK = {"title": "Grease", "asset": "CAPPER", "last_done_at": hour(3000)}
_EVERY = {"months": 1, "operating_hours": 500, "counter": {"name": "caps", "units": 10_000}}
_CANCELLED = 5  # the first request after those of the plant

BODIES = {
    "/tasks": {
        "code": "OILING",
        "every": _EVERY,
        "season": {"first_day": "10-01", "last_day": "03-31"},
        "materials": [{"component": "OIL"}],
        **_TASK,
    },
    "/procedures/{id}": {
        "checklist": [{"text": "Listen", "reading": {"name": "noise", "max": 80}}]
    },
    "/work-requests/{id}/finish": {"answers": [{"step": "Listen"}]},
    "/counter-readings": {
        "asset": "CAPPER",
        "counter": "caps",
        "value": 900,
        "read_at": hour(3200),
    },
    "/crews": {"code": "NIGHTS", "calendar": "CREW-SHIFTS", "trades": ["fitter"]},
    "/absences": {"person": "CREW-1", "first_day": "2024-08-01", "last_day": "2024-08-09"},
    "/committed-weeks": {"day": day_in(7)},
    "/week/pins": {"job": "request-1", "day": day_in(2), "assignee": "CREW-1"},
    "/work-requests/{id}/postpone": {"until": in_days(3), "reason": "no crane"},
    "/work-requests/{id}/reopen": {"reason": "still leaking"},
}
CODES = {
    "task": ["GREASING"],
    "includes": ["GREASING"],
    "counter": ["caps"],
    "trade": ["fitter"],
    "job": ["request-1", "request-3", "inspection-5"],
    "procedure": [1],
    **dict.fromkeys(("assignee", "claimed_by", "members", "person"), ("CREW-1", "T-014")),
    **dict.fromkeys(("day", "scheduled_for"), (day_in(0), day_in(7))),
}
QUERIES = {
    "/work-requests/{id}/delay-cost": {"until": in_days(3)},
    "/tasks/{id}/schedule": {"as_of": hour(3900)},
}
IDS = {"/work-requests/{id}/reopen": _CANCELLED}


def fill(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="CREW-SHIFTS", timezone="UTC", shifts=shifts)
    api.make("/accounts", code="CREW-1", role="technician")
    api.make("/crews", code="DAYS", calendar="CREW-SHIFTS", members=["CREW-1"])
    api.make("/absences", **BODIES["/absences"])
    api.make("/tasks", code="GREASING", every=_EVERY, **_TASK)
    for value, at in ((100, 3000), (500, 3100)):
        api.make("/counter-readings", asset="CAPPER", counter="caps", value=value, read_at=hour(at))
    unwanted = api.make("/work-requests", asset="CAPPER")
    assert unwanted["id"] == _CANCELLED
    api.ask(f"/work-requests/{_CANCELLED}/cancel", reason="raised twice")
    api.ask("/work-queue/raise-due")  # the commitment raises only what falls in its own week
    api.make("/committed-weeks", day=day_in(7))
    (greasing,) = [job for job in api.items("/work-queue") if job["task"]]
    api.ask(f"/work-requests/{greasing['id']}/cancel", reason="greased last week")
