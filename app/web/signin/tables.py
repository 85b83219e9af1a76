from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class Credential(Table):
    """A secret that stands for an account, until it expires or the account is amended."""

    __abstract__ = True

    digest: Mapped[str] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    account_version: Mapped[int]
    expires_at: Mapped[datetime] = mapped_column(index=True)


class PageSession(Credential):
    __tablename__ = "page_sessions"


class SignInLink(Credential):
    __tablename__ = "sign_in_links"


class SignInAttempt(Table):
    """A try at a password that has not, or not yet, proved right."""

    __tablename__ = "sign_in_attempts"

    key: Mapped[str] = mapped_column(primary_key=True)
    name_digest: Mapped[str] = mapped_column(index=True)
    """Hashed, since people type their password into the name's field."""
    address: Mapped[str] = mapped_column(index=True)
    attempted_at: Mapped[datetime]
