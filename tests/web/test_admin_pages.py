from io import BytesIO
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from tests.api import Api, refused
from tests.plants import change_settings, tables_holding
from tests.web.browser import check_page, opened, pick, press
from tests.web.visitor import PASSWORD, Visitor

NEW_PASSWORD = {"new_password": PASSWORD, "repeated_password": PASSWORD}


@pytest.fixture
def admin(api):
    return Visitor(api).as_role("admin", "A-001")


def test_a_new_person_chooses_their_password_by_a_link_that_works_once(api, admin):
    link = admin.fill("/admin/accounts/new", "Save", {"code": "T-020"}).by_id["secret"]
    person = Visitor(api)
    person.open(link)  # as a mail scanner would
    assert person.fill(link, "Save and sign in", NEW_PASSWORD | {"repeated_password": "x"}).fault(
        "repeated_password"
    )
    person.fill(link, "Save and sign in", NEW_PASSWORD)
    assert person.is_signed_in
    assert Visitor(api).open(link).status == 401
    assert api.items("/accounts/3/versions")[-1]["actor"] == "T-020"


def test_a_password_reset_is_logged_and_ends_sessions_and_earlier_links(api, admin, technician):
    first, second = (
        admin.fill("/admin/accounts/3", "Make a password link").by_id["secret"] for _ in "12"
    )
    assert not technician.is_signed_in
    assert [Visitor(api).open(link).status for link in (first, second)] == [401, 200]
    assert api.items("/accounts/3/versions")[-1]["actor"] == "A-001"


def test_a_new_name_keeps_a_person_signed_in_and_a_new_role_does_not(api, admin, technician):
    admin.fill("/admin/accounts/3", "Save", {"name": "Night shift"})
    assert technician.is_signed_in
    admin.fill("/admin/accounts/3", "Save", {"role": "viewer"})
    assert not technician.is_signed_in
    assert (
        api.read("/accounts/3").items()
        >= {"name": "Night shift", "role": "viewer", "active": True}.items()
    )


def test_a_token_is_shown_once_stored_nowhere_and_can_be_revoked(api, admin, database):
    form = admin.open("/admin/tokens").form("Make the token")
    token = admin.send(form, {"account": "a-001", "label": "ERP"}).by_id["secret"]
    assert token not in admin.send(form, {"account": "a-001", "label": "ERP"}).response.text
    assert (len(api.items("/tokens")), tables_holding(database, token)) == (2, set())
    assert Api(api.client, token).read("/me")["code"] == "A-001"
    (revoke,) = [form for form in admin.open("/admin/tokens").forms if "/2/revoke" in form.action]
    admin.send(revoke)
    refused(Api(api.client, token).get("/me"), 401)


def test_a_webhook_is_made_paused_given_a_new_secret_and_ended(api, admin):
    typed = {"url": "https://receiver.invalid/", "topics[]": ["change", "overdue"]}
    assert admin.fill("/admin/webhooks", "Make the webhook", typed).fault("url")
    change_settings(api, webhook_hosts="receiver.invalid")
    secret = admin.fill("/admin/webhooks", "Make the webhook", typed).by_id["secret"]
    page = admin.fill("/admin/webhooks/1", "Save", {"active": "false"})
    assert api.read("/webhooks/1").items() >= {"active": False, "url": typed["url"]}.items()
    renew, end = [form for form in page.forms if "for good" in form.buttons]
    assert admin.send(renew).by_id["secret"] not in ("", secret)
    admin.send(end)
    assert api.items("/webhooks") == []


def test_the_backup_downloads_and_the_check_finds_tampering(api, admin, database):
    api.component(unit_cost=5)
    file = admin.client.post("/admin/service/backup", data={"csrf": admin.token}).content
    assert b"GEARBOX" in ZipFile(BytesIO(file)).read("tables/components.jsonl")
    assert api.items("/events")[-1]["hash"] in admin.fill("/admin/audit/verify", "Check now").text
    with database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE components SET unit_cost = 9")
    assert "changed outside Cadenza" in admin.fill("/admin/audit/verify", "Check now").text


