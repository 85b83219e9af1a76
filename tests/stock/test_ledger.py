import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest

from app.base.database import Database
from app.base.schemas import checked
from app.history.parts.on_hand.rules import on_hand
from app.stock.ledger.demand import issues_per_period
from app.stock.ledger.issues import Draw, set_report_issues
from app.stock.ledger.rules import record_stock_movement
from app.stock.ledger.schemas import StockMovementIn
from app.stock.orders.rules import on_order
from tests.api import START, hour, refused

SEAL = 1


@pytest.fixture(autouse=True)
def _seal(api):
    api.component("SEAL")


def at(hours):
    return START + timedelta(hours=hours)


def movement(action, quantity, hours, **fields):
    body = {"action": action, "component": "SEAL", "quantity": quantity, "moved_at": hour(hours)}
    return body | fields


def move(api, *story, **fields):
    return api.make("/stock-movements", **movement(*story, **fields))


def stores(api, *codes):
    return [api.make("/stores", code=code, name=code) for code in codes]


def stock(api, **params):
    rows = api.items("/stock", **params)
    return {(row["store"], row["serial"] or row["lot"]): row["on_hand"] for row in rows}


def use(database, hours=40, periods=4):
    with database.read() as session:
        return issues_per_period(session, [SEAL], at(hours), timedelta(hours=10), periods)[SEAL]


@pytest.fixture
def draw(api, database):
    """Sets the materials of one report."""
    api.asset()
    report = api.report("P1", "inspection", 5)["id"]

    def draw(*materials, hours=5, **options):
        with database.write("test") as change:
            set_report_issues(change, report, at(hours), materials, "corrected", **options)

    return draw


def test_balances_are_the_same_in_any_order_of_entry(new_plant):
    story = [
        movement("receipt", 10, 1),
        movement("issue", 3, 2),
        movement("transfer", 4, 3, to_store="B"),
        movement("issue", 1, 4),
        movement("count", 5, 4),
        movement("return", 1, 5),
        movement("issue", 1, 6, store="b"),
        movement("issue", 50, 6, historic=True),
    ]
    expected = {1: (10, 0), 2: (7, 0), 3: (3, 4), 4: (5, 4), 5: (6, 4), 6: (6, 3)}
    for seed in range(3):
        api = new_plant()
        api.component("SEAL")
        stores(api, "A", "B")
        for body in random.Random(seed).sample(story, len(story)):
            api.make("/stock-movements", **body)
        for hours, levels in expected.items():
            found = stock(api, as_of=hour(hours))
            assert (found["A", None], found.get(("B", None), 0)) == levels
        assert api.items("/stock-shortfalls", include_settled=True) == []
    assert len(api.items("/stock-movements", store="B", from_=hour(3), to=hour(6))) == 1


def test_a_shortfall_is_flagged_until_a_count_settles_it_or_a_late_receipt_explains_it(api):
    move(api, "receipt", 2, 1)
    assert "3 short of SEAL" in move(api, "issue", 5, 3)["warnings"][0]
    assert [(row["on_hand"], row["short"]) for row in api.items("/stock")] == [(-3, True)]
    assert [row["missing"] for row in api.items("/stock-shortfalls", store="main")] == [3]
    move(api, "count", 1, 4)
    assert api.items("/stock-shortfalls") == []
    assert api.items("/stock-shortfalls", include_settled=True)[0]["settled"]
    move(api, "receipt", 4, 2)
    assert api.items("/stock-shortfalls", include_settled=True) == []
    assert stock(api) == {("MAIN", None): 1}


def test_fractions_leave_no_dust(api):
    for action, quantity in [("receipt", 0.3), ("issue", 0.1), ("issue", 0.2)]:
        assert move(api, action, quantity, 1)["warnings"] == []
    assert stock(api) == {}


def test_a_count_is_of_one_lot_or_of_the_whole_shelf(api):
    move(api, "receipt", 5, 1, lot="L1")
    move(api, "receipt", 5, 1, lot="L2")
    assert move(api, "issue", 1, 2)["warnings"] == []
    assert move(api, "issue", 1, 2, lot="L3")["warnings"]
    move(api, "count", 12, 3)
    move(api, "count", 4, 3, lot="l1")
    assert stock(api) == {("MAIN", "L1"): 4, ("MAIN", "L2"): 5, ("MAIN", None): 3}
    move(api, "count", 0, 4)
    assert stock(api) == {}


def test_balances_page_across_components_in_order_of_code(api, monkeypatch):
    monkeypatch.setattr("app.history.parts.on_hand.routes._BATCH", 2)
    for code in "DBCA":
        api.component(code)
        for lot in "21":
            move(api, "receipt", 1, 1, component=code, lot=lot)
    rows = api.items("/stock", limit=3)
    assert [row["component"] + row["lot"] for row in rows] == [c + n for c in "ABCD" for n in "12"]


def test_two_counts_at_one_instant_must_agree(api):
    first = move(api, "count", 4, 1)
    refused(api.post("/stock-movements", movement("count", 5, 1)), 409, "stock_movement 1")
    api.void(f"/stock-movements/{first['id']}")
    move(api, "count", 5, 1)
    assert stock(api) == {("MAIN", None): 5}


