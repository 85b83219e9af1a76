import pytest

from tests.api import accepted, refused


@pytest.fixture(autouse=True)
def _line(api):
    api.component()
    api.asset("LINE", "line")
    for code in ("P1", "P2"):
        api.asset(code, parent="LINE", component="GEARBOX")


def attach(api, name, **owner):
    accepted(api.request("POST", "/documents", files={"file": (name, b"x")}, data=owner), 201)


def scanned(api, code, **params):
    item = api.read("/scan", code=code, **params)["item"]
    return {
        "positions": item["positions"],
        "steps": [one["steps"][0] for one in item["procedures"]],
        "files": [one["filename"] for one in item["documents"]],
        "notes": [one["notes"] for one in item["last_notes"]],
    }


def fit(api, position, serial, start, notes):
    part = {"component": "GEARBOX", "serial": serial}
    return api.report(position, "corrective", start, start + 1, installed_part=part, notes=notes)


def test_a_position_shows_its_procedure_documents_and_five_last_notes(api):
    api.make("/procedures", component="GEARBOX", steps=["Look"])
    for start in (7, 1, 2, 3, 4, 5, 6):
        api.report("P1", "inspection", start, notes=f"at {start}")
    api.report("P1", "inspection", 8)
    api.report("P2", "inspection", 9, notes="next door")
    api.void("/interventions/7")
    attach(api, "manual", component="GEARBOX")
    attach(api, "drawing", asset="P1")
    attach(api, "photo", intervention=1)
    attach(api, "other", asset="P2")
    assert scanned(api, " p1\r\n") == {
        "positions": [],
        "steps": ["Look"],
        "files": ["photo", "drawing", "manual"],
        "notes": ["at 7", "at 5", "at 4", "at 3", "at 2"],
    }
    assert scanned(api, "LINE")["notes"][:2] == ["next door", "at 7"]
    assert scanned(api, "gearbox")["positions"] == ["P1", "P2"]


def test_a_serial_takes_its_notes_along_and_follows_its_positions_procedure(api):
    api.make("/procedures", component="GEARBOX", steps=["Look"])
    api.make("/procedures", asset="P2", steps=["Listen"])
    api.report("P1", "inspection", 1, notes="before its time")
    fit(api, "P1", "S1", 2, "fitted")
    fit(api, "P1", "S2", 4, "taken out")
    api.report("P1", "inspection", 6, notes="after its time")
    assert scanned(api, "S1")["steps"] == ["Look"]
    fit(api, "P2", "S1", 8, "refitted")
    attach(api, "test sheet", part=1)
    assert scanned(api, "s1") == {
        "positions": ["P2"],
        "steps": ["Listen"],
        "files": ["test sheet"],
        "notes": ["refitted", "taken out", "fitted"],
    }


def test_a_code_that_fits_several_things_lists_them_and_picks_none(api):
    api.component("SEAL")
    api.make("/parts", component="GEARBOX", serial="P1")
    api.make("/parts", component="SEAL", serial="p1")
    for component, item in [("SEAL", "lot"), ("GEARBOX", "serial")]:
        receipt = {"action": "receipt", "quantity": 1, "component": component, item: "P1"}
        api.make("/stock-movements", **receipt)
    scan = api.read("/scan", code="P1")
    assert scan["item"] is None
    found = [(one["kind"], one["component"], one["id"]) for one in scan["matches"]]
    assert found == [
        ("asset", "GEARBOX", 2),
        ("serial", "GEARBOX", 1),
        ("serial", "SEAL", 2),
        ("lot", "SEAL", None),
    ]
    for kind, component, record_id in found:
        item = api.read("/scan", code="P1", kind=kind, component=component)["item"]
        assert (item["kind"], item["id"]) == (kind, record_id)
    refused(api.get("/scan", code="P9"), 404, "P9")


def test_the_erp_code_on_a_box_finds_its_component(api):
    api.make("/vendor-parts", component="GEARBOX", maker="M", model="K47", erp_code="000417")
    assert api.read("/scan", code="000417")["item"]["code"] == "GEARBOX"
