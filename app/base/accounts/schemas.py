from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from app.addresses import Email
from app.base.accounts.roles import Language, Role
from app.base.schemas import Amendment, Body, Code, Flag, Instant, Label, RecordReply

MailTopic = Literal["assignment", "stopped_line", "digest"]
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
    unsubscribed: list[MailTopic] = Field([], max_length=3)
    """The kinds of e-mail that this person does not want."""
    sso_subject: Label | None = None
    """The `sub` claim by which the single sign-on provider names this person or system."""


class AccountIn(AccountFields):
    password: Password | None = None
    """For the pages. An account for another system needs none."""


class AccountAmendment(Amendment):
    name: Label | None = None
    role: Role | None = None
    language: Language | None = None
    email: Email | None = None
    unsubscribed: list[MailTopic] | None = Field(None, max_length=3)
    sso_subject: Label | None = None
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
