"""Checks passwords, and rate-limits a network address that has failed too often."""

import logging
import math
import secrets
import threading
from datetime import timedelta
from ipaddress import IPv6Address, IPv6Network

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, func, select

from app.base.accounts.rules import digest_of
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.base.errors import TooManyAttempts
from app.base.lookup import find
from app.base.messages import Message
from app.base.tables import key_of
from app.web.signin.tables import SignInAttempt

VISITOR = "(sign-in)"
ATTEMPTS_PER_NAME, ATTEMPTS_PER_ADDRESS = 5, 100
"""From one address: at one name, and at all names together."""
ATTEMPTS_FROM_ALL_ADDRESSES = 50
"""Past so many at one name, each address gets one attempt. The owner can still sign in."""

_log = logging.getLogger("app.sign_in")
_MEMORY = timedelta(minutes=15)
_hashing = threading.Semaphore(4)  # each hash takes 64 MiB


def authenticate(database: Database, name: str, password: str, address: str) -> Account | None:
    """Return the active account with this name and password, or log a failure and return None.

    Raise `TooManyAttempts` if `address` is over its limit. The attempt is counted before it is
    checked, so a burst of guesses cannot outrun the limit.
    """
    network = _network_of(address)
    with database.write(VISITOR) as change:
        account = find(change.session, Account, name)
        # What was typed is not logged, since people type their password into the name's field.
        logged = {"fields": {"address": address, "account": account and account.code}}
        # With the password's hash in it, the count starts afresh when an admin sets a new one.
        name_digest = digest_of(f"{key_of(name)}\n{account and account.password_hash}")
        if wait := _wait_for(change, name_digest, network):
            _log.warning("sign-in slowed down", extra=logged)
            raise TooManyAttempts(
                Message(
                    "sign_in.too_many",
                    "too many failed attempts; try again in {minutes} min",
                    minutes=math.ceil(wait / timedelta(minutes=1)),
                )
            )
        attempt = {"name_digest": name_digest, "address": network}
        change.session.add(
            SignInAttempt(key=secrets.token_hex(16), attempted_at=change.now, **attempt)
        )
    if not _matches(account.password_hash if account and account.active else None, password):
        _log.warning("sign-in failed", extra=logged)
        return None
    with database.write(VISITOR) as change:
        change.session.execute(delete(SignInAttempt).filter_by(**attempt))
    return account


def _wait_for(change: Change, name_digest: str, network: str) -> timedelta | None:
    """Return how long an address must wait before it tries this name; None if it need not."""
    session, at = change.session, SignInAttempt.attempted_at
    session.execute(delete(SignInAttempt).where(at <= change.now - _MEMORY))
    same_name = SignInAttempt.name_digest == name_digest
    from_here = select(at).where(SignInAttempt.address == network).order_by(at.desc())
    at_this_name = session.execute(select(func.count()).where(same_name)).scalar_one()
    per_name = ATTEMPTS_PER_NAME if at_this_name < ATTEMPTS_FROM_ALL_ADDRESSES else 1
    for attempts, limit in (
        (from_here.where(same_name), per_name),
        (from_here, ATTEMPTS_PER_ADDRESS),
    ):
        if oldest := session.scalar(attempts.offset(limit - 1).limit(1)):
            return oldest + _MEMORY - change.now
    return None


def _network_of(address: str) -> str:
    """Return an address's key for rate limits: for IPv6 its /64, which one machine may hold."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address[:100]
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))


def _matches(stored: str | None, password: str) -> bool:
    """Check a password. Argon2 runs either way, so the time does not tell which names exist."""
    with _hashing:
        if stored is None:
            PasswordHasher().hash(password)
            return False
        try:
            return PasswordHasher().verify(stored, password)
        except VerificationError:
            return False
