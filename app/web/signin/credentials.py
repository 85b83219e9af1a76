"""Issuing and checking the secrets of sessions and links. The database keeps only digests."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from app.base.accounts.rules import digest_of
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.instants import now
from app.web.signin.tables import Credential

SESSION_LIFE = timedelta(days=7)


def issue(change: Change, table: type[Credential], account: Account, life: timedelta) -> str:
    """Store a new session or link for the account, and return its secret."""
    secret = secrets.token_urlsafe(32)
    change.session.execute(delete(table).where(table.expires_at <= change.now))
    owner = {"account_id": account.id, "account_version": account.version}
    change.session.add(table(digest=digest_of(secret), expires_at=change.now + life, **owner))
    return secret


def holder(session: Session, table: type[Credential], secret: str) -> Account | None:
    """Return the account whose session or link has this secret, if it is still valid.

    Any amendment of an account ends its sessions and links.
    """
    return session.scalar(
        select(Account)
        .join(table, (table.account_id == Account.id) & (table.account_version == Account.version))
        .where(table.digest == digest_of(secret), table.expires_at > now(), Account.active)
    )


def carry_over(
    change: Change, table: type[Credential], account: Account, from_version: int
) -> None:
    """Keep an account's sessions valid after a harmless amendment, such as of its language.

    A session is tied to one version of its account, so this moves those of `from_version` on.
    """
    own = update(table).filter_by(account_id=account.id, account_version=from_version)
    change.session.execute(own.values(account_version=account.version))


def withdraw(change: Change, table: type[Credential], secret: str) -> None:
    """End the session or the link that has this secret."""
    change.session.execute(delete(table).where(table.digest == digest_of(secret)))


def withdraw_all(change: Change, table: type[Credential], account: Account) -> None:
    """End all of an account's sessions, or all of its links."""
    change.session.execute(delete(table).where(table.account_id == account.id))
