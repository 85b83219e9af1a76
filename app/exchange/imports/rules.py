"""Importing a file. All the reading and checking is done before the write lock is taken.

A mapping is the settings that say how the file is read. A kind is the type of record imported.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import IO, Any

from pydantic_core import to_jsonable_python
from sqlalchemy import func, select

from app.base.change import Change, blank_row
from app.base.database import Database
from app.base.errors import Invalid
from app.base.messages import Message
from app.base.tables import PENDING
from app.exchange.imports import _columns
from app.exchange.imports._layout import Layout
from app.exchange.imports._run import Run
from app.exchange.imports._shapes import month_columns
from app.exchange.imports._summary import warnings_of
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.rehearsal.changes import keep_rows, rehearsal
from app.exchange.imports.rehearsal.journal import INDEPENDENT
from app.exchange.imports.rehearsal.long_write import LongWrite
from app.exchange.imports.schemas import ImportOut, ImportReport, ImportResult, Mapping
from app.exchange.imports.tables import Import
from app.exchange.sheets.table import SheetTable
from app.history.interventions.tables import Intervention
from app.reliability.progress import report_progress

_SAMPLE_ROWS = 10
_COUNTS = ("created", "updated", "duplicates", "rejected_count", "assets_created")


class RowsRejected(Invalid):
    """A strict import met bad rows, and stored nothing."""

    def __init__(self, report: ImportReport) -> None:
        """Build the message from the first rejected row; `report` shows nothing as stored."""
        first = report.rejected[0]
        where = Message("import.row", "row {row}", row=first.row)
        if first.column:
            where = Message(
                "import.row_and_column",
                "row {row}, column {column!r}",
                row=first.row,
                column=first.column,
            )
        reason = Message(
            "import.strict_refused",
            "{rejected} of {rows} rows were rejected, so nothing was stored;"
            " the first is {where}: {reason}",
            rejected=report.rejected_count,
            rows=report.rows,
            where=where,
            reason=first.reason,
        )
        super().__init__(reason, field="strict")
        nothing = dict.fromkeys(("created", "updated", "assets_created", "components_created"), 0)
        self.report = report.model_copy(update=nothing)


@contextmanager
def opened_file(file: IO[bytes], kind: str, mapping: Mapping) -> Iterator["ImportFile"]:
    """Yield the file with its columns and formats detected, or refuse it. Needs no database."""
    name = kind_name(kind)
    _columns.check_fields(KINDS[name], mapping)
    with SheetTable(
        file,
        _columns.expected_headers(KINDS[name], mapping),
        sheet=mapping.sheet,
        encoding=mapping.encoding,
        delimiter=mapping.delimiter,
        header_row=mapping.header_row,
    ) as table:
        yield ImportFile(Layout(name, mapping, table))


class ImportFile:
    """A parsed file, ready for a dry run or an import. Both call `report_progress` as they go."""

    def __init__(self, layout: Layout) -> None:
        self.rows = layout.rows
        self._layout = layout

    def dry_run(self, database: Database) -> ImportReport:
        """Do the very same work as an import, without the write lock, and keep none of it."""
        self._check_complete()
        return self.preview(database)

    def preview(self, database: Database) -> ImportReport:
        """Do a dry run in which a required field with no column is a warning, and not an error."""
        with rehearsal(database) as change:
            return self._run(change, dry_run=True)

    def importing(
        self, database: Database, file_name: str | None = None
    ) -> LongWrite[ImportResult]:
        """Return the `LongWrite` that will store the rows; nothing is stored until it is run.

        Raises `Invalid` if a required field has no column.
        """
        self._check_complete()
        kind, mapping = self._layout.kind, self._layout.mapping
        tables = {kind.table, Intervention} if mapping.faults_as_failures else {kind.table}
        most_new = {table: self.rows for table in INDEPENDENT if table in tables}
        work = partial(self._run, dry_run=False)
        return LongWrite(database, work, partial(_record_import, file_name), most_new)

    def _check_complete(self) -> None:
        """Refuse the import if a required field has no column."""
        if self._layout.missing:
            reason = Message(
                "import.no_column", "no column feeds it; {mend}", mend=self._layout.mend()
            )
            raise Invalid(reason, field=self._layout.missing[0])

    def _run(self, change: Change, dry_run: bool) -> ImportReport:
        """Put every row through its kind's rules, and report on them."""
        table, done = self._layout.table, 0
        import_id = _highest(change, Import.id) + 1
        keep_rows(change, Import, [_pending_import(import_id)])
        run = Run(change, import_id, self._layout)
        for batch in table.batches():
            run.take(batch)
            report_progress(done := done + len(batch.numbers), table.rows)
        run.finish()
        report = self._report(run, dry_run)
        if report.mapping.strict and report.rejected and not dry_run:
            raise RowsRejected(report)
        return report

    def _report(self, run: Run, dry_run: bool) -> ImportReport:
        """Build the report of an import: its counts, rejected rows, summary and warnings."""
        layout, table, summary = self._layout, self._layout.table, run.totals.summary()
        used = {index for indexes in layout.reader.columns.values() for index in indexes}
        used |= {*(month_columns(table.headers) if layout.mapping.months_as_columns else ())}
        return ImportReport(
            kind=layout.name,
            rows=layout.rows,
            **{name: run.tally[name] for name in (*_COUNTS, "components_created")},
            mapping=layout.mapping,
            dry_run=dry_run,
            rejected=run.rejected,
            skipped_rows=sorted([*table.skipped, *layout.filtered, *layout.scrap_rows.merged])[
                :1000
            ],
            filtered_rows=len(layout.filtered),
            merged_rows=len(layout.scrap_rows.merged),
            summary=summary,
            headers=table.headers,
            ignored_columns=[name for at, name in enumerate(table.headers) if at not in used],
            sheets=table.sheets,
            sample=self._sample(),
            translated=layout.reader.recognised,
            far_off_dates=layout.days.far_off(),
            warnings=list(warnings_of(layout, summary, run.bodies.unknown_statuses)),
        )

    def _sample(self) -> list[dict[str, Any]]:
        """Return the first rows that could be read, as JSON."""
        layout = self._layout
        batch, fields = next(layout.table.batches(), None), layout.kind.fields
        rows = zip(batch.numbers, layout.reader.rows(batch), strict=True) if batch else ()
        read = [(number, row) for number, row in rows if isinstance(row, dict)]
        return [
            {"row": number}
            | {name: _shown(value, fields[name].type == "json") for name, value in row.items()}
            for number, row in read[:_SAMPLE_ROWS]
        ]


