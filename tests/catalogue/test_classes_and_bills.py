from tests.api import hour, refused
from tests.exchange.importing import counts, imported


def codes(api, **filters):
    return [row["code"] for row in api.items("/components", **filters)]


def bills(api, component):
    return {
        row["revision"]: [
            (line["component"], line["quantity"], line["position_tag"]) for line in row["bill"]
        ]
        for row in api.items("/component-revisions", component=component)
    }


def bearings(api):
    bore = {"name": "bore_mm", "type": "number", "required": True}
    api.make("/component-classes", code="BEARING", name="Bearings", attributes=[bore])
    own = [{"name": "sealed", "type": "flag"}, {"name": "cage", "type": "text"}]
    api.make("/component-classes", code="BALL", name="Ball", parent="bearing", attributes=own)
    api.component("B20", component_class="BEARING", attributes={"bore_mm": 20})
    for code, bore_mm, sealed in (("B25", 25, True), ("B30", 30, False)):
        values = {"bore_mm": bore_mm, "sealed": sealed, "cage": "Steel"}
        api.component(code, component_class="BALL", attributes=values)


def test_a_class_inherits_its_parents_attributes_and_is_listed_with_it(api):
    bearings(api)
    assert codes(api, component_class="BEARING") == ["B20", "B25", "B30"]
    assert codes(api, component_class="BALL") == ["B25", "B30"]
    body = {"code": "X", "name": "X", "component_class": "BALL"}
    refused(api.post("/components", body), 422, "attributes.bore_mm", "required")
    refused(api.patch("/component-classes/1", {"parent": "BALL"}), 422, "cycle")
    refused(api.patch("/component-classes/2", {"parent": None}), 409, "B25", "bore_mm")


def test_components_are_found_by_their_attributes(api):
    bearings(api)
    assert codes(api, attribute="bore_mm=25.0") == ["B25"]
    assert codes(api, attribute="Bore_mm >= 25") == ["B25", "B30"]
    assert codes(api, attribute=["bore_mm<40", "sealed=false", "cage=steel"]) == ["B30"]
    refused(api.get("/components", attribute="bor=25"), 422, "'bor'")
    refused(api.get("/components", attribute="cage>steel"), 422, "only numbers")


def test_a_component_may_stand_on_several_lines_with_different_tags(api):
    api.component("PUMP")
    api.component("BRG")
    bill = [{"component": "BRG", "position_tag": tag} for tag in ("DE", "NDE")]
    api.make("/component-revisions", component="PUMP", bill=bill)
    api.make("/component-revisions", component="PUMP")
    assert bills(api, "PUMP")["B"] == [("BRG", 1, "DE"), ("BRG", 1, "NDE")]
    twice = {"component": "PUMP", "bill": [*bill, {"component": "BRG", "position_tag": "de"}]}
    refused(api.post("/component-revisions", twice), 422, "bill.2", "two lines")
    assert len(api.void("/component-revisions/2")["bill"]) == 2


def test_a_new_serial_starts_on_the_latest_revision_and_stays_there(api):
    api.component("PUMP")
    api.asset("P1", component="PUMP")
    for at in (0, 100):
        api.make("/component-revisions", component="PUMP", released_at=hour(at))
    assert api.make("/parts", component="PUMP", serial="NEW")["component_revision"] == "B"
    api.report("P1", "preventive", 50, installed_part={"component": "PUMP", "serial": "OLD"})
    api.make("/component-revisions", component="PUMP", released_at=hour(200))
    assert [api.read(f"/parts/{id}/status")["component_revision"] for id in (1, 2)] == ["B", "A"]
    assert api.make("/part-revisions", part=2, revised_at=hour(300))["component_revision"] == "A"
    assert api.amend("/parts/1", component_revision="c")["component_revision"] == "C"
    refused(api.patch("/parts/1", {"component_revision": "Z", "reason": "x"}), 422, "no revision")


def test_a_file_of_bills_releases_one_revision_for_each_assembly_that_changes(api):
    for code in ("PUMP", "FAN", "BRG", "SEAL"):
        api.component(code)
    first = (
        "Assembly,Part number,Qty,Pos.\nPUMP,BRG,1,DE\nFAN,BRG,2,\nPUMP,BRG,1,NDE\nPUMP,SEAL,1,\n"
    )
    assert counts(imported(api, first, kind="bills_of_materials")) == (4, 0, 0, 0)
    assert counts(imported(api, first, kind="bills_of_materials")) == (0, 0, 4, 0)
    changed = first.replace("SEAL,1", "SEAL,3") + "BRG,PUMP,1,\nPUMP,SEAL,4,\n"
    second = imported(api, changed, kind="bills_of_materials")
    assert [row["row"] for row in second["rejected"]] == [6, 7]
    tagged = [("BRG", 1, "DE"), ("BRG", 1, "NDE")]
    released = {"A": [*tagged, ("SEAL", 1, None)], "B": [*tagged, ("SEAL", 3, None)]}
    assert (bills(api, "PUMP"), bills(api, "FAN")) == (released, {"A": [("BRG", 2, None)]})
    api.ask(f"/imports/{second['id']}/undo", reason="wrong file")
    assert bills(api, "PUMP") == {"A": released["A"]}


def test_a_file_of_vendor_parts_adds_and_corrects_them(api):
    api.component("BRG")
    rows = "Articolo,Costruttore,Modello,Codice ERP\nBRG,Acme,6204,\nBRG,Apex,6204,17\n"
    assert counts(imported(api, rows, kind="vendor_parts")) == (2, 0, 0, 0)
    assert counts(imported(api, rows.replace("6204,\n", "6204,16\n"), kind="vendor_parts")) == (
        0,
        1,
        1,
        0,
    )
    assert [row["erp_code"] for row in api.items("/vendor-parts")] == ["16", "17"]
