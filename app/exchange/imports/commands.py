from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.base.console import COMMAND_LINE, opened
from app.base.errors import Invalid
from app.base.lookup import by_id
from app.base.schemas import checked
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.mappings import chosen_mapping
from app.exchange.imports.rejects import write_rejects
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import ImportReport, ImportResult, Undoing
from app.exchange.imports.tables import Import
from app.exchange.imports.undo import undo_import

commands = typer.Typer()
_REJECTS_PRINTED = 20


@commands.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, readable=True)],
    kind: Annotated[str | None, typer.Option(help=f"One of {', '.join(KINDS)}.")] = None,
    mapping: Annotated[str | None, typer.Option(help="JSON, or a file that holds it.")] = None,
    mapping_name: Annotated[str | None, typer.Option(help="A saved mapping.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="One bad row stores none.")] = False,
    rejects: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the rejected rows to this new file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's reply.")] = False,
) -> None:
    """Import a CSV, TSV or XLSX file. The exit status is 3 if some rows were rejected."""
    if rejects and (rejects.exists() or not rejects.parent.is_dir()):
        raise Invalid("must be a new file in a folder that exists", field="--rejects")
    with opened() as database, file.open("rb") as content:
        with database.read() as session:
            chosen = chosen_mapping(session, _json_text(mapping), mapping_name, kind, strict)
        with _progress_bar() as bar:
            task = bar.add_task("Reading", total=None)
            with opened_file(content, *chosen) as table, database.write(COMMAND_LINE) as change:
                bar.update(task, description="Importing", total=table.rows)
                advance = partial(bar.advance, task)
                report = (
                    table.rehearse(change, advance)
                    if dry_run
                    else table.store(change, file.name, advance)
                )
        if rejects and isinstance(report, ImportResult) and report.rejected:
            with database.read() as session, rejects.open("wb") as written:
                write_rejects(session, by_id(session, Import, report.id), written)
    typer.echo(report.model_dump_json(indent=2) if as_json else "\n".join(_summary(report)))
    if report.rejected:
        raise typer.Exit(3)


@commands.command("undo-import")
def undo(
    import_id: Annotated[int, typer.Argument(min=1, max=2**53)], reason: str = Undoing().reason
) -> None:
    """Void what an import created, and restore what it amended."""
    why = checked(Undoing, {"reason": reason}).reason
    with opened() as database, database.write(COMMAND_LINE) as change:
        undone = undo_import(change, by_id(change.session, Import, import_id), why)
    typer.echo(f"Undid import {import_id}: {undone.voided} voided, {undone.restored} restored.")
    for warning in undone.warnings:
        typer.echo(warning)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True)) as bar:
        yield bar


def _json_text(mapping: str | None) -> str | None:
    if mapping is None or mapping.lstrip().startswith("{"):
        return mapping
    try:
        return Path(mapping).read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        reason = f"is neither JSON nor a readable UTF-8 file: {error}"
        raise Invalid(reason, field="--mapping") from None


def _summary(report: ImportReport) -> Iterator[str]:
    title = f"Import {report.id}" if isinstance(report, ImportResult) else "Dry run, nothing stored"
    yield (
        f"{title}: {report.rows} rows, {report.created} created, {report.updated} updated,"
        f" {report.duplicates} duplicates, {report.rejected_count} rejected;"
        f" {report.assets_created} new assets."
    )
    if report.dry_run:
        yield f"Mapping: {report.mapping.model_dump_json(exclude_defaults=True)}"
        yield f"Ignored columns: {', '.join(report.ignored_columns) or 'none'}"
        yield from (f"Read as: {row}" for row in report.sample[:3])
    for reject in report.rejected[:_REJECTS_PRINTED]:
        yield f"Row {reject.row}, {reject.column or 'whole row'}: {reject.reason}"
    if report.rejected_count > _REJECTS_PRINTED:
        yield f"... and {report.rejected_count - _REJECTS_PRINTED} more; --rejects writes them all."
    yield from (f"Warning: {warning}" for warning in report.warnings)
