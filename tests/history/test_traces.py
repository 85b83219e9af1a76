import pytest

from tests.api import WEEKDAYS, counted_queries, hour, refused
from tests.history.workshop import Workshop, gearbox, made


@pytest.fixture
def shop(api):
    api.component("SEAL")
    return Workshop(api, life_limit_hours=1000)


def seals(lot, **fields):
    return {"component": "SEAL", "lot": lot, **fields}


def test_hours_follow_a_serial_through_positions_and_an_outside_overhaul(api, shop):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    api.asset("SLOW", component="GB", calendar="DAYS")
    part = api.make("/parts", **gearbox("S1", initial_hours=500))["id"]
    made(shop.fit("S1", "P1", 0))
    made(shop.report("L1", 50, 60))
    sent = gearbox("S1", to="repairer", location="Gear works")
    made(shop.fit("S2", "P1", 96, 98, removed_part=sent))
    made(shop.move(part, "store", 168, overhauled=True))
    made(shop.fit("S1", "SLOW", 336))

    assert shop.places(part, 504) == [("P1", 86), ("repairer", 0), ("store", 0), ("SLOW", 40)]
    now, before = shop.status(part, 504), shop.status(part, 100)
    assert (now["hours_since_new"], now["hours_since_overhaul"]) == (626, 40)
    assert (now["remaining_hours"], now["stay"]["asset"], now["overhauls"]) == (960, "SLOW", 1)
    assert (before["hours_since_overhaul"], before["stay"]["location"]) == (586, "Gear works")
    [done] = api.items("/turnarounds", component="GB")
    assert (done["location"], done["returned"], done["mean_days"]) == ("Gear works", 1, 3)
    [away] = api.items("/turnarounds", as_of=hour(100))
    assert (away["away"], away["mean_days"]) == (1, None)


def test_saying_where_a_failed_part_went_changes_no_life(api, shop):
    for asset, told in (("P1", {"removed_part": gearbox("P1-a", to="scrap")}), ("P2", {})):
        made(shop.fit(f"{asset}-a", asset, 0))
        made(shop.fit(f"{asset}-b", asset, 100, 104, type="corrective", **told))
        made(
            shop.fit(
                f"{asset}-c",
                asset,
                200,
                204,
                finding="degraded",
                **(told and {"removed_part": gearbox("P1-b", to="scrap")}),
            )
        )
    told, untold = (
        api.read("/estimates", asset=asset, law="exponential", as_of=hour(300))
        for asset in ("P1", "P2")
    )
    for figure in ("failures", "suspensions", "exposure_hours"):
        assert told[figure] == untold[figure]
    assert told["failures"] == 2


def test_a_serial_stops_ageing_when_its_position_is_retired(api, shop):
    api.asset("OLD", component="GB", retired_at=hour(30))
    made(shop.fit("S1", "OLD", 10))
    assert shop.status(shop.part("S1"), 100)["hours_since_new"] == 20


def test_an_assembly_moves_with_the_parts_inside_it(api, shop):
    api.component("BEARING")
    box, bearing = shop.part("S1"), shop.part("B1", "BEARING")
    lot = shop.part("L7", "SEAL", "lot")
    made(shop.move(bearing, "assembly", 0, assembly=box))
    made(shop.move(lot, "assembly", 0, assembly=box))
    made(shop.fit("S1", "P1", 10))
    made(shop.move(box, "workshop", 40, overhauled=True))
    made(shop.move(lot, "scrap", 45, assembly=box))
    made(shop.fit("S1", "P2", 50))

    assert shop.installed(20) == [("P1", "S1"), ("P1", "B1"), ("P1", "L7")]
    assert shop.installed(60) == [("P2", "S1"), ("P2", "B1")]
    assert shop.places(bearing, 70) == [("assembly", 0), ("P1", 30), ("workshop", 0), ("P2", 20)]
    assert shop.status(bearing, 70)["hours_since_overhaul"] == 50
    assert shop.status(box, 70)["hours_since_overhaul"] == 20
    assert shop.status(box, 70)["contents"] == [bearing]


def test_an_assembly_with_a_bill_takes_only_what_is_in_it(api, shop):
    api.component("BEARING")
    api.make("/component-revisions", component="GB", bill=[{"component": "BEARING"}])
    box = shop.part("S1")
    made(shop.move(shop.part("B1", "BEARING"), "assembly", 0, assembly=box))
    refused(shop.move(shop.part("X", "SEAL"), "assembly", 0, assembly=box), 409, "no bill")


def test_a_window_holds_what_was_installed_at_any_time_in_it(api, shop):
    for at, serial in enumerate(("S1", "S2", "S3", "S4")):
        made(shop.fit(serial, "P1", 10 * at))
    rows = api.items("/configuration", asset="p1", from_=hour(10), to=hour(30), limit=1)
    assert [(row["serial"], row["removed_at"]) for row in rows] == [
        ("S2", hour(20)),
        ("S3", hour(30)),
    ]
    [known_then] = api.items("/configuration", at=hour(25), as_of=hour(15))
    assert (known_then["serial"], known_then["removed_at"]) == ("S2", None)
    assert shop.installed(25, "P2") == []
    refused(api.get("/configuration", at=hour(1), to=hour(2)), 422, "at:")
    refused(api.get("/configuration", asset="nowhere"), 422, "asset:")


def test_the_configuration_takes_no_query_per_part(api, shop, database):
    def queries():
        with counted_queries(database) as statements:
            api.read("/configuration", from_=hour(0))
        return len(statements)

    made(shop.fit("S0", "P1", 0))
    few = queries()
    for n in range(1, 7):
        made(shop.fit(f"S{n}", f"P{n % 3 + 1}", n))
    assert queries() == few