def _pending_import(import_id: int) -> dict[str, Any]:
    """Return a placeholder row of `imports`, for foreign keys to refer to until the import ends."""
    numbers = dict.fromkeys(("rows", "first_event", "last_event", *_COUNTS), 0)
    unknown = {"kind": "", "imported_by": "", "imported_at": PENDING, "mapping": {}}
    return {**blank_row(Import), **numbers, **unknown, "id": import_id, "voided_at": PENDING}


def _record_import(
    file_name: str | None, change: Change, report: ImportReport, first_event: int
) -> ImportResult:
    """Store the import's own record, after its rows."""
    record = change.add_over_pending(
        Import,
        _highest(change, Import.id),
        report.model_dump(mode="json", include={"kind", "rows", "headers", "mapping", *_COUNTS})
        | {
            "file_name": file_name and "".join(filter(str.isprintable, file_name))[:255],
            "imported_at": change.now,
            "imported_by": change.actor,
            "first_event": first_event,
            "last_event": change.head[0],
        },
    )
    return ImportResult(**dict(ImportOut.model_validate(record)) | dict(report))


def _highest(change: Change, column: Any) -> int:
    return change.session.scalar(select(func.max(column))) or 0


def _shown(value: Any, is_json: bool) -> Any:
    """Convert a parsed value to what the report's sample shows in JSON."""
    if type(value) is tuple:  # an end given as a time of day
        return str(value[0])
    if isinstance(value, date | float):
        return to_jsonable_python(value, inf_nan_mode="strings")
    return json.dumps(value) if is_json else value
