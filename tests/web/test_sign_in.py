from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from urllib.parse import quote

import pytest
from argon2 import PasswordHasher
from sqlalchemy import select, update

from app.base.instants import now
from app.web.signin import passwords
from app.web.signin.tables import PageSession, SignInAttempt, SignInLink
from tests.plants import change_settings
from tests.web.furnished import both_engines
from tests.web.visitor import PASSWORD, Visitor


@pytest.fixture
def account(api, monkeypatch):
    """A hash holds its own costs, so a cheap one is also quick to check."""
    cheap = partial(PasswordHasher, time_cost=1, memory_cost=8, parallelism=1)
    monkeypatch.setattr("app.base.accounts.rules.PasswordHasher", cheap)
    return api.make("/accounts", code="T-014", role="technician", password=PASSWORD)


def age(database, column, by):
    with database.write("test") as change:
        change.session.execute(update(column.class_).values({column: now() - by}))


def test_a_new_service_says_how_to_get_a_password(api):
    assert "Open the link that Cadenza printed" in Visitor(api).open("/").text
    api.amend("/accounts/1", password=PASSWORD)
    assert "Nobody has a password yet" not in Visitor(api).open("/").text


def test_signing_in_returns_to_the_page_that_was_asked_for(api, account):
    assert Visitor(api).sign_in(" t-014 ", path="/parts?q=a%20b").path == "/parts?q=a%20b"


def test_signing_in_never_leads_to_another_site(api, account):
    for target in ("https://example.org", "//example.org", "/\\example.org", "/\t/example.org"):
        visitor = Visitor(api)
        form = visitor.open(f"/sign-in?next={quote(target, safe='')}").form("Sign in")
        page = visitor.send(form, {"name": "T-014", "password": PASSWORD}, follow_redirects=False)
        assert page.response.headers["location"] == "/home"


def test_every_wrong_sign_in_reads_the_same_and_costs_one_hash(api, account, monkeypatch):
    off = api.make("/accounts", code="GONE", role="viewer", password=PASSWORD)
    api.amend(f"/accounts/{off['id']}", active=False)
    runs = []

    class Counting(PasswordHasher):
        def hash(self, password):
            runs.append(1)
            return super().hash(password)

        def verify(self, stored, password):
            runs.append(1)
            return super().verify(stored, password)

    monkeypatch.setattr(passwords, "PasswordHasher", Counting)
    tries = [("T-014", "wrong"), ("nobody", PASSWORD), ("admin", PASSWORD), ("GONE", PASSWORD)]
    for number, (name, password) in enumerate(tries, 1):
        page = Visitor(api).sign_in(name, password)
        assert (page.status, len(runs)) == (401, number)
        assert "The name or the password is wrong." in page.text
        assert page.form("Sign in").values["name"] == [name]
        assert password not in page.form("Sign in").values["password"]


@both_engines
def test_five_failures_shut_a_name_out_for_a_quarter_of_an_hour(api, account, database):
    with ThreadPoolExecutor(8) as pool:
        pages = pool.map(lambda _: Visitor(api).sign_in("T-014", "a guess"), range(8))
    assert sorted(page.status for page in pages) == 5 * [401] + 3 * [429]
    assert "try again in 15 min" in Visitor(api).sign_in("t-014").text
    age(database, SignInAttempt.attempted_at, timedelta(minutes=15))
    assert Visitor(api).sign_in("T-014").path == "/work"


def test_an_unknown_name_is_limited_too_and_a_new_password_lifts_the_limit(
    api, account, monkeypatch
):
    monkeypatch.setattr(passwords, "ATTEMPTS_PER_NAME", 1)
    for name in ("nobody", "T-014"):
        assert [Visitor(api).sign_in(name, "a guess").status for _ in "12"] == [401, 429]
    api.amend(f"/accounts/{account['id']}", password="another long one")
    assert Visitor(api).sign_in("T-014", "another long one").path == "/work"


def test_one_address_cannot_try_many_names(api, monkeypatch):
    monkeypatch.setattr(passwords, "ATTEMPTS_PER_ADDRESS", 2)
    assert [Visitor(api).sign_in(name).status for name in "abc"] == [401, 401, 429]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_hidden_from_scripts_and_stored_only_as_a_hash(api, database, scheme):
    visitor = Visitor(api, f"{scheme}://testserver")
    cookie = visitor.client.get(visitor.link("admin"), follow_redirects=False).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert ("Secure" in cookie) == cookie.startswith("__Host-") == (scheme == "https")
    with database.read() as session:
        assert session.scalars(select(PageSession.digest)).one() not in cookie
    assert visitor.is_signed_in


