"""Issuing and checking the secrets of sessions and links. The database keeps only digests."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.base.accounts.rules import digest_of
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.instants import now
from app.web.signin.tables import Pass

SESSION_LIFE = timedelta(days=7)


def issue(change: Change, table: type[Pass], account: Account, life: timedelta) -> str:
    secret = secrets.token_urlsafe(32)
    change.session.execute(delete(table).where(table.expires_at <= change.now))
    owner = {"account_id": account.id, "account_version": account.version}
    change.session.add(table(digest=digest_of(secret), expires_at=change.now + life, **owner))
    return secret


def holder(session: Session, table: type[Pass], secret: str) -> Account | None:
    """A new password, a new role or a deactivation raises the version, and so ends every pass."""
    return session.scalar(
        select(Account)
        .join(table, (table.account_id == Account.id) & (table.account_version == Account.version))
        .where(table.digest == digest_of(secret), table.expires_at > now(), Account.active)
    )


def withdraw(change: Change, table: type[Pass], secret: str) -> None:
    change.session.execute(delete(table).where(table.digest == digest_of(secret)))
