"""A storekeeper's day on a phone and a quality engineer's at a desk, with every page checked."""

import pytest
from playwright.sync_api import expect

from tests.web.browser import PHONE, check_page, opened, pick, press

pytestmark = pytest.mark.slow


def follow(tab, name):
    tab.locator("main").get_by_role("link", name=name, exact=True).first.click()


def says(tab, words):
    expect(tab.locator("main")).to_contain_text(words)


def test_a_storekeeper_orders_receives_issues_counts_and_has_a_serial_repaired(service, new_tab):
    tab = opened(new_tab(PHONE), "/stores", "P-001")
    check_page(tab)
    follow(tab, "Order")
    pick(tab, "Component", "spacer", "Spacer ring")
    press(tab, "Continue")
    tab.get_by_label("Quantity").fill("12")
    check_page(tab)
    press(tab, "Note the order")
    says(tab, "Order noted")
    check_page(tab)
    follow(tab, "Receive")
    expect(tab.get_by_label("Quantity")).to_have_value("20")
    check_page(tab)
    press(tab, "Receive")
    says(tab, "Goods received")
    check_page(tab)
    follow(tab, "Issue")
    tab.get_by_label("Quantity").fill("3")
    check_page(tab)
    press(tab, "Issue")
    says(tab, "Parts issued")
    follow(tab, "Count")
    says(tab, "55 in the book")
    tab.get_by_role("group", name="Spacer ring").get_by_label("Found").fill("54")
    check_page(tab)
    press(tab, "Save the count")
    says(tab, "Count saved")
    assert [row["on_hand"] for row in service.api.items("/stock", component="RING")] == [54]

    check_page(tab, "/stores/repairs")
    follow(tab, "Take it back")
    tab.get_by_label("It was overhauled").check()
    check_page(tab)
    press(tab, "Put it in the store")
    says(tab, "GB-R")
    follow(tab, "Send it out")
    tab.get_by_label("Which repairer").fill("Gear works")
    tab.get_by_label("What is wrong").fill("Leaks at the output shaft")
    check_page(tab)
    press(tab, "Send it out")
    says(tab, "For the repairer to fill in")
    check_page(tab)
    tab.goto("/parts/1/repair")
    tab.get_by_label("Faults found").fill("Lip seal cut")
    tab.get_by_role("combobox", name="Component", exact=True).fill("RING")
    tab.get_by_label("To the store").last.check()
    check_page(tab)
    press(tab, "Save the repair")
    says(tab, "Lip seal cut")
    check_page(tab)
    for path in ("/parts", "/parts/labels", "/reorder", "/stores/movements"):
        check_page(tab, path)


def test_a_quality_engineer_traces_a_lot_files_its_certificate_and_revises_a_bill(service, new_tab):
    tab = opened(new_tab(), "/quality/configuration", "P-001")
    pick(tab, "Line or machine", "capper", "CAPPER")
    tab.get_by_label("At any time").check()
    press(tab, "Show")
    says(tab, "4 fittings")
    check_page(tab)
    check_page(tab, "/quality/gaps")
    follow(tab, "L1")
    says(tab, "No valid food contact certificate")
    check_page(tab)
    follow(tab, "Add the certificate")
    file = {"name": "fc.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7"}
    tab.get_by_label("The certificate's file").set_input_files(file)
    check_page(tab)
    press(tab, "Save the certificate")
    says(tab, "fc.pdf")
    assert service.api.items("/certificate-gaps") == []
    check_page(tab, "/quality/certificates")
    check_page(tab, "/quality/bills")
    follow(tab, "GB")
    follow(tab, "New revision")
    tab.get_by_label("Quantity").first.fill("4")
    check_page(tab)
    press(tab, "Release the revision")
    says(tab, "Was 2")
    check_page(tab)


def test_the_pages_fit_a_phone_in_italian_too(new_tab):
    tab = opened(new_tab(locale="it-IT"), "/stores", "P-001")
    says(tab, "Giacenza")
    for path in (
        "/stores/items/1",
        "/stores/orders",
        "/parts/1",
        "/parts/1/repair",
        "/quality/gaps",
    ):
        check_page(tab, path)
