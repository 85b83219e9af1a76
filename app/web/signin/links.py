"""A link that signs in once, for whoever can read the service's own terminal."""

from datetime import timedelta

from app.base.accounts.tables import Account
from app.base.change import Change
from app.web.signin import passes
from app.web.signin.tables import SignInLink

LINK_PATH = "/sign-in/link"
_LINK_LIFE = timedelta(minutes=30)


def one_time_link(change: Change, account: Account) -> str:
    """A path that signs the account in and lands on the board."""
    return f"{LINK_PATH}?secret={passes.issue(change, SignInLink, account, _LINK_LIFE)}"


def redeem(change: Change, secret: str) -> Account | None:
    account = passes.holder(change.session, SignInLink, secret)
    passes.withdraw(change, SignInLink, secret)
    return account
