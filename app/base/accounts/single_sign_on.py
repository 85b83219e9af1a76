"""Finds or creates the account of someone for whom the OpenID Connect provider vouches.

`claims` are the contents of the provider's token. The subject is its `sub` claim, the provider's
permanent id for the person.
"""

from typing import TYPE_CHECKING, Any

from sqlalchemy.orm import Session

from app.addresses import is_email
from app.base.accounts.roles import ROLES, Actor, Role
from app.base.accounts.rules import create_account
from app.base.accounts.schemas import AccountIn
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Forbidden
from app.base.lookup import find
from app.base.messages import Message
from app.base.schemas import checked
from app.settings import Settings

if TYPE_CHECKING:
    from app.base.accounts.provider import Claims, Provider

ACTOR = "(single sign-on)"
_CODE_CLAIMS = ("preferred_username", "email", "client_id", "sub")


def provider_of(settings: Settings) -> "Provider":
    """Return the configured provider. Its libraries are loaded only by a service that has one."""
    from app.base.accounts.provider import provider_at

    return provider_at(settings.oidc_issuer or "")


def bearer_of(database: Database, settings: Settings, token: str) -> Actor:
    """Return the caller behind one of the provider's access tokens, with the token's own role."""
    claims = provider_of(settings).access_claims(settings, token)
    role = _role_of(settings, claims)
    with database.read() as session:
        account = _linked_account(session, claims)
    if account is None or account.sso_issuer is None:
        with database.write(ACTOR) as change:
            account = account_for(change, settings, claims)
    return Actor(account.id, account.code, role, account.language)


def account_for(change: Change, settings: Settings, claims: "Claims") -> Account:
    """Find or create the subject's account, and give it the role, name and e-mail claimed."""
    details: dict[str, Any] = {"role": _role_of(settings, claims)}
    if name := _text(claims, "name"):
        details["name"] = name
    if is_email(email := _text(claims, "email")) and claims.get("email_verified") is not False:
        details["email"] = email
    account = _linked_account(change.session, claims) or _new_account(change, claims, details)
    return change.amend(account, details | {"sso_issuer": claims["iss"]})


def _linked_account(session: Session, claims: "Claims") -> Account | None:
    """Find the account by subject, never by name: a name can be changed, or given to another."""
    same_issuer = Account.sso_issuer.is_(None) | (Account.sso_issuer == claims["iss"])
    account = session.scalar(
        Account.live().where(Account.sso_subject == _subject(claims), same_issuer)
    )
    if account and not account.active:
        raise Forbidden(Message("sso.account_off", "your account is switched off; ask an admin"))
    return account


def _new_account(change: Change, claims: "Claims", details: dict[str, Any]) -> Account:
    """Create the subject's account. A local account with the same code is never taken over."""
    subject = _subject(claims)
    code = next(filter(None, (_text(claims, name) for name in _CODE_CLAIMS)), subject)
    if find(change.session, Account, code):
        raise Forbidden(
            Message(
                "sso.code_taken",
                "there is already an account {account!r};"
                " if it is yours, ask an admin to set its sign-on subject to {subject}",
                account=code,
                subject=subject,
            )
        )
    return create_account(
        change, checked(AccountIn, {"code": code, "sso_subject": subject, **details})
    )


def _subject(claims: "Claims") -> str:
    """Return the `sub` claim, if it can be stored exactly as it is."""
    subject = _text(claims, "sub", longest=500)
    if not subject or subject != claims["sub"]:
        raise Forbidden(Message("sso.bad_subject", "the token's claim sub is not plain text"))
    return subject


def _role_of(settings: Settings, claims: "Claims") -> Role:
    """Return the highest role that the configured claim maps to. Dots lead into a nested claim."""
    name = settings.oidc_roles_claim
    value: Any = claims
    for step in [name] if name in claims else name.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    groups = value.split() if name in ("scope", "scp") and isinstance(value, str) else value
    groups = groups if isinstance(groups, list) else [groups]
    roles = [role for group, role in settings.oidc_roles if group in groups]
    if not roles:
        raise Forbidden(
            Message(
                "sso.no_role",
                "the sign-on provider gives you no role in Cadenza (claim {claim}); ask an admin",
                claim=name,
            )
        )
    return max(roles, key=ROLES.index)


def _text(claims: "Claims", name: str, longest: int = 200) -> str:
    """Return a claim, stripped and cut to `longest`; "" if it is not printable text."""
    value = claims.get(name)
    return value.strip()[:longest] if isinstance(value, str) and value.isprintable() else ""