def test_a_lot_is_traced_to_every_position_whether_fitted_or_used_as_a_material(api, shop):
    api.asset("VALVE", parent="L1", component="SEAL")
    made(shop.fit("S1", "P1", 0))
    made(shop.report("VALVE", 0, installed_part=seals("L7")))
    made(shop.report("P1", 10, materials=[seals("l7", quantity=4)]))
    made(shop.report("P2", 20, materials=[seals("L7")]))
    made(shop.report("P1", 30, materials=[seals("L8")]))
    made(shop.report("P2", 25, removed_part=seals("L7", to="scrap")))
    lot = shop.part("L7", "SEAL", "lot")
    assert shop.places(lot, 100) == [("VALVE", 100), ("P1", 20), ("P2", 5)]
    assert shop.installed(40) == [("P1", "S1"), ("P1", "L8"), ("VALVE", "L7")]
    refused(api.get(f"/parts/{lot}/status"), 422, "stays")


def test_gaps_are_the_installed_time_that_no_certificate_covers(api, shop):
    api.make("/certificate-requirements", asset="P1", kind="food_contact")
    paper = {"component": "SEAL", "kind": "Food_Contact"}
    api.make("/certificates", **paper, lot="L7", expires_at=hour(20))
    api.make("/certificates", **paper, valid_since=hour(30), expires_at=hour(60))
    api.make("/certificates", component="SEAL", kind="atex")
    for asset, at, lot in (("P1", 0, "L7"), ("P1", 50, "L8"), ("P2", 0, "L8")):
        made(shop.report(asset, at, materials=[seals(lot)]))

    gaps = api.items("/certificate-gaps", from_=hour(10), to=hour(90))
    assert [(gap["lot"], gap["lacking_since"], gap["lacking_until"]) for gap in gaps] == [
        ("L7", hour(20), hour(30)),
        ("L8", hour(60), hour(90)),
    ]
    assert shop.installed(10, requires="food_contact") == [("P1", "L7")]
    refused(api.get("/certificate-gaps", kind="food-contact"), 422, "kind:")


def test_a_requirement_is_inherited_and_may_hold_for_one_class(api, shop):
    api.make("/component-classes", code="WETTED", name="Wetted parts")
    api.component("HOSE", component_class="WETTED")
    api.make("/certificate-requirements", asset="L1", kind="food", component_class="WETTED")
    made(shop.fit("S1", "P1", 0, materials=[{"component": "HOSE", "lot": "H1"}]))
    assert [gap["lot"] for gap in api.items("/certificate-gaps")] == ["H1"]


def test_changes_are_counted_by_position_without_naming_parts(api, shop):
    api.component("CUP", tracking="kept_quantity", kept_quantity=12)
    api.asset("GRIP", component="CUP")
    for at in (10, 10, 20):
        api.report("GRIP", "corrective", at)
    api.report("GRIP", "inspection", 30)
    api.report("GRIP", "corrective", 40, renews=False)
    made(shop.fit("S1", "P1", 5))
    rows = api.items("/part-changes")
    assert [(row["asset"], row["changes"], row["quantity"]) for row in rows] == [
        ("GRIP", 2, 24),
        ("P1", 1, 1),
    ]
    assert [row["changes"] for row in api.items("/part-changes", from_=hour(15))] == [1]


def test_a_part_is_revised_and_rebased_only_onto_a_newer_revision(api, shop):
    for at in (0, 100):
        api.make("/component-revisions", component="GB", released_at=hour(at))
    part = shop.part("S1")

    def revise(at, **fields):
        return api.post("/part-revisions", {"part": part, "revised_at": hour(at), **fields})

    made(revise(10))
    refused(revise(20, component_revision="B"), 422, "component_revision")
    made(revise(110))
    made(revise(120, component_revision="b"))
    refused(revise(130, component_revision="A"), 409, "newer")
    history = api.items("/part-revisions", part=part)
    assert [(one["revision"], one["component_revision"]) for one in history] == [
        ("0001", "A"),
        ("0002", "A"),
        ("0003", "B"),
    ]
    assert shop.status(part, 115)["revision"] == "0002"


def test_a_fitted_lot_stays_when_more_of_it_comes_and_goes_as_a_material(api, shop):
    api.asset("VALVE", component="SEAL")
    made(shop.report("VALVE", 0, installed_part=seals("L7")))
    made(shop.report("VALVE", 10, materials=[seals("L7")]))
    made(shop.report("VALVE", 20, materials=[seals("L8")]))
    assert shop.installed(30, "VALVE") == [("VALVE", "L7"), ("VALVE", "L8")]


def test_hours_run_inside_an_assembly_count_towards_a_life_limit_even_when_told_late(api, shop):
    api.component("MOTOR", life_limit_hours=100)
    api.asset("DRIVE", component="MOTOR", in_service_since=hour(40))
    motor = shop.part("M1", "MOTOR")
    made(shop.move(motor, "assembly", 0, assembly=shop.part("S1")))
    made(shop.fit("S1", "P1", 0))
    made(shop.move(motor, "store", 30))
    made(shop.report("DRIVE", 40, installed_part={"component": "MOTOR", "serial": "M1"}))
    api.make("/plans", asset="DRIVE", inspection_cost=1, undetected_cost_per_hour=1)

    def replacements():
        due = api.items("/due", asset="DRIVE")
        return [one["due_at"] for one in due if one["kind"] == "replacement"]

    assert replacements() == [hour(40 + 100 - 30)]
    made(shop.report("P1", 10, 15))
    assert replacements() == [hour(40 + 100 - 25)]
