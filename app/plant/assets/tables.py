from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Select, Text, bindparam, false
from sqlalchemy.orm import Mapped, declared_attr, mapped_column

from app.base.tables import LOOSE, Coded, Record, Table, code_of, unique_among_live
from app.catalogue.components.tables import Component
from app.plant.assets.schemas import AssetKind
from app.plant.calendars.tables import Calendar
from app.plant.warned import Warned


class Asset(Warned, Coded):
    """A node of the plant tree. Its parent, component and calendar are those in force now."""

    __tablename__ = "assets"
    __table_args__ = (unique_among_live("assets", "code_key"),)
    __allow_unmapped__ = True

    name: Mapped[str]
    kind: Mapped[AssetKind] = mapped_column(Text)
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"), index=True)
    component_id: Mapped[int | None] = mapped_column(ForeignKey("components.id"), index=True)
    population: Mapped[str | None]
    population_key: Mapped[str | None] = mapped_column(index=True)
    calendar_id: Mapped[int | None] = mapped_column(ForeignKey("calendars.id"))
    timezone: Mapped[str | None]
    in_service_since: Mapped[datetime | None]
    observed_since: Mapped[datetime | None]
    retired_at: Mapped[datetime | None]
    hidden_failures: Mapped[bool] = mapped_column(default=False)
    needs: Mapped[int | None]
    stops_halt_clock: Mapped[bool] = mapped_column(default=False, server_default=false())
    merged_into_id: Mapped[int | None] = mapped_column(ForeignKey("assets.id"), info=LOOSE)

    component: Mapped[str | None] = code_of(Component, component_id)
    calendar: Mapped[str | None] = code_of(Calendar, calendar_id)
    parent: str | None

    @classmethod
    def by_former_code(cls) -> Select[Any]:
        """Select the live asset that last gave up the code in the parameter `key`."""
        named = cls.live().join(FormerCode, FormerCode.asset_id == cls.id)
        return named.where(FormerCode.code_key == bindparam("key"))


Asset.parent = code_of(Asset, Asset.__table__.c.parent_id)  # type: ignore[assignment]


class FormerCode(Table):
    """A code that an asset had before it was renamed, or that a duplicate had before its merge."""

    __tablename__ = "former_codes"

    code_key: Mapped[str] = mapped_column(primary_key=True)
    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id"))


class AssetRecord(Record):
    """A record about one asset: `asset_id`, and `asset` for its code."""

    __abstract__ = True

    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id"), sort_order=-1)

    @declared_attr
    def asset(cls) -> Mapped[str]:  # noqa: N805
        return code_of(Asset, cls.asset_id)
