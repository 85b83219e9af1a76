from datetime import date

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class MailCursor(Table):
    """One row, once e-mail is configured: how far the e-mails have been written."""

    __tablename__ = "mail_cursor"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    event_id: Mapped[int]
    """The last event that was searched for assignments and stopped lines."""
    digest_day: Mapped[date | None]