@pytest.mark.parametrize(
    ("body", "word"),
    [
        (movement("issue", 0, 1), "quantity"),
        (movement("receipt", 2, 1, serial="S1"), "serial"),
        (movement("transfer", 1, 1), "to_store"),
        (movement("transfer", 1, 1, to_store="A"), "to_store"),
        (movement("issue", 1, 1, order=1), "order"),
        (movement("receipt", 1, 1, order=1), "order"),
        (movement("receipt", 1, 1, store="nowhere"), "store"),
        (movement("receipt", 1, 10**6), "future"),
    ],
)
def test_a_movement_that_makes_no_sense_is_refused(api, body, word):
    stores(api, "A")
    refused(api.post("/stock-movements", body), 422, word)


def test_receipts_fill_an_order_and_closing_gives_up_the_rest(api, database):
    stores(api, "A", "B")
    api.make("/stock-orders", component="SEAL", quantity=10, ordered_at=hour(1), store="B")
    assert move(api, "receipt", 4, 3, order=1)["store"] == "B"
    assert [(o["received"], o["outstanding"]) for o in api.items("/stock-orders", open=True)] == [
        (4, 6)
    ]
    assert api.amend("/stock-orders/1", closed_at=hour(5))["outstanding"] == 0
    assert api.items("/stock-orders", open=True) == []
    with database.read() as session:
        assert [on_order(session, [SEAL], at(h))[SEAL] for h in (0, 2, 4, 5)] == [0, 10, 6, 0]
    api.component("BELT")
    wrong = movement("receipt", 1, 4, order=1, component="BELT")
    refused(api.post("/stock-movements", wrong), 422, "order", "SEAL")


def test_a_reports_issues_follow_its_materials_by_appending(api, database, draw):
    move(api, "receipt", 10, 1)
    draw(Draw(SEAL, 2), Draw(SEAL, 2))
    api.make("/stores", code="NEW", name="New", is_default=True)
    draw(Draw(SEAL, 2), Draw(SEAL, 2))
    assert len(api.items("/stock-movements")) == 3
    refused(api.post("/stock-movements/2/void", {"reason": "x"}), 409, "intervention 1")
    draw(Draw(SEAL, 3), hours=15)
    assert (stock(api), use(database)) == ({("MAIN", None): 7}, [0, 3, 0, 0])
    draw()
    assert (stock(api), use(database)) == ({("MAIN", None): 10}, [0, 0, 0, 0])
    ledger = api.items("/stock-movements", intervention=1)
    assert [row["reverses"] for row in ledger] == [None, None, 2, 3, None, 6]
    api.void("/interventions/1")
    api.void("/stock-movements/2")
    assert [row["id"] for row in api.items("/stock-movements")] == [1, 3, 5, 6, 7]


def test_reversing_an_issue_leaves_a_later_count_standing(api, draw):
    stores(api, "A")
    draw(Draw(SEAL, 2))
    move(api, "count", 8, 9)
    draw()
    assert stock(api) == {("A", None): 8}


def test_without_a_store_or_from_history_an_issue_is_demand_only(api, database, draw):
    draw(Draw(SEAL, 2))
    assert api.items("/stores") == []
    move(api, "receipt", 10, 1)
    draw(Draw(SEAL, 2), Draw(SEAL, 1, store="MAIN"), historic=True)
    assert (stock(api), use(database)) == ({("MAIN", None): 10}, [3, 0, 0, 0])


def test_a_serial_is_drawn_from_the_store_that_holds_it(api, draw):
    stores(api, "A", "B")
    move(api, "receipt", 1, 1, store="B", serial="S1", lot="L1")
    draw(Draw(SEAL, 1, serial="s1"))
    assert stock(api) == {}


def test_a_return_takes_back_the_latest_issues_and_unknown_periods_are_not_zero(api, database):
    assert use(database) == [None] * 4
    for story in [("issue", 4, 5), ("issue", 1, 20), ("return", 2, 25), ("issue", 7, 41)]:
        move(api, *story)
    assert use(database, periods=5) == [None, 3, 0, 0, 0]


def test_concurrent_issues_lose_no_movement(api, database):
    move(api, "receipt", 100, 1)
    body = checked(StockMovementIn, movement("issue", 1, 2))

    def issue_ten(_):
        with closing(Database(api.client.app.state.settings)) as own:  # as another process would
            for _ in range(10):
                with own.write("test") as change:
                    record_stock_movement(change, body)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(issue_ten, range(4)))
    with database.read() as session:
        assert on_hand(session, [SEAL], at(2)) == {SEAL: (60, 0)}


def test_one_store_is_the_default(api):
    stores(api, "A", "B")
    api.amend("/stores/2", is_default=True)
    assert move(api, "receipt", 1, 1)["store"] == "B"
    api.amend("/stores/1", is_default=True)
    assert [store["is_default"] for store in api.items("/stores")] == [True, False]


def test_a_component_has_one_stocking_rule(api):
    rule = {"component": "seal", "lead_time_days": 30}
    assert api.make("/stocking-rules", **rule)["service_level"] == 0.95
    refused(api.post("/stocking-rules", rule), 409, "stocking_rule 1")
    refused(api.patch("/stocking-rules/1", {"scrap_share": 0.1}), 422, "repair_turnaround_days")
    api.amend("/stocking-rules/1", scrap_share=0.1, repair_turnaround_days=20)
    assert api.items("/stocking-rules", component="SEAL")[0]["scrap_share"] == 0.1
