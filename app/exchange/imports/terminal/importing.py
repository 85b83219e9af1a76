"""`cadenza import` and `cadenza undo-import`.

A mapping is the settings that say how a file is read. If none is given, one can be proposed.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import typer

from app.base.console import COMMAND_LINE, opened, progress_bar
from app.base.database import Database
from app.base.errors import Invalid
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.schemas import checked
from app.exchange.imports.data_report import data_report
from app.exchange.imports.inspection.rules import inspect_file, surroundings
from app.exchange.imports.inspection.schemas import Answer, ImportInspection
from app.exchange.imports.mappings import chosen_mapping, keep_mapping, overridden
from app.exchange.imports.rejects import write_rejects
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import (
    ImportReport,
    ImportResult,
    Mapping,
    SavedMappingIn,
    Undoing,
)
from app.exchange.imports.tables import Import
from app.exchange.imports.terminal.planning import offer_plans
from app.exchange.imports.terminal.questions import answered, say
from app.exchange.imports.undo import undoing

_REJECTS_PRINTED = 20
_FINDINGS = {
    "records_end": "machines whose records end",
    "likely_duplicate": "likely duplicates",
    "mistyped_year": "mistyped years",
    "failure_never_closed": "failures never closed",
}


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The command's arguments, as its help describes them."""

    file: Path
    kind: str | None
    mapping: str | None
    mapping_name: str | None
    ask: bool | None
    yes: bool
    save_as: str | None
    dry_run: bool
    strict: bool
    rejects: Path | None
    as_json: bool

    @property
    def asks(self) -> bool:
        """Whether to prompt: by default only on a terminal, with no mapping and no `--json`."""
        if self.ask is not None or self.yes:
            return bool(self.ask) and not self.yes
        is_mapped = self.mapping or self.mapping_name or self.as_json
        return not is_mapped and sys.stdin.isatty() and sys.stdout.isatty()


def run_import(options: ImportOptions) -> ImportReport:
    """Settle the mapping, import the file or try it, and print what happened."""
    if options.rejects and (options.rejects.exists() or not options.rejects.parent.is_dir()):
        reason = Message("import.rejects_file", "must be a new file in a folder that exists")
        raise Invalid(reason, field="--rejects")
    with opened() as database, options.file.open("rb") as content:
        kind, mapping = _mapping(database, content, options)
        with opened_file(content, kind, mapping) as file:
            if options.dry_run or options.asks:
                with progress_bar("Checking"):
                    report = file.dry_run(database)
                _print(report, options)
                if options.dry_run:
                    return report
                typer.confirm("Import it?", default=True, abort=True, err=True)
            write = file.importing(database, options.file.name)
            with progress_bar("Importing"), write.transaction(COMMAND_LINE) as change:
                result = write.finish(change)
                if saved_as := _name_to_save(options):
                    fields = {"name": saved_as, "kind": kind, "mapping": result.mapping}
                    saved = keep_mapping(change, checked(SavedMappingIn, fields))
        _print(result, options, briefly=options.asks)
        if saved_as and not options.as_json:
            typer.echo(f"Saved the mapping. For the next such file: --mapping-name {saved.code!r}")
        _follow_up(database, result, options)
    return result


def run_undo(import_id: int, reason: str) -> None:
    """Undo an import, and print what that did."""
    why = checked(Undoing, {"reason": reason}).reason
    with opened() as database, progress_bar("Undoing"):
        write = undoing(database, import_id, why)
        with write.transaction(COMMAND_LINE) as change:
            undone = write.finish(change)
    typer.echo(f"Undid import {import_id}: {undone.voided} voided, {undone.restored} restored.")
    for warning in undone.warnings:
        typer.echo(warning)


