import base64
import json
import time

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from app.base.accounts import provider as providers
from tests.api import Api, hour, refused
from tests.plants import change_settings, tables_holding
from tests.provider import AUDIENCE, CLIENT_ID, CLIENT_SECRET, new_key, providing
from tests.web.visitor import PASSWORD, Page, Visitor

WRONG_CLAIMS = {
    "issuer": ({"iss": "https://other.example"}, "claim iss"),
    "no issuer": ({"iss": None}, "claim iss"),
    "audience": ({"aud": "another-application", "azp": CLIENT_ID}, "claim aud"),
    "expired": ({"exp": int(time.time()) - 120}, "expired"),
    "no expiry": ({"exp": None}, "claim exp"),
    "not yet valid": ({"nbf": int(time.time()) + 86400}, "claim nbf"),
    "no subject": ({"sub": None}, "claim sub"),
}


@pytest.fixture
def provider(api):
    with providing() as provider:
        client = {"oidc_client_id": CLIENT_ID, "oidc_client_secret": CLIENT_SECRET}
        change_settings(api, oidc_issuer=provider.issuer, oidc_audience=AUDIENCE, **client)
        yield provider


def begin(visitor, path="/account"):
    """Press the button on the sign-in page, and return the provider's address that it leads to."""
    (link,) = [link for link in visitor.open(path).all("a", "href") if "/sso" in link]
    return visitor.client.get(link, follow_redirects=False).headers["location"]


def sign_on(api, provider):
    visitor = Visitor(api)
    return visitor, visitor.open(provider.authorize(begin(visitor)))


def me(api, token):
    return Api(api.client, token).get("/me")


def test_a_first_sign_in_makes_the_account_and_later_ones_follow_the_provider(
    api, database, provider
):
    provider.claims |= {"name": "Night shift", "email": "night@plant.example"}
    first, page = sign_on(api, provider)
    assert page.path == "/account"
    assert "Change password" not in page.text
    provider.claims |= {"preferred_username": "renamed", "roles": ["other", "planner", "viewer"]}
    second, _ = sign_on(api, provider)
    _, account = api.items("/accounts")
    assert (
        account.items()
        >= {"code": "T-900", "role": "planner", "email": "night@plant.example"}.items()
    )
    assert (first.is_signed_in, second.is_signed_in) == (False, True)
    assert tables_holding(database, CLIENT_SECRET) == set()
    api.amend("/accounts/2", active=False)
    assert "switched off" in sign_on(api, provider)[1].text
    refused(me(api, provider.token()), 403, "switched off")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_it_signs_in_at_an_independent_provider(api, monkeypatch):
    from oidc_provider_mock import User, run_server_in_thread

    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    person = User(sub="P-900", claims={"groups": ["Planning"]})
    with run_server_in_thread(user_claims=[person], require_nonce=True) as server:
        client = {"oidc_client_id": CLIENT_ID, "oidc_client_secret": CLIENT_SECRET}
        roles = {"oidc_roles_claim": "groups", "oidc_roles": "Planning=planner"}
        change_settings(
            api, oidc_issuer=f"http://localhost:{server.server_port}", **client, **roles
        )
        visitor = Visitor(api)
        back = httpx.post(begin(visitor), data={"sub": "P-900"}, trust_env=False).headers[
            "location"
        ]
        assert visitor.open(back).path == "/account"
    assert api.items("/accounts", code="P-900")[0]["role"] == "planner"


@pytest.mark.parametrize("fault", [*WRONG_CLAIMS, "nonce", "no nonce", "signature"])
def test_a_wrong_id_token_signs_nobody_in(api, provider, fault):
    nonces = {
        "nonce": ({"nonce": "replayed"}, "claim nonce"),
        "no nonce": ({"nonce": None}, "claim nonce"),
    }
    claims, words = (WRONG_CLAIMS | nonces).get(fault, ({}, "signature"))
    provider.claims |= claims
    if fault == "signature":
        provider.signing_key = new_key()
    visitor, page = sign_on(api, provider)
    assert (page.status, visitor.is_signed_in, len(api.items("/accounts"))) == (401, False, 1)
    assert words in page.text


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(api, provider):
    owner, other = Visitor(api), Visitor(api)
    back = provider.authorize(begin(owner))
    assert "another browser" in other.open(back).text
    own = provider.authorize(begin(other))
    # A stolen code fails at the provider, which holds the owner's PKCE challenge.
    stolen = provider.authorize(begin(Visitor(api))).partition("&")[0] + "&" + own.partition("&")[2]
    assert "invalid_grant" in other.open(stolen).text
    assert not other.is_signed_in
    assert owner.open(back).path == "/account"
    assert owner.open(back).status == 401


def test_it_never_leads_to_another_site_afterwards(api, provider):
    visitor = Visitor(api)
    back = provider.authorize(begin(visitor, "/sign-in?next=//example.org"))
    assert not visitor.client.get(back, follow_redirects=False).headers["location"].startswith("//")


