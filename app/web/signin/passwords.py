"""Checking a password, within a limit on failed attempts that all processes share."""

import math
import secrets
import threading
from datetime import timedelta

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, select

from app.base.accounts.rules import digest_of
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Refusal
from app.base.lookup import find
from app.base.tables import key_of
from app.web.signin.tables import SignInAttempt

VISITOR = "(sign-in)"
ATTEMPTS_PER_NAME, ATTEMPTS_PER_ADDRESS = 5, 100
_MEMORY = timedelta(minutes=15)
_hashing = threading.Semaphore(4)  # each hash takes 64 MiB


class TooManyAttempts(Refusal):
    status = 429


def account_with(database: Database, name: str, password: str, address: str) -> Account | None:
    """The active account with this name and password.

    The attempt is counted before it is checked, so a burst of guesses cannot outrun the limit.
    """
    with database.write(VISITOR) as change:
        account = find(change.session, Account, name)
        # With the password's hash in it, the count starts afresh when an admin sets a new one.
        name_digest = digest_of(f"{key_of(name)}\n{account and account.password_hash}")
        _count_attempt(change, name_digest, address)
    if not _matches(account.password_hash if account and account.active else None, password):
        return None
    with database.write(VISITOR) as change:
        own = SignInAttempt.name_digest == name_digest
        change.session.execute(delete(SignInAttempt).where(own))
    return account


def _count_attempt(change: Change, name_digest: str, address: str) -> None:
    session, at = change.session, SignInAttempt.attempted_at
    session.execute(delete(SignInAttempt).where(at <= change.now - _MEMORY))
    for same, limit in (
        (SignInAttempt.name_digest == name_digest, ATTEMPTS_PER_NAME),
        (SignInAttempt.address == address, ATTEMPTS_PER_ADDRESS),
    ):
        earlier = session.scalars(select(at).where(same).order_by(at)).all()
        if len(earlier) >= limit:
            minutes = math.ceil((earlier[0] + _MEMORY - change.now) / timedelta(minutes=1))
            raise TooManyAttempts(f"too many failed attempts; try again in {minutes} min")
    attempt = {"name_digest": name_digest, "address": address, "attempted_at": change.now}
    session.add(SignInAttempt(key=secrets.token_hex(16), **attempt))


def _matches(stored: str | None, password: str) -> bool:
    """Runs Argon2 once either way, so that the time taken does not tell which names exist."""
    with _hashing:
        if stored is None:
            PasswordHasher().hash(password)
            return False
        try:
            return PasswordHasher().verify(stored, password)
        except VerificationError:
            return False
