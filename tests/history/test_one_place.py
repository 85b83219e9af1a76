from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from app.base.database import Database
from app.base.errors import Conflict
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn
from tests.api import hour, refused
from tests.history.workshop import Workshop, gearbox, made

WHY = {"reason": "mistake"}


@pytest.fixture
def shop(api):
    return Workshop(api)


def test_a_serial_in_one_position_is_refused_in_another_and_nothing_is_stored(api, shop):
    first = made(shop.fit("S1", "P1", 10))
    events = api.items("/events")
    for at in (20, 10, 5):
        refused(shop.fit(" s1", "P2", at), 409, "installed_part", f"intervention {first}", "'P1'")
    assert api.items("/events") == events


def test_a_serial_is_free_from_the_instant_that_another_takes_its_place(shop):
    made(shop.fit("S1", "P1", 10))
    made(shop.fit("S2", "P1", 20))
    refused(shop.fit("S1", "P2", 19), 409)
    made(shop.fit("S1", "P2", 20))
    assert shop.installed(9) == []
    assert shop.installed(10) == [("P1", "S1")]
    assert shop.installed(20) == [("P1", "S2"), ("P2", "S1")]


def test_the_record_that_freed_a_serial_cannot_be_voided_or_postponed(api, shop):
    made(shop.fit("S1", "P1", 10))
    freeing = f"/interventions/{made(shop.fit('S2', 'P1', 20))}"
    later = f"intervention {made(shop.fit('S1', 'P2', 30))}"
    refused(api.post(f"{freeing}/void", WHY), 409, later)
    for change in ({"started_at": hour(31)}, {"asset": "P3"}, {"installed_part": None}):
        refused(api.patch(freeing, WHY | change), 409, later)
    api.amend(freeing, started_at=hour(25))
    assert shop.installed(24) == [("P1", "S1")]


def test_two_reports_of_one_fitting_are_one_installation_and_two_parts_conflict(api, shop):
    first, second = made(shop.fit("S1", "P1", 10)), made(shop.fit("S1", "P1", 10))
    assert shop.installed(11) == [("P1", "S1")]
    refused(shop.fit("S2", "P1", 10), 409, f"intervention {first}", "same instant")
    api.void(f"/interventions/{first}")
    assert [row["intervention"] for row in api.items("/configuration")] == [second]


def test_two_serials_are_swapped_by_saying_where_the_removed_one_went(shop):
    made(shop.fit("S1", "P1", 0))
    made(shop.fit("S2", "P2", 0))
    made(shop.report("P1", 10, removed_part=gearbox("S1", to="workshop")))
    made(shop.fit("S1", "P2", 10, 12, removed_part=gearbox("S2", to="workshop")))
    made(shop.fit("S2", "P1", 10, 12))
    assert shop.installed(11) == []
    assert shop.installed(12) == [("P1", "S2"), ("P2", "S1")]


def test_a_serial_cannot_be_removed_from_where_it_is_not(shop):
    first = made(shop.fit("S1", "P1", 0))
    response = shop.report("P2", 10, removed_part=gearbox("S1", to="store"))
    refused(response, 409, "removed_part", f"intervention {first}")


def test_a_position_takes_its_component_or_a_repaired_variant_of_it(api, shop):
    api.component("PUMP")
    api.component("GB-R", repaired_variant_of="GB", unit_cost=400)
    wrong = shop.report("P1", 0, installed_part={"component": "PUMP", "serial": "X"})
    refused(wrong, 409, "installed_part", "'P1'", "'GB'")
    made(shop.fit("S1", "P1", 0))
    repaired = {"component": "GB-R", "serial": "S1"}
    refused(shop.report("P2", 50, installed_part=repaired), 409, "two places")
    made(shop.move(shop.part("S1"), "repairer", 40))
    made(shop.report("P2", 50, installed_part=repaired))
    assert [row["component"] for row in api.items("/configuration")] == ["GB-R"]
    assert shop.status(shop.part("S1"), 60)["hours_since_new"] == 40 + 10