@pytest.mark.parametrize("ending", ["sign-out", "expiry", "new password", "deactivation"])
def test_a_session_ends_for_good(api, database, technician, ending):
    copy = Visitor(api)
    copy.client.cookies = dict(technician.client.cookies)
    assert copy.is_signed_in
    if ending == "sign-out":
        technician.fill("/account", "Sign out")
    elif ending == "expiry":
        age(database, PageSession.expires_at, timedelta(seconds=1))
    elif ending == "new password":
        api.amend("/accounts/2", password=PASSWORD)
    else:
        api.amend("/accounts/2", active=False)
        api.amend("/accounts/2", active=True)
    assert not copy.is_signed_in


def test_changing_ones_password_needs_the_old_one_and_signs_out_other_devices(api, account):
    here, there = Visitor(api), Visitor(api)
    for visitor in (here, there):
        visitor.open(visitor.link("T-014"))
    new = {"new_password": "a better one", "repeated_password": "a better one"}
    page = here.fill("/account", "Change password", new | {"current_password": "not it"})
    assert page.fault("current_password") == "This is not your password."
    here.fill("/account", "Change password", new | {"current_password": PASSWORD})
    assert (here.is_signed_in, there.is_signed_in) == (True, False)
    assert there.sign_in("T-014", "a better one").path == "/work"


def test_a_link_signs_in_once_and_only_while_it_is_fresh(api, database):
    first, second = Visitor(api), Visitor(api)
    link = first.link("admin")
    assert first.open(link).path == "/"
    assert second.open(link).status == 401
    late = first.link("admin")
    age(database, SignInLink.expires_at, timedelta(seconds=1))
    assert second.open(late).status == 401
    assert not second.is_signed_in


def test_sign_in_needs_the_token_of_its_own_form(api, account):
    theirs, visitor = Visitor(api).open("/sign-in").form("Sign in"), Visitor(api)
    visitor.open("/sign-in")
    assert visitor.send(theirs, {"name": "T-014", "password": PASSWORD}).status == 403
    assert not visitor.is_signed_in


def test_a_session_is_no_api_token_and_a_token_no_session(api, planner):
    assert planner.client.get("/api/v1/assets").status_code == 401
    bearer = {"Authorization": f"Bearer {api.token}"}
    assert Visitor(api).client.get("/assets", headers=bearer).url.path == "/sign-in"


def from_address(api, address):
    visitor = Visitor(api)
    visitor.client._transport.client = (address, 50000)
    return visitor


def test_guesses_slow_their_own_address_down_and_are_logged_with_it(api, account, caplog):
    guesses = [
        from_address(api, f"2001:db8::{host}").sign_in("T-014", "a guess") for host in "123456"
    ]
    assert [page.status for page in guesses] == 5 * [401] + [429]
    owner = from_address(api, "192.0.2.8")
    owner.sign_in("T-014")
    assert owner.is_signed_in
    assert from_address(api, "2001:db8::7").sign_in("T-014").status == 429
    logged = [
        (record.message, record.fields) for record in caplog.records if record.name == "app.sign_in"
    ]
    assert logged[0] == ("sign-in failed", {"address": "2001:db8::1", "account": "T-014"})
    assert logged[5] == ("sign-in slowed down", {"address": "2001:db8::6", "account": "T-014"})


def test_guesses_from_many_addresses_get_one_try_each_and_do_not_lock_the_owner_out(
    api, account, monkeypatch
):
    monkeypatch.setattr(passwords, "ATTEMPTS_FROM_ALL_ADDRESSES", 2)
    guesses = [from_address(api, f"192.0.2.{host}").sign_in("T-014", "a guess") for host in "1233"]
    assert [page.status for page in guesses] == [401, 401, 401, 429]
    assert from_address(api, "192.0.2.9").sign_in("T-014", path="/account").path == "/account"


def test_choosing_a_language_and_e_mails_leaves_ones_devices_signed_in(api, technician):
    change_settings(api, smtp_host="127.0.0.1", mail_from="cadenza@plant.example")
    phone = Visitor(api)
    phone.open(phone.link("T-014"))
    assert technician.fill("/account", "Save", {"email": "a b"}).fault("email")
    page = technician.fill(
        "/account", "Save", {"language": "it", "email": "t@plant.example", "topics[]": ["digest"]}
    )
    assert page.all("html", "lang") == ["it"]
    assert (
        api.read("/accounts/2").items()
        >= {"email": "t@plant.example", "unsubscribed": ["assignment"]}.items()
    )
    assert phone.is_signed_in
