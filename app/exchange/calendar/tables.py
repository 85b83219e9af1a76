from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import SECRET, Record, code_of
from app.plant.assets.tables import Asset


class Feed(Record):
    """Voiding a feed revokes its link."""

    __tablename__ = "feeds"
    read_role = "admin"

    name: Mapped[str]
    asset_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"))
    horizon_days: Mapped[int]
    digest: Mapped[str] = mapped_column(unique=True, info=SECRET)

    asset: Mapped[str | None] = code_of(Asset, asset_id)
