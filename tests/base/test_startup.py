"""The administrator's token across restarts, and what a start warns of."""

import re

import pytest
from pydantic import ValidationError

from app.base.accounts.rules import ensure_admin
from app.base.startup import configuration_warnings
from app.settings import Settings
from tests.api import Api
from tests.databases import empty
from tests.service import Service
from tests.web.visitor import PASSWORD, Page

A, B, KEY = "cdz_4f1a9c07be35d2681a", "cdz_77e0c3b5a9f2146d8b", "5e" * 16


def _start(database, token):
    """Do what a start does, and return the token that it prints and the codes of its warnings."""
    with database.write("test") as change:
        printed = ensure_admin(change, token)
        warnings = configuration_warnings(
            change.session, Settings(admin_token=token, secret_key=KEY)
        )
        return printed, [warning.code for warning in warnings]


def _live(api, *tokens):
    return [token for token in tokens if Api(api.client, token).get("/me").status_code == 200]


def test_going_back_to_an_earlier_token_revokes_the_later_and_is_reported(api, database):
    other = api.make("/tokens", account="admin", label="ERP")["token"]
    assert [_start(database, token)[1] for token in (A, A, B)] == [[], [], []]
    assert _live(api, A, B) == [B]
    assert _start(database, A)[1] == ["token.revoked_setting"]
    assert _live(api, A, B, other) == [other]


def test_a_token_set_after_the_first_start_revokes_the_printed_one(api, database):
    empty(database)
    printed, _ = _start(database, None)
    _start(database, None)
    assert _live(api, printed) == [printed]
    _start(database, A)
    assert _live(api, printed, A) == [A]


@pytest.mark.parametrize("token", ["x", "password123", "a" * 40])
def test_a_weak_token_works_and_is_reported_at_each_start(api, database, token):
    assert [_start(database, token)[1] for _ in "12"] == [["token.weak_setting"]] * 2
    assert _live(api, token) == [token]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"secret_key": "short"}, "32 random characters"),
        ({"smtp_host": "mail.plant.example"}, "CADENZA_MAIL_FROM"),
        ({"oidc_issuer": "https://id.plant.example"}, "CADENZA_OIDC_CLIENT_ID"),
        ({"oidc_issuer": "http://id.plant.example", "oidc_client_id": "c"}, "https://"),
        ({"oidc_roles": "Fitters=mechanic"}, "with a role among"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_mend(settings, words):
    with pytest.raises(ValidationError, match=words):
        Settings(**settings)


@pytest.mark.slow
def test_a_first_start_warns_and_prints_a_link_that_makes_the_password(tmp_path):
    with Service(
        f"sqlite:///{tmp_path}/plant.db", admin_token="x", log_level="error", background_jobs=False
    ) as service:
        assert "CADENZA_ADMIN_TOKEN is weak" in service.output
        assert "CADENZA_SECRET_KEY is not set" in service.output
        (link,) = re.findall(r"http://\S+secret=\S+", service.output)
        client = service.api.client
        form = Page(client.get(link)).form("Save and sign in")
        typed = {"new_password": PASSWORD, "repeated_password": PASSWORD}
        assert client.post(form.action, data=form.values | typed).status_code == 303
        assert client.get("/admin/accounts").status_code == 200
        service.kill()
        service.start()
        assert service.output.count("secret=") == 1
        assert service.output.count("is weak") == 2
