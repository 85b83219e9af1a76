"""Dated changes, an idle period and a covering report, on assets of their own."""

from tests.api import hour

BODIES = {
    "/idle-periods": {"asset": "OLD-LINE", "started_at": hour(10), "ended_at": hour(20)},
    "/assets/{id}/merge": {"into": "OLD-LINE", "reason": "entered twice"},
}
CODES = {
    "into": ["OLD-LINE", "SEAL", "UNUSED"],
    "covers": ["OLD-SEAL", "SEAL"],
    "holidays": ["IT", "DE-BY"],
}
IDS = {"asset-changes": 2, "calendar-changes": 2, "/assets/{id}/merge": 8}


def fill(api):
    shifts = [{"days": ["mon"], "start": "06:00", "end": "14:00"}]
    calendar = api.make("/calendars", code="OLD-SHIFTS", timezone="UTC", shifts=shifts)
    api.amend(f"/calendars/{calendar['id']}", holidays="IT", effective_at=hour(50))
    line = api.asset("OLD-LINE", "line")
    api.asset("OLD-SEAL", parent="OLD-LINE")
    api.amend(f"/assets/{line['id']}", calendar="OLD-SHIFTS", effective_at=hour(50))
    api.make("/idle-periods", **BODIES["/idle-periods"])
    api.report("OLD-LINE", "inspection", 30, covers=["OLD-SEAL"])
