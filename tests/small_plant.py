"""A few records of many shapes, for tests of what must hold for every table."""

from tests.api import accepted, hour

MANUAL = b"%PDF-" + bytes(range(256)) * 4


def fill(api):
    shifts = [{"days": ["mon"], "start": "22:00", "end": "06:00"}]
    api.make("/calendars", code="NIGHTS", timezone="Europe/Rome", shifts=shifts)
    api.component(unit_cost=0.1 + 0.2)
    api.asset(component="GEARBOX", calendar="NIGHTS", in_service_since="1969-07-20T20:17:00.000001")
    api.asset("Füller 🍾", "line")
    api.amend("/assets/1", parent="Füller 🍾")  # a parent with a higher id
    api.make(
        "/stock-movements", action="receipt", component="GEARBOX", quantity=2, moved_at=hour(0)
    )
    part = {"component": "GEARBOX", "serial": "007"}
    api.report("P1", "corrective", 1, 2, cost=5, installed_part=part, notes='a "b"\n\\N\u2028\t')
    api.report("P1", "inspection", 3, measurements=[{"name": "play", "value": 1e-300}])
    api.amend("/interventions/1", cost=7)
    api.void("/interventions/2")
    api.make("/procedures", asset="P1", steps=["Look"])
    files = {"file": ("manual.pdf", MANUAL)}
    key = {"Idempotency-Key": "manual"}
    sent = api.request("POST", "/documents", files=files, data={"asset": "P1"}, headers=key)
    accepted(sent, 201)
