from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class LastBackup(Table):
    """One row: the last scheduled backup that was written and read back, on whichever machine."""

    __tablename__ = "last_backup"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    started_at: Mapped[datetime]
    file_name: Mapped[str]
