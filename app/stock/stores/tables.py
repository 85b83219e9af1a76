from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Coded, unique_among_live


class Store(Coded):
    __tablename__ = "stores"
    __table_args__ = (unique_among_live("stores", "code_key"),)

    name: Mapped[str]
    is_default: Mapped[bool] = mapped_column(default=False)