def test_erasure_needs_a_tick_and_then_the_audit_trail_shows_no_trace(api, admin, database):
    api.asset()
    api.report("P1", "inspection", 1, notes="Ring 333 5550142")
    api.amend("/interventions/1", notes="Ring the supplier")
    trail = "/admin/audit?record=intervention&number=1"
    assert "Ring 333 5550142 → Ring the supplier" in admin.open(trail).text
    path, typed = (
        "/admin/erasure/confirm?record=intervention&number=1",
        {"fields[]": ["notes"], "reason": "Private"},
    )
    assert admin.fill(path, "Erase for good", typed).fault("confirmed")
    assert (
        "Backups made before"
        in admin.fill(path, "Erase for good", typed | {"confirmed": "true"}).text
    )
    assert "5550142" not in admin.open(trail).text
    assert tables_holding(database, "5550142") == set()
    assert admin.open("/admin/erasure/confirm?account=nobody").status == 422


def test_what_users_wrote_stays_text_on_the_administrators_pages(api, admin):
    markup = "\"'><x-evil onclick=x()>"
    change_settings(api, webhook_hosts="receiver.invalid")
    api.make("/accounts", code=markup, name=markup, role="viewer")
    api.make("/tokens", account=markup, label=markup)
    api.make("/feeds", name=markup)
    api.make("/webhooks", url=f"https://receiver.invalid/{markup}", label=markup, topics=["change"])
    api.make("/redactions", record="token", record_id=1, fields=["reason"], reason=markup)
    for path in [
        "accounts",
        "accounts/3",
        "tokens",
        "feeds",
        "webhooks",
        "webhooks/1",
        "audit",
        "erasure",
        "erasure/confirm?record=account&number=3",
    ]:
        page = admin.open(f"/admin/{path}")
        assert markup in page.text, path
        assert "x-evil" not in dict(page.elements), path


@pytest.mark.slow
def test_an_administrator_does_each_task_in_a_browser(service, new_tab):
    tab = opened(new_tab(), "/admin", "A-001")
    check_page(tab)

    def go(name):
        tab.get_by_role("link", name=name, exact=True).first.click()
        check_page(tab)

    go("Add an account")
    tab.get_by_label("Sign-in name").fill("T-020")
    press(tab, "Save")
    link = tab.locator("#secret").inner_text()
    check_page(tab)
    newcomer = new_tab()
    check_page(newcomer, link)
    newcomer.get_by_label("New password", exact=True).fill(PASSWORD)
    newcomer.get_by_label("New password again").fill(PASSWORD)
    press(newcomer, "Save and sign in")
    expect(newcomer.locator(".who")).to_contain_text("T-020")
    check_page(newcomer, "/account")

    check_page(tab, "/admin/tokens")
    pick(tab, "Account", "T-02", "T-020")
    press(tab, "Make the token")
    assert (
        Api(service.api.client, tab.locator("#secret").inner_text()).read("/me")["code"] == "T-020"
    )
    go("Back to the list")
    tab.get_by_role("row", name="T-020").get_by_text("Revoke").click()
    tab.get_by_role("row", name="T-020").get_by_role("button").click()
    expect(tab.get_by_role("status").first).to_contain_text("Revoked")

    tab.goto("/admin/feeds")
    tab.get_by_label("Name", exact=True).fill("Line 1")
    press(tab, "Make the feed")
    assert "BEGIN:VCALENDAR" in service.api.client.get(tab.locator("#secret").inner_text()).text
    go("Back to the list")
    go("Webhooks")
    go("Backup and service")
    with tab.expect_download() as download:
        press(tab, "Download a backup")
    assert "manifest.json" in ZipFile(download.value.path()).namelist()

    check_page(tab, "/admin/accounts?q=T-020")
    go("T-020")
    go("Erase this person")
    tab.get_by_label("Reason", exact=True).fill("Left the company")
    tab.get_by_label("cannot be undone").check()
    press(tab, "Erase for good")
    expect(tab.get_by_text("now known as")).to_be_visible()
    go("Back to the list")
    go("Audit trail")
    expect(tab.get_by_role("table")).not_to_contain_text("T-020")
    tab.get_by_role("link", name="Check for tampering").click()
    press(tab, "Check now")
    expect(tab.get_by_text("nothing is amiss")).to_be_visible()
    check_page(tab)
