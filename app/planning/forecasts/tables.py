"""Derived from the records, and rebuilt from them by `cadenza rebuild`."""

from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class RiskItem(Table):
    """A running position's chance of failing within `RISK_DAYS`, kept for the board."""

    __tablename__ = "risk_items"

    asset_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    failure_chance: Mapped[float] = mapped_column(index=True)
