import pytest

from tests.api import accepted, hour, refused
from tests.history.workshop import Workshop, gearbox, made


@pytest.fixture
def shop(api):
    """Gearbox S1 ran in P1 from hour 0 to 100, and lies on the bench."""
    api.make("/stores", code="A", name="Central")
    shop = Workshop(api)
    api.component("IMP")
    receive(api, "IMP", 5)
    receive(api, "GB", 1, serial="S1")
    made(shop.fit("S1", "P1", 0))
    made(shop.report("P1", 100, removed_part=gearbox("S1", to="workshop")))
    return shop


def receive(api, component, quantity, at=0, **fields):
    body = {"action": "receipt", "component": component, "quantity": quantity, "moved_at": hour(at)}
    return api.make("/stock-movements", **body, **fields)


def repair(api, start=110, end=114, **fields):
    body = gearbox("S1", started_at=hour(start), ended_at=hour(end))
    return api.post("/part-repairs", body | fields)


def stock(api, **params):
    rows = api.items("/stock", **params)
    return {(row["component"], row["serial"] or row["lot"]): row["on_hand"] for row in rows}


def attach(api, name, **owner):
    accepted(api.request("POST", "/documents", files={"file": (name, b"x")}, data=owner), 201)


def impeller(serial, **fields):
    return {"component": "IMP", "serial": serial, **fields}


def test_a_bench_repair_is_on_the_serials_history_draws_stock_and_stops_nothing(api, shop):
    window = {"asset": "P1", "from_": hour(0), "to": hour(200), "as_of": hour(200)}
    before = api.read("/availability", **window)
    fields = {"technician": "T-014", "faults": ["impeller eroded"], "cost": 340}
    record = accepted(repair(api, materials=[{"component": "imp"}], **fields), 201)
    assert record["warnings"] == []
    assert stock(api) == {("IMP", None): 4}
    assert api.read("/availability", **window) == before
    attach(api, "test sheet", part_repair=record["id"])
    attach(api, "photo", intervention=1)

    history = api.items(f"/parts/{record['part']}/history", limit=2)
    assert [row["id"] for row in history if row["kind"] == "intervention"] == [1, 2]
    [told] = [row["part_repair"] for row in history if row["kind"] == "part_repair"]
    assert fields.items() <= told.items()
    assert [row["document"]["filename"] for row in history[-2:]] == ["test sheet", "photo"]
    scan = api.read("/scan", code="S1")["item"]
    assert ([row["id"] for row in scan["reports"]], scan["repairs"]) == ([2, 1], [told])
    assert [row["filename"] for row in scan["documents"]] == ["photo", "test sheet"]
    assert api.items("/part-repairs", serial="s1", from_=hour(110)) == [told]


def test_stock_follows_a_repair_through_amendment_and_voiding(api, shop):
    path = f"/part-repairs/{made(repair(api, materials=[{'component': 'IMP'}], to='store'))}"
    assert stock(api) == {("GB", "S1"): 1, ("IMP", None): 4}
    [issue] = api.items("/stock-movements", component="IMP", action="issue")
    refused(api.post(f"/stock-movements/{issue['id']}/void", {"reason": "x"}), 409, "part_repair 1")
    refused(api.post("/part-movements/3/void", {"reason": "x"}), 409, "part_repair 1")
    api.amend(path, materials=[{"component": "IMP", "quantity": 3}], to="scrap")
    assert stock(api) == {("IMP", None): 2}
    api.void(path)
    assert stock(api) == {("IMP", None): 5}
    assert shop.status(1, 200)["stay"]["place"] == "workshop"


def test_only_an_overhaul_restarts_the_serials_age(api, shop):
    path = f"/part-repairs/{made(repair(api, installed_part=impeller('I1')))}"
    made(shop.fit("S1", "P2", 200))
    assert shop.status(1, 230)["hours_since_overhaul"] == 130
    api.amend(path, renews=True)
    status = shop.status(1, 230)
    assert (status["hours_since_new"], status["hours_since_overhaul"]) == (130, 30)
    assert shop.installed(230) == [("P2", "S1"), ("P2", "I1")]


def test_a_fitted_part_takes_the_place_of_the_one_inside_whatever_the_order_of_entry(api, shop):
    made(repair(api, 130, 131, installed_part=impeller("I2")))
    made(repair(api, 110, 111, installed_part=impeller("I1")))
    first, second = shop.part("I1", "IMP"), shop.part("I2", "IMP")
    assert [shop.status(1, at)["contents"] for at in (120, 140)] == [[first], [second]]
    made(shop.move(first, "assembly", 150, assembly=shop.part("S2")))
    refused(api.post("/part-repairs/1/void", {"reason": "x"}), 409, "two places", hour(111))


def test_one_of_several_alike_parts_displaces_none(api, shop):
    bill = [{"component": "IMP", "position_tag": tag} for tag in ("DE", "NDE")]
    api.make("/component-revisions", component="GB", released_at=hour(0), bill=bill)
    made(repair(api, 110, 111, installed_part=impeller("I1")))
    made(repair(api, 120, 121, installed_part=impeller("I2")))
    swap = {"installed_part": impeller("I3"), "removed_part": impeller("I1", to="scrap")}
    made(repair(api, 130, 131, **swap))
    assert shop.status(1, 140)["contents"] == [shop.part(code, "IMP") for code in ("I2", "I3")]


