import re
from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from app.base.accounts.roles import Language, Role
from app.base.messages import Message
from app.base.schemas import Amendment, Body, Code, Flag, Instant, Label, RecordReply

_ADDRESS = re.compile(
    r"[\w!#$%&'*+/^`{|}~-]+(\.[\w!#$%&'*+/^`{|}~-]+)*@[\w-]+(\.[\w-]+)*", re.ASCII
)


def check_email(address: str) -> str:
    """Return the text if it is one plain e-mail address, and raise `ValueError` if not."""
    if not _ADDRESS.fullmatch(address):
        raise ValueError(
            Message(
                "account.not_an_email", "must be one e-mail address, such as planner@plant.example"
            )
        )
    return address


Email = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=254), AfterValidator(check_email)
]
Password = Annotated[str, StringConstraints(min_length=10, max_length=200)]


class AccountFields(Body):
    code: Code
    """The sign-in name, such as a badge code. It never changes."""
    name: Label | None = None
    role: Role
    language: Language | None = None
    """Of pages and e-mails. Without one, pages follow the browser."""
    email: Email | None = None
    """Where assignments, stopped lines and the daily digest are sent."""


class AccountIn(AccountFields):
    password: Password | None = None
    """For the pages. An account for another system needs none."""


class AccountAmendment(Amendment):
    name: Label | None = None
    role: Role | None = None
    language: Language | None = None
    email: Email | None = None
    active: Flag | None = None
    """False shuts the account out at once, with all its tokens."""
    password: Password | None = None


class AccountOut(AccountFields, RecordReply):
    active: bool


class TokenIn(Body):
    account: Code
    label: Label | None = None
    expires_at: Instant | None = None


class TokenOut(TokenIn, RecordReply):
    prefix: str | None
    """The token's first characters, to tell it from others."""


class NewTokenOut(TokenOut):
    shown_once = frozenset({"token"})

    token: str | None = None
    """Shown only in this answer; the service keeps a hash."""
