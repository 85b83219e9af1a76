from datetime import datetime

from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class Upload(Table):
    """A file between upload and import, kept here so that any process can take the next step."""

    __tablename__ = "uploads"

    key: Mapped[str] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    uploaded_at: Mapped[datetime]
    file_name: Mapped[str]
    kind: Mapped[str]
    mapping_name: Mapped[str | None]
    import_id: Mapped[int | None] = mapped_column(ForeignKey("imports.id"))
    content: Mapped[bytes] = mapped_column(LargeBinary)
    """Emptied once it is imported."""