def test_nothing_is_used_after_scrap_whichever_record_comes_first(shop):
    scrapping = made(shop.move(shop.part("S1"), "scrap", 10))
    refused(shop.fit("S1", "P1", 10), 409, "scrapped", f"movement {scrapping}")
    refused(shop.move(shop.part("S2"), "assembly", 11, assembly=shop.part("S1")), 409, "scrap")
    fitting = made(shop.fit("S2", "P1", 20))
    refused(shop.move(shop.part("S2"), "scrap", 15), 409, f"intervention {fitting}")


def test_a_reports_movement_changes_only_with_the_report(api, shop):
    report = made(shop.fit("S1", "P1", 0))
    [move] = api.items("/part-movements", part=shop.part("S1"))
    path = f"/part-movements/{move['id']}"
    refused(api.post(f"{path}/void", WHY), 409, f"intervention {report}")
    refused(api.patch(path, WHY | {"to": "store"}), 409, f"intervention {report}")
    api.amend(f"/interventions/{report}", notes="torqued")
    assert api.read(path) == move


def test_a_part_inside_an_assembly_is_nowhere_else_and_no_assembly_holds_itself(api, shop):
    outer, middle, inner = map(shop.part, ("S1", "S2", "S3"))
    entry = made(shop.move(inner, "assembly", 0, assembly=middle))
    made(shop.move(middle, "assembly", 0, assembly=outer))
    refused(shop.fit("S3", "P1", 5), 409, f"movement {entry}")
    refused(shop.move(outer, "assembly", 5, assembly=inner), 409, "inside itself")
    leaving = made(shop.move(middle, "workshop", 10))
    made(shop.move(outer, "assembly", 20, assembly=inner))
    refused(api.post(f"/part-movements/{leaving}/void", WHY), 409, "inside itself")


def test_a_serial_given_as_a_material_is_in_that_asset_until_it_is_moved(shop):
    used = made(shop.report("L1", 0, materials=[gearbox("S1")]))
    refused(shop.fit("S1", "P1", 5), 409, f"intervention {used}")
    made(shop.move(shop.part("S1"), "store", 4))
    fitted = made(shop.fit("S1", "P1", 5))
    refused(shop.report("P1", 6, materials=[gearbox("S1")]), 409, f"intervention {fitted}")


@pytest.mark.parametrize(
    ("by", "fields", "field"),
    [
        ("serial", {"to": "position"}, "to"),
        ("serial", {"to": "assembly"}, "assembly"),
        ("serial", {"to": "assembly", "assembly": 1}, "assembly"),
        ("serial", {"part": 99}, "part"),
        ("serial", {"moved_at": "2150-01-01"}, "moved_at"),
        ("lot", {}, "asset"),
        ("lot", {"asset": "P1", "overhauled": True}, "overhauled"),
    ],
)
def test_a_bad_movement_names_its_field(api, shop, by, fields, field):
    body = {"part": shop.part("X", by=by), "to": "store", "moved_at": hour(1), **fields}
    refused(api.post("/part-movements", body), 422, f"{field}:")


def test_a_race_to_install_one_serial_has_one_winner(api, shop):
    """Each racer has a `Database` of its own, as separate processes would."""
    positions = [api.asset(f"R{n}", component="GB")["code"] for n in range(8)]
    start = Barrier(len(positions))

    def install(asset):
        database = Database(api.client.app.state.settings)
        body = InterventionIn(
            asset=asset, type="preventive", started_at=hour(1), installed_part=gearbox("S1")
        )
        start.wait()
        try:
            with database.write(asset) as change:
                return record_intervention(change, body).asset
        except Conflict:
            return None
        finally:
            database.close()

    with ThreadPoolExecutor(len(positions)) as racers:
        [winner] = filter(None, racers.map(install, positions))
    assert [row["asset"] for row in api.items("/configuration")] == [winner]
    assert len(api.items("/parts")) == len(api.items("/interventions")) == 1
