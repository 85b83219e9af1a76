from tests.api import hour
from tests.history.workshop import Workshop, made


def test_a_component_is_found_in_bills_positions_stock_and_plans(api):
    shop = Workshop(api)
    bearing = api.component("BEARING")["id"]
    api.component("BEARING-R", repaired_variant_of="BEARING")
    for at, quantity in ((0, 2), (50, 4)):
        bill = [{"component": "BEARING", "quantity": quantity}]
        api.make("/component-revisions", component="GB", released_at=hour(at), bill=bill)
    api.asset("IDLER", component="BEARING")
    api.asset("OLD", component="BEARING", retired_at=hour(20))
    plan = api.make("/plans", asset="IDLER", inspection_cost=50, undetected_cost_per_hour=10)["id"]
    inside = shop.part("B1", "BEARING")
    made(shop.move(inside, "assembly", 0, assembly=shop.part("S1")))
    made(shop.fit("S1", "P2", 30))
    api.make("/stores", code="MAIN", name="Main store")
    receipt = {"action": "receipt", "store": "MAIN", "quantity": 3, "moved_at": hour(40)}
    api.make("/stock-movements", component="BEARING-R", **receipt)

    now = api.read(f"/components/{bearing}/usage")
    assert [tuple(one.values()) for one in now["bills"]] == [
        ("GB", "A", 2, None, False),
        ("GB", "B", 4, None, True),
    ]
    assert [tuple(one.values()) for one in now["positions"]] == [
        ("P2", "L1", False, [inside], None),
        ("IDLER", None, True, [], plan),
    ]
    assert [(one["component"], one["on_hand"]) for one in now["stock"]] == [("BEARING-R", 3)]
    assert now["plans"] == [plan]

    then = api.read(f"/components/{bearing}/usage", as_of=hour(10))
    assert [(one["revision"], one["current"]) for one in then["bills"]] == [("A", True)]
    assert [one["asset"] for one in then["positions"]] == ["IDLER", "OLD"]
    assert then["stock"] == []
