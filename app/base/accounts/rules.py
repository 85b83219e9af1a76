"""Accounts and tokens. Passwords are kept as Argon2 hashes, tokens as SHA-256 digests."""

import secrets
from collections.abc import Iterator
from hashlib import sha256
from zoneinfo import ZoneInfo

from argon2 import PasswordHasher
from sqlalchemy import Connection, bindparam, select
from sqlalchemy.orm import Session

from app.base.accounts.roles import Actor
from app.base.accounts.schemas import AccountAmendment, AccountIn, TokenIn
from app.base.accounts.tables import Account, Token
from app.base.change import Change
from app.base.engines.direct import DirectStatement
from app.base.errors import Conflict, Unauthenticated
from app.base.instants import in_utc, now
from app.base.lookup import by_code, find, free_code
from app.base.messages import Message

FIRST_ADMIN = "admin"
_FROM_SETTINGS = "CADENZA_ADMIN_TOKEN"
_PRINTED = "first start"
_PREFIX_LENGTH = 10
_SHORTEST_TOKEN, _FEWEST_DISTINCT_CHARACTERS = 20, 8
_DETAILS = {"name", "language", "email", "unsubscribed", "sso_subject"}

_BEARER = DirectStatement(
    select(Account.id, Account.code, Account.role, Account.language, Token.expires_at)
    .join(Token, Token.account_id == Account.id)
    .where(Token.digest == bindparam("digest"), Token.voided_at.is_(None), Account.active)
)


def digest_of(secret: str) -> str:
    """Hash a long random secret with SHA-256. A password needs Argon2 instead."""
    return sha256(secret.encode()).hexdigest()


def bearer_of(connection: Connection, token: str) -> Actor:
    """Return the account that holds this token, or refuse the token."""
    for *account, expires_at in _BEARER.run(connection, {"digest": digest_of(token)}):
        if expires_at is None or expires_at > now():
            return Actor(*account)
    reason = Message(
        "token.invalid", "the token is unknown, revoked or expired; ask an admin for a new one"
    )
    raise Unauthenticated(reason, field="Authorization")


def _password_column(password: str | None) -> dict[str, str | None]:
    return {"password_hash": password and PasswordHasher().hash(password)}


def create_account(change: Change, body: AccountIn) -> Account:
    """Add an account, unless its code or its sign-on subject is taken."""
    code = free_code(change.session, Account, body.code)
    _check_subject_free(change.session, body.sso_subject)
    details = body.model_dump(include={"role", *_DETAILS})
    return change.add(Account, code | details | _password_column(body.password))


def amend_account(change: Change, account: Account, body: AccountAmendment) -> Account:
    """Change an account. The last admin can be neither demoted nor shut out."""
    values = body.model_dump(include={"role", "active"}, exclude_none=True)
    values |= body.model_dump(include=_DETAILS, exclude_unset=True)
    if "unsubscribed" in values:
        values["unsubscribed"] = body.unsubscribed or []
    if values.get("sso_subject", account.sso_subject) != account.sso_subject:
        _check_subject_free(change.session, body.sso_subject)
        values["sso_issuer"] = None
    if "password" in body.model_fields_set:
        values |= _password_column(body.password)
    was_admin = account.active and account.role == "admin"
    change.amend(account, values, body.reason)
    admins = Account.live().where(Account.role == "admin", Account.active)
    if was_admin and change.session.scalar(admins.limit(1)) is None:
        raise Conflict(
            Message(
                "account.last_admin",
                "{account!r} is the last admin; make another admin first",
                account=account.code,
            )
        )
    return account


def _check_subject_free(session: Session, subject: str | None) -> None:
    """Refuse a single sign-on subject that a live account already has."""
    if subject and (holder := session.scalar(Account.live().filter_by(sso_subject=subject))):
        reason = Message(
            "account.subject_taken",
            "already belongs to the account {account!r}; clear it there first",
            account=holder.code,
        )
        raise Conflict(reason, field="sso_subject")


def issue_token(change: Change, body: TokenIn) -> tuple[Token, str]:
    """Add a token, and return its record and the token itself, which cannot be had again."""
    secret = "cdz_" + secrets.token_urlsafe(32)
    values = {
        "account_id": by_code(change.session, Account, body.account).id,
        "label": body.label,
        "prefix": secret[:_PREFIX_LENGTH],
        "digest": digest_of(secret),
        "expires_at": in_utc(body.expires_at, ZoneInfo("UTC"), "expires_at"),
    }
    return change.add(Token, values), secret


def ensure_admin(change: Change, token: str | None) -> str | None:
    """Create the `admin` account if it is missing, and register `token` for it.

    `token` is the value of CADENZA_ADMIN_TOKEN. It replaces the token from any earlier value, and
    the one printed at the first start; a value that was revoked stays so. If the account is new and
    `token` is None, a token is generated and returned. Otherwise the result is None.
    """
    session = change.session
    admin = find(session, Account, FIRST_ADMIN)
    if admin is None:
        admin = create_account(change, AccountIn(code=FIRST_ADMIN, role="admin"))
        if token is None:
            return issue_token(change, TokenIn(account=FIRST_ADMIN, label=_PRINTED))[1]
    if token:
        digest = digest_of(token)
        printed = (Token.account_id == admin.id) & (Token.label == _PRINTED)
        replaced = Token.live().where(Token.prefix.is_(None) | printed, Token.digest != digest)
        for earlier in session.scalars(replaced).all():
            change.void(earlier, f"{_FROM_SETTINGS} changed")
        if not session.scalar(select(Token.id).where(Token.digest == digest)):
            change.add(Token, {"account_id": admin.id, "label": _FROM_SETTINGS, "digest": digest})
    return None


def admin_token_warnings(session: Session, token: str) -> Iterator[Message]:
    """Yield a warning if the token in the settings is easy to guess, or has been revoked."""
    if len(token) < _SHORTEST_TOKEN or len(set(token)) < _FEWEST_DISTINCT_CHARACTERS:
        yield Message(
            "token.weak_setting",
            "CADENZA_ADMIN_TOKEN is weak: it is short or easy to guess, and whoever guesses it"
            " controls the plant's records. Replace it; `openssl rand -hex 32` makes a good one.",
        )
    if session.scalar(select(Token.voided_at).where(Token.digest == digest_of(token))):
        yield Message(
            "token.revoked_setting",
            "CADENZA_ADMIN_TOKEN holds a token that was revoked, so it opens nothing."
            " Set a value that was never used, or run `cadenza token add admin`.",
        )
