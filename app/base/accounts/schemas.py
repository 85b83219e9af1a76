from typing import Annotated

from pydantic import StringConstraints

from app.base.accounts.roles import Role
from app.base.schemas import Amendment, Body, Code, Flag, Instant, Label, RecordReply

Password = Annotated[str, StringConstraints(min_length=10, max_length=200)]


class AccountFields(Body):
    code: Code
    """The sign-in name, such as a badge code. It never changes."""
    name: Label | None = None
    role: Role


class AccountIn(AccountFields):
    password: Password | None = None
    """For the pages. An account for another system needs none."""


class AccountAmendment(Amendment):
    name: Label | None = None
    role: Role | None = None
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
