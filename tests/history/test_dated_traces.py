"""Configuration, where-used, certificate gaps and histories follow the plant as it was."""

import pytest

from tests.api import hour, refused
from tests.history.workshop import Workshop, made

LOT = {"component": "SEAL", "lot": "L7"}


@pytest.fixture
def plant(api):
    """Machine M is on line A, and its position P has held lot L7 since hour 100."""
    api.component("SEAL", tracking="lot")
    for line in "AB":
        api.asset(line, "line")
    machine = api.asset("M", "machine", parent="A")["id"]
    position = api.asset("P", parent="M", component="SEAL")["id"]
    api.report("P", "corrective", 96, 100, installed_part=LOT)
    return {"M": f"/assets/{machine}", "P": f"/assets/{position}"}


def lots(api, asset, **when):
    return [(row["lot"], row["lines"]) for row in api.items("/configuration", asset=asset, **when)]


def gaps(api, name="items", **params):
    rows = api.read("/certificate-gaps", **{"to": hour(1000), **params})[name]
    return [(row["asset"], row["lacking_since"], row["lacking_until"]) for row in rows]


def test_a_lot_stays_with_the_line_that_its_machine_was_on(api, plant):
    api.amend(plant["M"], parent="B", effective_at=hour(500))
    assert (lots(api, "A", at=hour(499)), lots(api, "B", at=hour(499))) == ([("L7", ["A"])], [])
    assert (lots(api, "A", at=hour(500)), lots(api, "B", at=hour(500))) == ([], [("L7", ["B"])])
    assert lots(api, "B", from_=hour(0), to=hour(500)) == []
    assert lots(api, "M", from_=hour(0), to=hour(600)) == [("L7", ["A", "B"])]
    stays = [api.items("/parts/1/stays", as_of=hour(at))[0]["lines"] for at in (400, 600)]
    assert stays == [["A"], ["A", "B"]]
    used = [api.read("/components/1/usage", as_of=hour(at))["positions"] for at in (400, 600)]
    assert [rows[0]["line"] for rows in used] == ["A", "B"]
    assert [len(api.items("/part-changes", asset=line)) for line in "AB"] == [1, 0]


def test_a_certificate_is_required_only_while_the_machine_is_on_that_line(api, plant):
    api.make("/certificate-requirements", asset="B", kind="food_contact")
    assert gaps(api) == []
    api.amend(plant["M"], parent="B", effective_at=hour(500))
    api.amend(plant["M"], parent="A", effective_at=hour(700))
    assert gaps(api) == [("P", hour(500), hour(700))]
    assert gaps(api, asset="A") == gaps(api, "unverifiable") == []
    needed = [lots(api, "M", at=hour(at), requires="food_contact") for at in (400, 600)]
    assert needed == [[], [("L7", ["B"])]]


def test_a_position_takes_the_parts_of_the_component_that_it_was_made_for_at_the_time(api, plant):
    api.component("NEW")
    changed = api.amend(plant["P"], component="NEW", effective_at=hour(500))
    assert any("lot 'L7'" in warning for warning in changed["warnings"])
    report = {"asset": "P", "type": "corrective"}
    new = {"installed_part": {"component": "NEW", "serial": "N1"}}
    refused(api.post("/interventions", report | new | {"started_at": hour(400)}), 409, "'SEAL'")
    refused(api.post("/interventions", report | {"started_at": hour(400)}), 422, "tracked by lot")
    api.report("P", "corrective", 300, installed_part=LOT)
    api.report("P", "corrective", 500, **new)
    api.report("P", "corrective", 600)
    changes = [(row["component"], row["changes"]) for row in api.items("/part-changes")]
    assert changes == [("NEW", 2), ("SEAL", 2)]
    made_for = [api.read("/components/1/usage", as_of=hour(at))["positions"] for at in (400, 700)]
    assert list(map(len, made_for)) == [1, 0]


def test_a_merge_that_would_fit_two_parts_at_once_is_refused_with_the_date(api):
    shop = Workshop(api)
    made(shop.fit("S1", "P1", 10))
    made(shop.fit("S2", "P2", 10))
    events = len(api.items("/events"))
    refused(api.post("/assets/3/merge", {"into": "P1", "reason": "twice"}), 409, hour(10))
    assert len(api.items("/events")) == events
    assert shop.installed(20) == [("P1", "S1"), ("P2", "S2")]


def test_a_simple_gasket_with_no_certificate_is_listed_as_unverifiable(api, plant):
    api.component("GASKET")
    api.asset("G", parent="M", component="GASKET")
    api.make("/certificate-requirements", asset="A", kind="food_contact")
    api.make("/certificates", kind="food_contact", **LOT)
    assert gaps(api) == []
    assert gaps(api, "unverifiable") == [("G", hour(0), hour(1000)), ("P", hour(0), hour(96))]
    causes = [row["cause"] for row in api.read("/certificate-gaps")["unverifiable"]]
    assert causes == ["not_tracked", "no_part_recorded"]
    api.make("/certificates", component="GASKET", kind="food_contact", lot="ONE LOT")
    api.make("/certificates", component="GASKET", kind="food_contact", expires_at=hour(800))
    assert gaps(api, "unverifiable", from_=hour(100)) == [("G", hour(800), hour(1000))]


def test_unnamed_materials_and_bare_positions_are_unverifiable_and_paged_after_the_gaps(api, plant):
    api.component("GREASE", tracking="consumable")
    api.make("/assets", code="BARE", name="Bare", kind="position")
    api.report("M", "preventive", 200, materials=[{"component": "GREASE"}])
    for asset in ("A", "BARE"):
        api.make("/certificate-requirements", asset=asset, kind="food_contact")
    pages = [api.read("/certificate-gaps", limit=2)]
    pages.append(api.read("/certificate-gaps", limit=2, cursor=pages[0]["next"]))
    assert [len(page["items"]) for page in pages] == [1, 0]
    rows = [row for page in pages for row in page["unverifiable"]]
    assert [(row["asset"], row["component"], row["lacking_since"]) for row in rows] == [
        ("BARE", None, None),
        ("M", "GREASE", hour(200)),
        ("P", "SEAL", hour(0)),
    ]


def test_a_requirement_on_a_class_holds_for_its_subclasses(api, plant):
    api.make("/component-classes", code="SEALS", name="Seals")
    api.make("/component-classes", code="O-RINGS", name="O-rings", parent="SEALS")
    api.make("/certificate-requirements", asset="A", kind="food_contact", component_class="SEALS")
    assert gaps(api) == []
    api.amend("/components/1", component_class="O-RINGS")
    assert gaps(api) == [("P", hour(100), hour(1000))]


def test_a_report_on_the_machine_is_in_a_parts_history_if_it_covers_the_position(api, plant):
    api.report("M", "inspection", 200)
    covering = api.report("M", "inspection", 300, covers=["P"], notes="All dry")["id"]
    history = api.items("/parts/1/history")
    assert [row["id"] for row in history if row["intervention"]] == [1, covering]
    assert api.read("/scan", code="P")["item"]["last_notes"][0]["notes"] == "All dry"
