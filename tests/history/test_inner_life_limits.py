from datetime import timedelta

import pytest

from app.base.derived import reading
from app.base.instants import now
from tests.api import START, hour
from tests.history.workshop import Workshop, gearbox, made


@pytest.fixture
def shop(api):
    """Neither the gearbox nor its positions have a plan or a limit; the bearing has 1,000 hours."""
    api.component("BRG", life_limit_hours=1000)
    return Workshop(api)


def due(api, **params):
    return [(row["asset"], row["kind"], row["due_at"]) for row in api.items("/due", **params)]


def test_the_limit_of_a_part_inside_an_assembly_follows_it_to_the_due_list(api, shop):
    bearing = api.make("/parts", component="BRG", serial="B1", initial_hours=100)["id"]
    made(shop.fit("S1", "P1", 0))
    assert due(api) == []
    made(shop.move(bearing, "assembly", 0, assembly=shop.part("S1")))
    assert due(api) == [("P1", "replacement", hour(900))]
    assert "BRG (serial 'B1')" in api.items("/due")[0]["reason"]
    made(shop.report("P1", 300, removed_part=gearbox("S1", to="workshop")))
    assert due(api) == []
    made(shop.fit("S1", "P2", 500))
    assert due(api) == [("P2", "replacement", hour(1100))]
    assert due(api, as_of=hour(200)) == [("P1", "replacement", hour(900))]
    api.make("/part-repairs", **gearbox("S1", started_at=hour(400), renews=True))
    assert due(api) == [("P2", "replacement", hour(1100))]
    api.amend("/part-repairs/1", installed_part={"component": "BRG", "serial": "B2"})
    assert due(api) == [("P2", "replacement", hour(1500))]
    api.amend("/components/1", life_limit_hours=800)
    assert due(api) == [("P2", "replacement", hour(1300))]


def test_the_first_to_run_out_sets_the_date_at_any_depth_and_for_a_lot_too(api, shop):
    api.component("SHAFT")
    api.component("SEAL", life_limit_hours=600)
    shaft = shop.part("H1", "SHAFT")
    made(shop.move(shaft, "assembly", 0, assembly=shop.part("S1")))
    made(shop.move(shop.part("B1", "BRG"), "assembly", 0, assembly=shaft))
    made(shop.fit("S1", "P1", 0))
    assert due(api) == [("P1", "replacement", hour(1000))]
    made(shop.move(shop.part("L7", "SEAL", "lot"), "assembly", 100, assembly=shaft))
    assert due(api) == [("P1", "replacement", hour(700))]
    api.report("L1", "extraordinary", 200, 210)
    assert due(api) == [("P1", "replacement", hour(710))]


@pytest.mark.parametrize("ahead", ["goes in", "comes out", "is overhauled"])
def test_a_record_of_an_inner_part_dated_ahead_moves_the_kept_date_when_it_comes(
    api, shop, monkeypatch, ahead
):
    soon = (now() - START) // timedelta(hours=1) + 2
    bearing = shop.part("B1", "BRG")
    made(shop.fit("S1", "P1", 0))
    made(
        shop.move(bearing, "assembly", soon if ahead == "goes in" else 0, assembly=shop.part("S1"))
    )
    if ahead == "comes out":
        made(shop.move(bearing, "scrap", soon))
    if ahead == "is overhauled":
        api.make("/part-repairs", component="BRG", serial="B1", started_at=hour(soon), renews=True)
    assert due(api) == ([] if ahead == "goes in" else [("P1", "replacement", hour(1000))])
    monkeypatch.setattr(reading, "now", lambda: START + timedelta(hours=soon, seconds=1))
    assert due(api) == ([] if ahead == "comes out" else [("P1", "replacement", hour(soon + 1000))])
