from datetime import datetime

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.accounts.roles import Language, Role
from app.base.tables import SECRET, Coded, Record, code_of, json_list, unique_among_live


class Account(Coded):
    """A person or a system that may use Cadenza.

    `code` is the sign-in name, such as a badge code, and the actor in events.
    """

    __tablename__ = "accounts"
    read_role = "admin"
    __table_args__ = (unique_among_live("accounts", "code_key"),)

    name: Mapped[str | None]
    role: Mapped[Role] = mapped_column(Text)
    active: Mapped[bool] = mapped_column(default=True)
    language: Mapped[Language | None] = mapped_column(Text)
    email: Mapped[str | None]
    unsubscribed: Mapped[list[str]] = json_list()
    sso_subject: Mapped[str | None] = mapped_column(index=True)
    sso_issuer: Mapped[str | None]
    """The provider that first vouched for the subject. Another's subject is another person."""
    password_hash: Mapped[str | None] = mapped_column(info=SECRET)


class Token(Record):
    """Voiding a token revokes it."""

    __tablename__ = "tokens"
    read_role = "admin"

    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    label: Mapped[str | None]
    prefix: Mapped[str | None]
    digest: Mapped[str] = mapped_column(unique=True, info=SECRET)
    expires_at: Mapped[datetime | None]

    account: Mapped[str] = code_of(Account, account_id)
