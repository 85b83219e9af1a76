import pytest

from tests.api import hour, refused
from tests.exchange.importing import counts, imported
from tests.history.workshop import Workshop, gearbox, made


@pytest.fixture
def shop(api):
    api.make("/stores", code="A", name="Central")
    api.make("/stores", code="B", name="Line side")
    return Workshop(api)


def receive(api, serial, at, **fields):
    body = {"action": "receipt", "quantity": 1, "moved_at": hour(at)}
    return api.make("/stock-movements", **body | gearbox(serial, **fields))


def shelved(api, **params):
    return [(one["store"], one["serial"], one["on_hand"]) for one in api.items("/stock", **params)]


@pytest.mark.slow
def test_a_rotable_goes_round_the_loop_without_a_shortfall(api, shop):
    receive(api, "S1", 0)
    made(shop.fit("S1", "P1", 1))
    made(shop.report("P1", 10, removed_part=gearbox("S1", to="repairer")))
    assert shelved(api) == []
    made(shop.move(shop.part("S1"), "store", 20, overhauled=True))
    assert shelved(api) == [("A", "S1", 1)]
    assert api.read("/spare-levels", component="GB")["on_hand"] == 1
    made(shop.fit("S1", "P2", 18, 22))  # the work was under way when it came back
    assert shelved(api) == api.items("/stock-shortfalls", include_settled=True) == []
    export = api.get("/exports/stock-movements").content
    assert counts(imported(api, export, kind="stock_movements")) == (0, 0, 4, 0)


def test_the_book_follows_a_movement_through_amendment_and_voiding(api, shop):
    path = f"/part-movements/{made(shop.move(shop.part('S1'), 'store', 5))}"
    refused(api.post("/stock-movements/1/void", {"reason": "x"}), 409, "part_movement 1")
    api.amend(path, notes="Boxed")
    assert len(api.items("/stock-movements", include_voided=True)) == 1
    api.amend(path, location="line side", moved_at=hour(7))
    assert (shelved(api, as_of=hour(6)), shelved(api)) == ([], [("B", "S1", 1)])
    scrapping = made(shop.move(shop.part("S1"), "scrap", 9))
    assert shelved(api) == []
    api.void(f"/part-movements/{scrapping}")
    assert shelved(api) == [("B", "S1", 1)]
    api.void(path)
    assert shelved(api) == []


def test_a_removal_to_the_store_is_booked_unless_it_is_past_history(api, shop):
    made(shop.fit("S1", "P1", 1))  # never received, so the book is short
    path = f"/interventions/{made(shop.report('P1', 5, removed_part=gearbox('S1', to='store')))}"
    assert shelved(api) == [("A", "S1", 1)]
    api.amend(path, historic=True)
    assert shelved(api) == [("A", "S1", -1)]
    api.amend(path, historic=False, installed_part=gearbox("S1"))
    assert shelved(api) == []
    api.void(path)
    made(shop.move(shop.part("S2"), "store", 6, historic=True))
    assert shelved(api) == [("A", "S1", -1)]


def test_a_serial_that_left_the_unmarked_stock_comes_back_as_one_of_it(api, shop):
    receive(api, None, 0, quantity=3)
    made(shop.fit("S1", "P1", 1))
    made(shop.report("P1", 5, removed_part=gearbox("S1", to="store")))
    assert shelved(api) == [("A", None, 2), ("A", "S1", 1)]


@pytest.mark.parametrize("received_at", [4, 6])
def test_a_receipt_and_a_move_count_one_serial_once_under_any_code(api, shop, received_at):
    api.component("GB-R", repaired_variant_of="GB")
    receive(api, "S1", received_at, component="GB-R", store="B")
    made(shop.move(shop.part("S1"), "store", 5))
    assert shelved(api) == [("B", "S1", 1)]
    assert shelved(api, component="GB") == []
    made(shop.fit("S1", "P1", 8))
    assert shelved(api) == api.items("/stock-shortfalls") == []


def test_a_dispatch_is_no_shortfall_and_no_demand_even_before_its_receipt_is_entered(api, shop):
    made(shop.move(shop.part("S1"), "repairer", 5))
    assert api.items("/stock-shortfalls") == []
    receive(api, "S1", 1, store="B")
    assert (shelved(api, as_of=hour(2)), shelved(api)) == ([("B", "S1", 1)], [])
    assert api.items("/stock-movements", action="issue") == []


def test_receiving_a_serial_that_is_in_stock_or_installed_warns(api, shop):
    order = api.make("/stock-orders", component="GB", quantity=2, ordered_at=hour(0))["id"]
    assert receive(api, "S1", 1, order=order)["warnings"] == []
    again = gearbox("s1", action="receipt", quantity=1, order=order)
    refused(api.post("/stock-movements", again), 409, "serial:", "stock_movement 1")
    assert "already in stock" in receive(api, "s1", 2)["warnings"][0]
    assert shelved(api) == [("A", "S1", 1)]
    made(shop.fit("S1", "P1", 3))
    assert "installed in P1" in receive(api, "S1", 4)["warnings"][0]


def test_a_position_keeps_its_component_while_such_a_part_is_installed(api, shop):
    api.component("MOTOR")
    api.component("GB-R", repaired_variant_of="GB")
    report = made(shop.fit("S1", "P1", 1))
    response = api.patch("/assets/2", {"component": "MOTOR"})
    refused(response, 409, "component:", "serial 'S1' of 'GB'", f"intervention {report}")
    assert api.read("/assets/2")["component"] == "GB"
    api.amend("/assets/2", component="GB-R")
    api.amend("/assets/2", component=None)
    refused(api.patch("/assets/2", {"component": "MOTOR"}), 409, "serial 'S1'")
    made(shop.move(shop.part("S1"), "scrap", 2))
    assert api.amend("/assets/2", component="MOTOR")["component"] == "MOTOR"
