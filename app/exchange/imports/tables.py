from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, select
from sqlalchemy.orm import Mapped, mapped_column

from app.base.messages import Message, MessagesAsText
from app.base.tables import Coded, Record, Table, json_list, unique_among_live


class Import(Record):
    """One stored file. What it wrote is in the events from `first_event` to `last_event`."""

    __tablename__ = "imports"

    kind: Mapped[str]
    file_name: Mapped[str | None]
    imported_at: Mapped[datetime]
    imported_by: Mapped[str]
    mapping: Mapped[dict[str, Any]]
    headers: Mapped[list[Any]] = json_list()
    rows: Mapped[int]
    created: Mapped[int]
    updated: Mapped[int]
    duplicates: Mapped[int]
    rejected_count: Mapped[int]
    assets_created: Mapped[int]
    first_event: Mapped[int]
    last_event: Mapped[int]


VOIDED_IMPORTS = select(Import.id).where(Import.voided_at.is_not(None))
"""The imports that were undone or are not finished. What they kept counts for nothing."""


class _OfImport(Table):
    """A row that an import keeps beside its records, until it is undone."""

    __abstract__ = True

    import_id: Mapped[int] = mapped_column(
        ForeignKey("imports.id", deferrable=True, initially="DEFERRED"), primary_key=True
    )


class RejectedRow(_OfImport):
    """A row that was not stored, kept until its import is undone."""

    __tablename__ = "rejected_rows"

    row: Mapped[int] = mapped_column(primary_key=True, sort_order=1)
    column: Mapped[str | None]
    reason: Mapped[str]
    messages: Mapped[Sequence[Message]] = mapped_column(MessagesAsText, nullable=True)
    """The reason with its code, for the pages to translate. The first release kept none."""
    cells: Mapped[list[Any]] = json_list()


class ImportedAmendment(_OfImport):
    """The fields that an import changed, so that undoing it can change them back."""

    __tablename__ = "imported_amendments"

    record_id: Mapped[int] = mapped_column(primary_key=True, sort_order=1)
    before: Mapped[dict[str, Any]]
    after: Mapped[dict[str, Any]]


class SourceKey(_OfImport):
    """The record that another system's key stands for, and what its row said in one import."""

    __tablename__ = "source_keys"
    __table_args__ = (Index(None, "record", "record_id"),)

    key: Mapped[str] = mapped_column(primary_key=True, sort_order=-2)
    record: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)
    record_id: Mapped[int]
    fingerprint: Mapped[int]


class SavedMapping(Coded):
    """A mapping that imports can ask for by name."""

    __tablename__ = "saved_mappings"
    __table_args__ = (unique_among_live("saved_mappings", "code_key"),)

    kind: Mapped[str]
    mapping: Mapped[dict[str, Any]]

    @property
    def name(self) -> str:
        return self.code
