from tests.api import hour, refused

WHY = {"reason": "mistake"}


def release(api, component, *holds, **fields):
    bill = {"bill": [{"component": code, "quantity": 2} for code in holds]} if holds else {}
    return api.post("/component-revisions", {"component": component, **bill, **fields})


def test_codes_follow_the_plants_patterns_for_bought_and_made_items(api):
    api.make("/code-patterns", sourcing="bought", pattern="CG######")
    api.make("/code-patterns", sourcing="made", pattern="SL@###")
    sourcings = [api.component(code)["sourcing"] for code in ("cg000123", "SLx001", "CG12")]
    assert sourcings == ["bought", "made", None]
    body = {"code": "CG000124", "name": "Shaft", "sourcing": "made"}
    refused(api.post("/components", body), 422, "code:", "SL@###")
    refused(api.patch("/components/3", {"sourcing": "bought"}), 422, "CG######")


def test_attributes_are_held_against_the_class_when_either_changes(api):
    power = {"name": "power", "type": "number", "unit": "kW", "required": True}
    braked = {"name": "braked", "type": "flag"}
    api.make("/component-classes", code="MOTOR", name="Motors", attributes=[power, braked])
    motor = {"code": "M1", "name": "Motor", "component_class": "motor"}
    for values, field in (
        ({}, "power"),
        ({"power": True}, "power"),
        ({"power": "4"}, "power"),
        ({"power": 4, "colour": "red"}, "colour"),
    ):
        refused(api.post("/components", motor | {"attributes": values}), 422, f"attributes.{field}")
    api.make("/components", **motor, attributes={"power": 4, "braked": True})
    api.component("OTHER")
    assert api.amend("/components/1", name="Geared")["attributes"] == {"power": 4, "braked": True}
    assert [one["code"] for one in api.items("/components", component_class="MOTOR")] == ["M1"]
    refused(api.patch("/component-classes/1", {"attributes": [power]}), 409, "'M1'")


def test_revisions_take_letters_in_turn_and_inherit_the_bill(api):
    for code in ("GB", "BEARING", "SEAL"):
        api.component(code)
    release(api, "GB", "BEARING", released_at=hour(10))
    refused(release(api, "GB", released_at=hour(5)), 422, "released_at", "revision A")
    api.void(f"/component-revisions/{release(api, 'GB', 'SEAL').json()['id']}")
    release(api, "GB")
    history = api.items("/component-revisions", component="gb")
    bill = [{"component": "BEARING", "quantity": 2, "position_tag": None}]
    assert [(one["revision"], one["bill"]) for one in history] == [("A", bill), ("C", bill)]
    refused(api.post("/components/2/void", WHY), 409, "bill_line")
    api.void("/components/3")


def test_aa_follows_z(api):
    api.component("GB")
    letters = [release(api, "GB").json()["revision"] for _ in range(28)]
    assert letters[-3:] == ["Z", "AA", "AB"]


def test_a_bill_has_no_cycle_no_consumable_and_no_line_twice(api):
    for code in "ABC":
        api.component(code)
    api.component("OIL", tracking="consumable")
    release(api, "A", "B")
    release(api, "B", "C")
    refused(release(api, "C", "A"), 422, "bill.0.component", "cycle")
    refused(release(api, "C", "C"), 422, "cycle")
    refused(release(api, "A", "B", "OIL"), 422, "bill.1.component", "consumable")
    refused(release(api, "A", "B", "b"), 422, "twice")
    refused(api.patch("/components/2", {"tracking": "consumable"}), 409, "tracking")
    assert release(api, "A", "B", "C").status_code == 201


def test_a_repaired_variant_has_its_own_value_and_names_a_new_item(api):
    api.component("GB", unit_cost=1000)
    variant = api.component("GB-R", repaired_variant_of="gb", unit_cost=400)
    assert (variant["repaired_variant_of"], variant["unit_cost"]) == ("GB", 400)
    assert api.amend("/components/2", unit_cost=450)["repaired_variant_of"] == "GB"
    again = {"code": "GB-RR", "name": "Twice", "repaired_variant_of": "GB-R"}
    refused(api.post("/components", again), 422, "repaired_variant_of", "'GB'")


def test_a_kept_quantity_needs_the_size_of_its_set(api):
    body = {"code": "CUP", "name": "Cup", "tracking": "kept_quantity"}
    refused(api.post("/components", body), 422, "kept_quantity:")


def test_an_erp_code_stands_for_one_component(api):
    api.component("GB")
    api.component("PUMP")
    offer = {"maker": "Gear works", "model": "K37", "erp_code": "e-100"}
    api.make("/vendor-parts", component="GB", **offer)
    api.amend("/vendor-parts/1", model="K47")
    refused(api.post("/vendor-parts", {"component": "PUMP", **offer}), 409, "erp_code", "'GB'")
    assert [one["model"] for one in api.items("/vendor-parts", erp_code="E-100")] == ["K47"]


def test_a_certificate_cannot_expire_before_it_is_valid(api):
    api.component("SEAL")
    api.make("/certificates", component="SEAL", kind="food_contact", valid_since="2024-01-01")
    refused(api.patch("/certificates/1", WHY | {"expires_at": "2023-01-01"}), 422, "expires_at")
    assert api.amend("/certificates/1", expires_at="2025-01-01")["valid_since"] == hour(0)
