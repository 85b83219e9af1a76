"""The stores' and the quality pages, filled in as a visitor without JavaScript would."""

import pytest

from tests.api import hour
from tests.web.furnished import both_engines


@pytest.fixture(autouse=True)
def _catalogue(api):
    api.component("GB", tracking="serial")
    api.component("GB-R", repaired_variant_of="GB")
    api.component("SEAL", tracking="lot", unit_cost=2)
    api.component("RING")


def stock(api):
    rows = api.items("/stock")
    return {(row["component"], row["serial"] or row["lot"]): row["on_hand"] for row in rows}


def receive(visitor, component, **typed):
    return visitor.fill(f"/stores/receive?component={component}", "Receive", typed)


@both_engines
def test_an_order_is_noted_received_by_lot_and_issued_earliest_expiry_first(api, planner):
    orders = planner.fill("/stores/order?component=seal&quantity=10", "Note the order")
    [link] = [link for link in orders.all("a", "href") if link.startswith("/stores/receive")]
    assert "copy it from the box" in planner.fill(link, "Receive").fault("lot")
    planner.fill(link, "Receive", {"lot": "LATE", "expires_at": "2099-01-01"})
    assert api.items("/stock-orders", open=True) == []
    receive(planner, "SEAL", quantity="4", lot="SOON", expires_at="2098-01-01")
    page = planner.fill("/stores/issue?component=SEAL", "Issue", {"quantity": "5"})
    assert stock(api) == {("SEAL", "LATE"): 10, ("SEAL", "SOON"): -1}
    assert "1 short of SEAL" in page.text
    planner.send(page.form("Undo"))
    assert "Seal SEAL MAIN 1 Jan 2098 14" in planner.open("/stores").text
    assert api.read("/spare-levels", component="SEAL")["on_hand"] == 14
    planner.fill("/stores/issue?component=SEAL", "Issue", {"quantity": "4", "scrapped": "true"})
    assert (stock(api), api.items("/stock-movements", action="issue")) == (
        {("SEAL", "LATE"): 10},
        [],
    )


def test_an_unknown_component_is_asked_for_again(technician):
    page = technician.open("/stores/receive?component=NONE")
    assert page.status == 422
    assert "NONE" in page.fault("component")


def test_a_count_stores_only_the_boxes_that_were_filled_in(api, technician):
    receive(technician, "RING", quantity="7")
    receive(technician, "GB", serials="S1\nS2\n")
    assert "at least one" in technician.fill("/stores/count", "Save the count").text
    wrong = {"lines.0.quantity": "2", "lines.2.quantity": "6"}
    refused = technician.fill("/stores/count", "Save the count", wrong)
    assert "must be 1 with a serial" in refused.fault("lines.0.quantity").lower()
    assert stock(api)["RING", None] == 7
    technician.send(refused.form("Save the count"), {"lines.0.quantity": "0"})
    assert stock(api) == {("GB", "S2"): 1, ("RING", None): 6}


@both_engines
def test_a_serial_goes_out_with_its_tag_and_comes_back_repaired(api, technician):
    receive(technician, "GB", serials="S1")
    sent = {"location": "Gear works", "notes": "Whines under load"}
    tag = technician.fill("/parts/1/send", "Send it out", sent)
    assert all(words in tag.text for words in ("Serial S1", *sent.values()))
    assert (stock(api), "At the repairer" in technician.open("/stores/repairs").text) == ({}, True)
    told = {"overhauled": "true", "faults": "Bearing pitted\n\nSeal worn", "cost": "640"}
    files = {"file": ("test.txt", b"passed")}
    page = technician.fill("/parts/1/back", "Put it in the store", told, files=files)
    assert stock(api) == {("GB-R", "S1"): 1}
    [repair] = api.items("/part-repairs")
    assert (repair["repairer"], repair["cost"]) == ("Gear works", 640)
    assert all(
        words in page.text for words in ("Bearing pitted; Seal worn", "test.txt", "1 overhaul")
    )


def test_a_bench_repair_draws_its_parts_and_restocks_the_serial(api, technician):
    receive(technician, "GB", serials="S1")
    receive(technician, "RING", quantity="7")
    technician.fill("/parts/1/send", "Send it out", {"to": "workshop"})
    used = {"materials.0.component": "RING", "materials.0.quantity": "2", "to": "store"}
    assert (
        "2 \N{MULTIPLICATION SIGN} RING"
        in technician.fill("/parts/1/repair", "Save the repair", used).text
    )
    assert stock(api) == {("GB-R", "S1"): 1, ("RING", None): 5}
    assert api.items("/part-repairs")[0]["technician"] == "T-014"


def test_a_lot_shows_its_missing_certificate_before_and_after_it_is_fitted(api, planner):
    api.asset("VALVE", component="SEAL")
    api.make("/certificate-requirements", asset="VALVE", kind="food")
    receive(planner, "SEAL", quantity="4", lot="L7")
    assert "No valid food certificate" in planner.open("/parts/1").text
    api.report("VALVE", "preventive", 10, installed_part={"component": "SEAL", "lot": "L7"})
    assert "Parts still fitted without one 1" in planner.open("/quality/gaps").text
    page = planner.fill("/quality/certificates/new?part=1", "Save the certificate")
    assert (page.path, "No valid" in page.text) == ("/parts/1?done=certificate", False)
    assert api.items("/certificate-gaps") == []
    shown = ["L7" in planner.open(f"/quality/configuration?at={hour(at)}").text for at in (9, 10)]
    assert shown == [False, True]


def test_a_new_revision_starts_from_the_last_bill_and_shows_what_changed(api, planner):
    first = {"bill.0.component": "RING", "bill.0.quantity": "2", "bill.0.position_tag": "DE"}
    planner.fill("/quality/bills/1/release", "Release", first)
    second = {"bill.0.quantity": "3", "bill.1.component": "SEAL"}
    page = planner.fill("/quality/bills/1/release", "Release", second)
    assert "DE Ring RING 3 Was 2 Seal SEAL 1 Added" in page.text
    assert "Superseded" in planner.open("/quality/bills/1?revision=A").text