def test_a_repair_that_cannot_have_happened_is_refused_and_a_doubtful_one_warns(api, shop):
    api.component("SEAL", tracking="lot")
    refused(repair(api, materials=[{"component": "SEAL"}]), 422, "materials.0.lot")
    refused(repair(api, 114, 110), 422, "ended_at")
    refused(repair(api, installed_part=gearbox("S1")), 422, "under repair")
    made(shop.move(1, "scrap", 105))
    refused(repair(api), 409, "scrapped", hour(105))
    assert api.items("/part-repairs", include_voided=True) == []
    assert "installed in P1" in accepted(repair(api, 50, 51), 201)["warnings"][0]


def test_an_overhauled_serial_returns_from_the_repairer_under_its_repaired_variant(api, shop):
    api.component("GB-R", repaired_variant_of="GB")
    api.component("GB-X", repaired_variant_of="GB")
    made(shop.move(1, "repairer", 120))
    path = f"/part-movements/{made(shop.move(1, 'store', 300, overhauled=True))}"
    assert stock(api) == {("GB-R", "S1"): 1, ("IMP", None): 5}
    api.amend(path, component="GB-X")
    assert stock(api) == {("GB-X", "S1"): 1, ("IMP", None): 5}
    refused(api.patch(path, {"component": "IMP", "reason": "x"}), 422, "no repaired variant")
    made(shop.fit("S1", "P1", 400))
    assert stock(api) == {("IMP", None): 5}
    made(shop.report("P1", 500, removed_part=gearbox("S1", to="store")))
    assert stock(api, component="GB-X") == {("GB-X", "S1"): 1}
    assert "belongs under GB-X" in receive(api, "GB", 1, 600, serial="S1")["warnings"][0]


def test_a_repair_entered_after_the_return_still_changes_its_code(api, shop):
    api.component("GB-R", repaired_variant_of="GB")
    made(shop.move(1, "store", 300))
    assert ("GB", "S1") in stock(api)
    path = f"/part-repairs/{made(repair(api))}"
    assert stock(api) == {("GB-R", "S1"): 1, ("IMP", None): 5}
    api.void(path)
    assert stock(api) == {("GB", "S1"): 1, ("IMP", None): 5}


def test_moving_a_lot_books_its_stock(api, shop):
    api.component("SEAL", tracking="lot")
    api.make("/stores", code="B", name="Line side")
    receive(api, "SEAL", 10, lot="L7", store="B")
    lot = shop.part("L7", "SEAL", "lot")
    made(shop.move(lot, "assembly", 110, assembly=1, quantity=4))
    made(shop.move(lot, "store", 120, assembly=1))
    scrapping = made(shop.move(lot, "scrap", 130, quantity=5))
    levels = [api.items("/stock", lot="L7", as_of=hour(at)) for at in (115, 125, 135)]
    assert [[(row["store"], row["on_hand"]) for row in rows] for rows in levels] == [
        [("B", 6)],
        [("B", 7)],
        [("B", 2)],
    ]
    api.void(f"/part-movements/{scrapping}")
    assert stock(api, component="SEAL") == {("SEAL", "L7"): 7}
    refused(shop.move(1, "scrap", 130, quantity=2), 422, "only for a lot")


def test_an_expired_lot_is_marked_in_stock_and_warns_wherever_it_is_used(api, shop):
    api.component("SEAL", tracking="lot")
    lot = api.make("/parts", component="SEAL", lot="L7", expires_at=hour(150))["id"]
    receive(api, "SEAL", 10, lot="L7")
    marks = [api.items("/stock", lot="L7", as_of=hour(at))[0]["expired"] for at in (149, 150)]
    assert marks == [False, True]
    assert [len(api.items("/parts", expires_by=hour(at))) for at in (149, 150)] == [0, 1]
    used = [{"component": "SEAL", "lot": "L7"}]
    assert api.report("P2", "inspection", 140, materials=used)["warnings"] == []
    for reply in (
        api.report("P2", "inspection", 160, materials=used),
        accepted(repair(api, 160, 161, materials=used), 201),
        accepted(shop.move(lot, "assembly", 170, assembly=1), 201),
        api.make("/stock-movements", action="issue", quantity=1, **used[0]),
    ):
        assert [row["code"] for row in reply["warning_details"]] == ["part.expired"]


def test_a_serial_keeps_its_expiry_under_its_repaired_variant(api, shop):
    api.component("GB-R", repaired_variant_of="GB")
    api.amend("/parts/1", expires_at=hour(150))
    made(shop.move(1, "store", 120, overhauled=True))
    (row,) = api.items("/stock", serial="S1")
    assert (row["component"], row["expired"]) == ("GB-R", True)


def test_a_scanned_position_shows_the_documents_of_the_assets_above_it(api, shop):
    attach(api, "wiring diagram", asset="L1")
    attach(api, "next door", asset="P2")
    documents = api.read("/scan", code="P1")["item"]["documents"]
    assert [row["filename"] for row in documents] == ["wiring diagram"]
