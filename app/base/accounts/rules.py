"""Accounts and tokens. Passwords are kept as Argon2 hashes, tokens as SHA-256 digests."""

import secrets
from hashlib import sha256
from zoneinfo import ZoneInfo

from argon2 import PasswordHasher
from sqlalchemy import Connection, bindparam, select

from app.base.accounts.roles import Actor
from app.base.accounts.schemas import AccountAmendment, AccountIn, TokenIn
from app.base.accounts.tables import Account, Token
from app.base.change import Change
from app.base.errors import Conflict, Unauthenticated
from app.base.instants import in_utc, now
from app.base.lookup import by_code, find, free_code

FIRST_ADMIN = "admin"
_FROM_SETTINGS = "CADENZA_ADMIN_TOKEN"
_PREFIX_LENGTH = 10

_BEARER = (
    select(Account.id, Account.code, Account.role, Account.language, Token.expires_at)
    .join(Token, Token.account_id == Account.id)
    .where(Token.digest == bindparam("digest"), Token.voided_at.is_(None), Account.active)
)


def digest_of(secret: str) -> str:
    """A fast hash is enough for a long random secret; a password needs Argon2."""
    return sha256(secret.encode()).hexdigest()


def bearer_of(connection: Connection, token: str) -> Actor:
    row = connection.execute(_BEARER, {"digest": digest_of(token)}).first()
    if row is None or (row.expires_at and row.expires_at <= now()):
        reason = "the token is unknown, revoked or expired; ask an admin for a new one"
        raise Unauthenticated(reason, field="Authorization")
    return Actor(row.id, row.code, row.role, row.language)


def _password_column(password: str | None) -> dict[str, str | None]:
    return {"password_hash": password and PasswordHasher().hash(password)}


def create_account(change: Change, body: AccountIn) -> Account:
    code = free_code(change.session, Account, body.code)
    details = body.model_dump(include={"name", "role", "language", "email"})
    return change.add(Account, code | details | _password_column(body.password))


def amend_account(change: Change, account: Account, body: AccountAmendment) -> Account:
    values = body.model_dump(include={"role", "active"}, exclude_none=True)
    values |= body.model_dump(include={"name", "language", "email"}, exclude_unset=True)
    if "password" in body.model_fields_set:
        values |= _password_column(body.password)
    was_admin = account.active and account.role == "admin"
    change.amend(account, values, body.reason)
    admins = Account.live().where(Account.role == "admin", Account.active)
    if was_admin and change.session.scalar(admins.limit(1)) is None:
        raise Conflict(f"{account.code!r} is the last admin; make another admin first")
    return account


def issue_token(change: Change, body: TokenIn) -> tuple[Token, str]:
    """The record, and the token itself, which cannot be had again."""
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
    """Give a new plant its first administrator. Returns a token only if it had to make one.

    A new value of the setting replaces the token that the old value set. A revoked one stays so.
    """
    session = change.session
    admin = find(session, Account, FIRST_ADMIN)
    if admin is None:
        admin = create_account(change, AccountIn(code=FIRST_ADMIN, role="admin"))
        if token is None:
            return issue_token(change, TokenIn(account=FIRST_ADMIN, label="first start"))[1]
    if token and not session.scalar(select(Token.id).where(Token.digest == digest_of(token))):
        for earlier in session.scalars(Token.live().where(Token.prefix.is_(None))).all():
            change.void(earlier, f"{_FROM_SETTINGS} changed")
        values = {"account_id": admin.id, "label": _FROM_SETTINGS, "digest": digest_of(token)}
        change.add(Token, values)
    return None
