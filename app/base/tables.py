"""Column types, and what all stored records have in common.

To void a record is to soft-delete it; a live record is one that is not voided.
"""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Any, ClassVar, Self

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    Index,
    Integer,
    MetaData,
    Select,
    Text,
    TypeDecorator,
    select,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, column_property, mapped_column

from app.base.accounts.roles import Role, includes

SECRET = {"secret": True}
"""Column info: the event log keeps only a fingerprint of the value."""

ENCRYPTED = {**SECRET, "encrypted": True}
"""Column info: a secret that must be read back, and is stored as `Keyring.encrypt` gives it."""

FREE_TEXT = {"free_text": True}
"""Column info: free text that no calculation uses, and that can be erased."""

PERSON = {"person": True}
"""Column info: it holds a person's code or name, or a list of them, which erasure replaces."""

LOOSE = {"loose": True}
"""Info of a foreign-key column that does not stop the record it names from being voided."""

PENDING = datetime(1970, 1, 1, tzinfo=UTC)
"""The `voided_at` of a record that an import has written ahead of its commit. Nobody may see it."""


class UtcDateTime(TypeDecorator[datetime]):
    """An instant, stored and read back in UTC: SQLite would drop any other offset."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is not None and value.tzinfo is None:
            raise TypeError("an instant needs its zone before it is stored")
        return value and value.astimezone(UTC)

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], Any]:
        """Return a one-step converter from the driver's value; analysis reads millions of them."""
        if dialect.name == "sqlite":
            return lambda text: text and datetime.fromisoformat(text + "Z")
        return lambda instant: instant and instant.astimezone(UTC)


class JsonList(TypeDecorator[list[Any]]):
    """A list of JSON values. An empty one is NULL, so the column must be nullable."""

    impl = JSON(none_as_null=True)
    cache_ok = True

    def process_bind_param(self, value: list[Any] | None, dialect: Dialect) -> list[Any] | None:
        return value or None

    def process_result_value(self, value: list[Any] | None, dialect: Dialect) -> list[Any]:
        return value or []


def json_list() -> Mapped[list[Any]]:
    return mapped_column(JsonList, nullable=True)


class Table(DeclarativeBase):
    """Any table. Derived data and bookkeeping subclass this directly, and leave no events."""

    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        int: BigInteger().with_variant(Integer, "sqlite"),
        float: Double,
        str: Text,
        datetime: UtcDateTime,
        dict[str, Any]: JSON(none_as_null=True),
    }


class Record(Table):
    """A row of primary data, as opposed to derived. Written only by a `Change`; never deleted."""

    __abstract__ = True

    read_role: ClassVar[Role] = "viewer"
    """The least role that may read such a record: by its routes, its events or in any other way."""

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, sort_order=-1)
    version: Mapped[int] = mapped_column(default=1)
    voided_at: Mapped[datetime | None]
    void_reason: Mapped[str | None]

    @classmethod
    @cache
    def record_name(cls) -> str:
        """Return the name used in events and messages: `work_request` for `WorkRequest`."""
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    @cache
    def live(cls) -> Select[Self]:
        """Select the records that are not voided."""
        return select(cls).where(cls.voided_at.is_(None))

    @classmethod
    def published(cls) -> Select[Self]:
        """Select the records, live or voided, without those that an unfinished import wrote."""
        return select(cls).where(cls.voided_at.is_distinct_from(PENDING))


class Coded(Record):
    """A record that callers name by code. Give its table a `unique_among_live` on `code_key`."""

    __abstract__ = True

    code: Mapped[str] = mapped_column(sort_order=-1)
    code_key: Mapped[str] = mapped_column(sort_order=-1)

    @classmethod
    def by_former_code(cls) -> Select[Any] | None:
        """Select the record that once had the code bound as `key`; None if none are kept."""
        return None


def record_tables() -> dict[str, type[Record]]:
    """Return the table of every kind of record that is loaded, by its name in events."""
    classes = (mapper.class_ for mapper in Table.registry.mappers)
    return {table.record_name(): table for table in classes if issubclass(table, Record)}


def may_read(role: Role, table: type[Record]) -> bool:
    """Tell whether a role may read this kind of record."""
    return includes(role, table.read_role)


def key_of(code: str) -> str:
    """Normalise a code for matching: letter case, outer spaces and how accents are typed."""
    return unicodedata.normalize("NFC", code.strip().casefold())


def unique_among_live(table: str, *columns: str) -> Index:
    """Make a unique index that lets the code of a voided record be used again."""
    live = text("voided_at IS NULL")
    name = f"uq_{table}_{'_'.join(columns)}"
    return Index(name, *columns, unique=True, sqlite_where=live, postgresql_where=live)


def code_of(table: type[Coded], foreign_key: Any) -> Mapped[Any]:
    """Make a read-only attribute with the code that a foreign key names, loaded with the row."""
    named = table.__table__.alias()
    code = select(named.c.code).where(named.c.id == foreign_key).correlate_except(named)
    return column_property(code.scalar_subquery(), info={"code_of": (table, foreign_key)})
