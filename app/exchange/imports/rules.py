"""Importing a file: all the reading that can refuse it comes before the write lock is taken."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from typing import IO, Any

from pydantic_core import to_jsonable_python
from sqlalchemy import func, select

from app.base.change import Change
from app.base.errors import Invalid
from app.base.events.tables import Event
from app.base.instants import FIRST_YEAR, LAST_YEAR
from app.base.tables import key_of
from app.exchange.imports import _columns
from app.exchange.imports._bodies import Bodies
from app.exchange.imports._days import days_of
from app.exchange.imports._known import Window
from app.exchange.imports._reader import Fault, RowReader
from app.exchange.imports._run import Run
from app.exchange.imports._stores import LoggedStore, NamedStore
from app.exchange.imports.kind import SOURCE_KEY, Named
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.schemas import ImportOut, ImportReport, ImportResult, Mapping
from app.exchange.imports.tables import Import
from app.exchange.sheets.table import SheetTable

Progress = Callable[[int], object]
"""Is told how many more rows are done."""

_SAMPLE_ROWS = 10
_COUNTS = ("created", "updated", "duplicates", "rejected_count", "assets_created")


class RowsRejected(Invalid):
    """A strict import met bad rows, and stored nothing."""

    def __init__(self, report: ImportReport) -> None:
        first = report.rejected[0]
        where = f"row {first.row}" + (f", column {first.column!r}" if first.column else "")
        super().__init__(
            f"{report.rejected_count} of {report.rows} rows were rejected, so nothing was stored;"
            f" the first is {where}: {first.reason}",
            field="strict",
        )
        self.report = report.model_copy(update={"created": 0, "updated": 0, "assets_created": 0})


class _RehearsalEnded(Exception):
    pass


@contextmanager
def opened_file(file: IO[bytes], kind: str, mapping: Mapping) -> Iterator["ImportFile"]:
    """Read the file and settle its columns and formats, or refuse it. Needs no database."""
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
        yield ImportFile(name, mapping, table)


class ImportFile:
    def __init__(self, name: str, mapping: Mapping, table: SheetTable) -> None:
        self.rows = table.rows
        self._name, self._kind, self._table = name, KINDS[name], table
        columns = _columns.choose_columns(self._kind, mapping, table)
        self._missing = _columns.missing_fields(self._kind, mapping, columns)
        if not columns:
            raise Invalid(f"none of its headers is a field of {name}; {self._mend()}", field="file")
        self._reader = RowReader(self._kind, mapping, table, columns)
        self._days = days_of(self._kind, table, self._reader)
        self._mapping = mapping.model_copy(update=self._recognised(mapping))

    def store(
        self, change: Change, file_name: str | None = None, progress: Progress | None = None
    ) -> ImportResult:
        """Store the good rows. With `strict`, a bad one raises `RowsRejected`."""
        self._check_complete()
        first_event = _highest(change, Event.id) + 1
        report = self._run(change, progress, dry_run=False)
        if self._mapping.strict and report.rejected:
            raise RowsRejected(report)
        record = change.add(
            Import,
            report.model_dump(mode="json", include={"kind", "rows", "headers", "mapping", *_COUNTS})
            | {
                "file_name": file_name and "".join(filter(str.isprintable, file_name))[:255],
                "imported_at": change.now,
                "imported_by": change.actor,
                "first_event": first_event,
                "last_event": _highest(change, Event.id),
            },
        )
        return ImportResult(**dict(ImportOut.model_validate(record)) | dict(report))

    def rehearse(self, change: Change, progress: Progress | None = None) -> ImportReport:
        """The dry run: the very same work, and then none of it is kept."""
        self._check_complete()
        return self.preview(change, progress)

    def preview(self, change: Change, progress: Progress | None = None) -> ImportReport:
        """A dry run that only warns of a missing column, for a mapping that is being made."""
        with suppress(_RehearsalEnded), change.attempt():
            report = self._run(change, progress, dry_run=True)
            raise _RehearsalEnded
        return report

    def _check_complete(self) -> None:
        if self._missing:
            raise Invalid(f"no column feeds it; {self._mend()}", field=self._missing[0])

    def _run(self, change: Change, progress: Progress | None, dry_run: bool) -> ImportReport:
        kind, mapping = self._kind, self._mapping
        import_id = _highest(change, Import.id) + 1
        given = {*self._reader.columns, *mapping.defaults}
        store: NamedStore | LoggedStore
        if isinstance(kind.identity, Named):
            store = NamedStore(change, kind, import_id, kind.identity)
        else:
            source = key_of(mapping.source or "") if SOURCE_KEY in given else None
            window = self._window(kind.identity.when)
            store = LoggedStore(change, kind, import_id, kind.identity, window, source)
        bodies = Bodies(change, kind, mapping, given, self._days.timed)
        run = Run(change, import_id, kind, mapping, self._reader, bodies, store)
        for batch in self._table.batches():
            run.take(batch)
            if progress:
                progress(len(batch.numbers))
        run.finish()
        report = self._report(run, dry_run)
        report.warnings += bodies.statuses.warnings() if bodies.statuses else []
        return report

    def _window(self, when: tuple[str, ...]) -> Window | None:
        """The stretch, in any zone, in which a stored record could equal one of the rows."""
        days = [day for day in self._days.rows if FIRST_YEAR <= day.year <= LAST_YEAR]
        if not days or set(when) & {*self._mapping.defaults, *self._mapping.values}:
            return None
        first, last = (datetime(d.year, d.month, d.day, tzinfo=UTC) for d in (min(days), max(days)))
        return first - timedelta(days=1), last + timedelta(days=3)

    def _recognised(self, mapping: Mapping) -> dict[str, Any]:
        """What the file itself has added to the mapping."""
        columns: dict[str, Any] = dict.fromkeys(mapping.columns)
        for field, indexes in self._reader.columns.items():
            names = [self._table.headers[index] for index in indexes]
            columns[field] = names if len(names) > 1 else names[0]
        found: dict[str, Any] = {"columns": columns, "sheet": self._table.sheet or mapping.sheet}
        formats = [one for some in self._reader.formats.values() for one in some]
        for setting in ("date_order", "decimal"):
            settled = {one.settled[setting] for one in formats if setting in one.settled}
            if len(settled) == 1:
                found[setting] = settled.pop()
        return found

    def _report(self, run: Run, dry_run: bool) -> ImportReport:
        table = self._table
        used = {index for indexes in self._reader.columns.values() for index in indexes}
        return ImportReport(
            kind=self._name,
            rows=table.rows,
            **{name: run.tally[name] for name in _COUNTS},
            mapping=self._mapping,
            dry_run=dry_run,
            rejected=run.rejected,
            skipped_rows=table.skipped[:1000],
            headers=table.headers,
            ignored_columns=[name for at, name in enumerate(table.headers) if at not in used],
            sheets=table.sheets,
            sample=self._sample(),
            translated=self._reader.recognised,
            far_off_dates=self._days.far_off(),
            warnings=list(self._warnings()),
        )

    def _sample(self) -> list[dict[str, Any]]:
        batch, fields = next(self._table.batches(), None), self._kind.fields
        rows = zip(batch.numbers, self._reader.rows(batch), strict=True) if batch else ()
        return [
            {"row": number}
            | {name: _shown(value, fields[name].type == "json") for name, value in row.items()}
            for number, row in [one for one in rows if not isinstance(one[1], Fault)][:_SAMPLE_ROWS]
            if isinstance(row, dict)
        ]

    def _warnings(self) -> Iterator[str]:
        table = self._table
        for field in self._missing:
            yield f"No column feeds {field}; {self._mend()}."
        if far_off := self._days.far_off():
            yield (
                f"{sum(one.rows for one in far_off)} rows are dated far from the rest, such as row"
                f" {far_off[0].first_row} ({far_off[0].day}). Check their year."
            )
        if table.encoding == "cp1252" and not self._mapping.encoding:
            yield (
                "The file is not UTF-8 and was read as Western European (cp1252)."
                ' If its letters look wrong, set "encoding" in the mapping.'
            )
        if len(table.sheets) > 1:
            yield f"Of the workbook's {len(table.sheets)} sheets, only {table.sheet!r} was read."
        if not table.rows:
            yield "The file has no rows below its header."

    def _mend(self) -> str:
        headers = ", ".join(map(repr, self._table.headers[:40]))
        needed = ", ".join(self._missing) or "the fields"
        return (
            f'give {needed} under "columns" or "defaults" in the mapping'
            f" (the file's headers are {headers})"
        )


def _highest(change: Change, column: Any) -> int:
    return change.session.scalar(select(func.max(column))) or 0


def _shown(value: Any, is_json: bool) -> Any:
    if type(value) is tuple:  # an end given as a time of day
        return str(value[0])
    if isinstance(value, date | float):
        return to_jsonable_python(value, inf_nan_mode="strings")
    return json.dumps(value) if is_json else value