def test_a_local_account_is_joined_only_by_an_admin_and_keeps_its_password(api, provider):
    api.make("/accounts", code="t-900", role="technician", password=PASSWORD)
    visitor, page = sign_on(api, provider)
    assert (page.status, visitor.is_signed_in) == (403, False)
    assert "sign-on subject to 4711-abc" in page.text
    api.amend("/accounts/2", sso_subject="4711-abc")
    refused(api.patch("/accounts/1", {"sso_subject": "4711-abc"}), 409, "t-900")
    assert sign_on(api, provider)[0].is_signed_in
    assert Visitor(api).sign_in("t-900", path="/account").path == "/account"
    with providing() as another:  # whose subject of that name is somebody else
        change_settings(api, oidc_issuer=another.issuer)
        assert not sign_on(api, another)[0].is_signed_in


@pytest.mark.parametrize(
    ("claim", "claims", "role"),
    [
        ("realm_access.roles", {"realm_access": {"roles": ["Fitters"]}}, "technician"),
        (
            "https://plant.example/groups",
            {"https://plant.example/groups": "CN=Planning,DC=plant"},
            "planner",
        ),
        ("scope", {"scope": "openid Fitters"}, "technician"),
        ("groups", {"groups": ["admin", "Former Fitters", {"Fitters": 1}]}, None),
        ("groups", {"groups": "Former Fitters"}, None),
        ("groups", {}, None),
    ],
)
def test_the_role_comes_from_the_configured_claim(api, provider, claim, claims, role):
    change_settings(
        api, oidc_roles_claim=claim, oidc_roles="CN=Planning,DC=plant=planner, Fitters=technician"
    )
    provider.claims |= claims
    assert me(api, provider.token()).json().get("role") == role
    assert sign_on(api, provider)[0].is_signed_in == bool(role)


def test_another_system_reports_with_the_providers_token_and_only_in_its_role(api, provider):
    api.asset()
    provider.claims = {"sub": "service-1", "client_id": "mes", "roles": ["technician"]}
    system = Api(api.client, provider.token())
    system.report("P1", "inspection", 1)
    assert api.items("/events", record="intervention")[0]["actor"] == "mes"
    refused(system.post("/components", {"code": "A", "name": "A"}), 403)
    provider.claims["roles"] = ["viewer"]
    report = {"asset": "P1", "type": "inspection", "started_at": hour(2)}
    refused(Api(api.client, provider.token()).post("/interventions", report), 403)
    change_settings(api, oidc_audience=None)
    refused(system.get("/me"), 401)


@pytest.mark.parametrize("fault", WRONG_CLAIMS)
def test_a_wrong_access_token_is_refused(api, provider, fault):
    claims, words = WRONG_CLAIMS[fault]
    provider.claims |= claims
    refused(me(api, provider.token()), 401, words)


def test_a_token_that_the_provider_did_not_sign_for_the_api_is_refused(api, provider):
    header, payload, signature = provider.token().split(".")
    claims = json.loads(base64.urlsafe_b64decode(payload + "=="))

    def encoded(value):
        return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")

    shared = OctKey.import_key(json.dumps(provider.published_key.as_dict(private=False)))
    for token in (
        f"{header}.{encoded(claims | {'roles': ['admin']})}.{signature}",
        f"{encoded({'alg': 'none'})}.{payload}.",
        jwt.encode({"alg": "HS256", "kid": provider.published_key.kid}, claims, shared),
        f"{encoded([])}.{encoded(5)}.{signature}",
        "a.b.c",
        provider.token(CLIENT_ID, nonce="an ID token"),
    ):
        refused(me(api, token), 401)
    assert provider.key_fetches <= 2
    change_settings(api, oidc_audience=CLIENT_ID)
    refused(me(api, provider.token(CLIENT_ID, nonce="n")), 401, "ID token")


def test_rotated_keys_are_taken_up_at_once_and_withdrawn_ones_dropped(api, provider, monkeypatch):
    old = provider.token()
    assert me(api, old).is_success
    provider.rotate()
    new = provider.token()
    assert me(api, new).is_success
    refused(me(api, old), 401, "signature")
    provider.rotate()
    assert sign_on(api, provider)[0].is_signed_in
    last = provider.token()
    provider.rotate()  # and nobody shows a token of the newest key
    monkeypatch.setattr(providers, "KEYS_KEPT_SECONDS", 0)
    monkeypatch.setattr(providers.provider_at(provider.issuer), "_next_try", 0)
    refused(me(api, last), 401, "signature")


def test_while_the_provider_is_set_up_wrongly_local_accounts_go_on(api, provider, caplog):
    provider.metadata = {"issuer": "https://other.example"}
    api.make("/accounts", code="LOCAL", role="viewer", password=PASSWORD)
    assert Page(Visitor(api).client.get("/sign-in/sso")).status == 503
    refused(me(api, provider.token()), 503, "provider")
    assert "correct CADENZA_OIDC_ISSUER" in caplog.text
    assert Visitor(api).sign_in("LOCAL", path="/account").path == "/account"


def test_with_no_provider_there_is_no_button_and_no_route(api):
    assert "company account" not in Visitor(api).open("/sign-in").text
    assert Visitor(api).open("/sign-in/sso").status == 404