def _mapping(database: Database, content: IO[bytes], options: ImportOptions) -> tuple[str, Mapping]:
    """Return the kind and the mapping: as given, or as proposed and answered."""
    text = _json_text(options.mapping)
    with database.read() as session:
        if options.mapping_name or not (options.asks or options.yes):
            return chosen_mapping(session, text, options.mapping_name, options.kind, options.strict)
        around = surroundings(session, options.file.name)

    def inspect(answers: dict[str, Answer]) -> ImportInspection:
        return inspect_file(content, around, options.kind, answers)

    inspection = answered(inspect) if options.asks else inspect({})
    for question in () if options.asks else inspection.questions:
        taken = ", ".join(f"{value.value} {value.proposed}" for value in question.values)
        say(f"{question.text} Taken: {taken or question.proposed}")
    for warning in inspection.warnings:
        say(f"Warning: {warning}")
    return inspection.kind, overridden(inspection.mapping.model_dump(), text, options.strict)


def _name_to_save(options: ImportOptions) -> str | None:
    """Return the name to save the mapping under: as given, or for a proposed one the file's."""
    is_proposed = (options.asks or options.yes) and not options.mapping_name
    return options.save_as or (options.file.stem[:200].strip() if is_proposed else None)


def _follow_up(database: Database, result: ImportResult, options: ImportOptions) -> None:
    """Write the rejected rows; after a proposed mapping, report on the data and offer plans."""
    with database.read() as session:
        record = by_id(session, Import, result.id)
        if options.rejects and result.rejected:
            with options.rejects.open("wb") as written:
                write_rejects(session, record, written)
        if options.as_json or not (options.asks or options.yes):
            return
        counts = data_report(session, record).counts
    if counts:
        found = "; ".join(f"{_FINDINGS[kind]}: {count:,}" for kind, count in counts.items())
        typer.echo(
            f"To check: {found}. The page /imports/{result.id} lists them, with their mends."
        )
    offer_plans(database, asks=options.asks)


def _json_text(mapping: str | None) -> str | None:
    """Return a mapping that is given as JSON, or read the file that it names."""
    if mapping is None or mapping.lstrip().startswith("{"):
        return mapping
    try:
        return Path(mapping).read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        reason = Message(
            "import.mapping_file",
            "is neither JSON nor a readable UTF-8 file: {error}",
            error=str(error),
        )
        raise Invalid(reason, field="--mapping") from None


def _print(report: ImportReport, options: ImportOptions, *, briefly: bool = False) -> None:
    """Print an import's report as JSON or as text; `briefly` keeps the text's first line."""
    if options.as_json:
        typer.echo(report.model_dump_json(indent=2))
    else:
        lines = list(_described(report, with_mapping=not options.asks))
        typer.echo("\n".join(lines[:1] if briefly else lines))


def _described(report: ImportReport, with_mapping: bool) -> Iterator[str]:
    """Yield the lines that tell what an import did, or would do."""
    title = f"Import {report.id}" if isinstance(report, ImportResult) else "Dry run, nothing stored"
    yield (
        f"{title}: {report.rows} rows, {report.created} created, {report.updated} updated,"
        f" {report.duplicates} duplicates, {report.rejected_count} rejected;"
        f" {report.assets_created} new assets."
    )
    if report.dry_run and with_mapping:
        yield f"Mapping: {report.mapping.model_dump_json(exclude_defaults=True)}"
    summary = report.summary
    if summary.first_day and (summary.types or summary.failures):
        yield (
            f"From {summary.first_day} to {summary.last_day}. Assets: {summary.assets:,}."
            f" Failures: {summary.failures:,}. Downtime: {summary.downtime_hours:,.1f} h."
            f" Cost: {summary.cost:,.0f}."
        )
    for taken in summary.defaulted:
        yield f"Rows that took the default {taken.field} {taken.value!r}: {taken.rows:,}."
    if report.filtered_rows:
        yield f"Rows left out by the filter: {report.filtered_rows:,}."
    if report.dry_run:
        yield f"Ignored columns: {', '.join(report.ignored_columns) or 'none'}"
        yield from (f"Read as: {row}" for row in report.sample[:3] if with_mapping)
    for reject in report.rejected[:_REJECTS_PRINTED]:
        yield f"Row {reject.row}, {reject.column or 'whole row'}: {reject.reason}"
    if report.rejected_count > _REJECTS_PRINTED:
        yield f"... and {report.rejected_count - _REJECTS_PRINTED} more; --rejects writes them all."
    yield from (f"Warning: {warning}" for warning in report.warnings)
