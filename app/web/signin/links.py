"""Links that work once: one signs in, and the other lets its holder choose a password."""

from datetime import timedelta

from sqlalchemy.orm import Session

from app.base.accounts.rules import FIRST_ADMIN
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.lookup import find
from app.web.signin import credentials
from app.web.signin.tables import SignInLink

LINK_PATH = "/sign-in/link"
PASSWORD_PATH = "/sign-in/password"
RESET_LIFE = timedelta(days=3)
_LINK_LIFE = timedelta(minutes=30)
_FIRST_START_LIFE = timedelta(hours=4)


def one_time_link(change: Change, account: Account) -> str:
    """Make a path that signs the account in and lands on the board."""
    return f"{LINK_PATH}?secret={credentials.issue(change, SignInLink, account, _LINK_LIFE)}"


def password_link(change: Change, account: Account, life: timedelta = RESET_LIFE) -> str:
    """Make a path at which the account's password is chosen. Earlier links stop working."""
    credentials.withdraw_all(change, SignInLink, account)
    return f"{PASSWORD_PATH}?secret={credentials.issue(change, SignInLink, account, life)}"


def first_start_link(change: Change) -> str | None:
    """Make the path that sets the first administrator's password, if nobody can sign in yet."""
    admin = find(change.session, Account, FIRST_ADMIN)
    if admin is None or not admin.active or can_anybody_sign_in(change.session):
        return None
    return password_link(change, admin, _FIRST_START_LIFE)


def can_anybody_sign_in(session: Session) -> bool:
    has_a_way_in = Account.password_hash.is_not(None) | Account.sso_issuer.is_not(None)
    return session.scalar(Account.live().where(Account.active, has_a_way_in).limit(1)) is not None


def redeem(change: Change, secret: str) -> Account | None:
    """Consume a one-time link, and return its account; None if it was used or has expired."""
    account = credentials.holder(change.session, SignInLink, secret)
    credentials.withdraw(change, SignInLink, secret)
    return account
