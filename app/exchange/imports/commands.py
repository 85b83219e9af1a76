from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, readable=True)],
    kind: Annotated[
        str | None, typer.Option(help="Such as interventions, failures, stops or assets.")
    ] = None,
    mapping: Annotated[str | None, typer.Option(help="JSON, or a file that holds it.")] = None,
    mapping_name: Annotated[str | None, typer.Option(help="A saved mapping.")] = None,
    ask: Annotated[
        bool | None,
        typer.Option(
            "--ask/--no-ask",
            help="Propose a mapping and ask what is in doubt. Default: on a terminal, if no"
            " mapping is given.",
        ),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Propose a mapping and take every proposed answer.")
    ] = False,
    save_as: Annotated[
        str | None, typer.Option(help="Save the mapping under this name. Default: the file's.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="One bad row stores none.")] = False,
    rejects: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the rejected rows to this new file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's reply.")] = False,
) -> None:
    """Import a CSV file or a workbook. The exit status is 3 if some rows were rejected."""
    from app.exchange.imports.terminal.importing import ImportOptions, run_import

    options = ImportOptions(
        file=file,
        kind=kind,
        mapping=mapping,
        mapping_name=mapping_name,
        ask=ask,
        yes=yes,
        save_as=save_as,
        dry_run=dry_run,
        strict=strict,
        rejects=rejects,
        as_json=as_json,
    )
    if run_import(options).rejected:
        raise typer.Exit(3)


@commands.command("undo-import")
def undo(
    import_id: Annotated[int, typer.Argument(min=1, max=2**53)],
    reason: str = "imported by mistake",
) -> None:
    """Void what an import created, and restore what it amended."""
    from app.exchange.imports.terminal.importing import run_undo

    run_undo(import_id, reason)


@commands.command("plan-all")
def plan_all(
    inspection_cost: Annotated[float | None, typer.Option(help="Of one inspection.")] = None,
    undetected_cost_per_hour: Annotated[
        float | None, typer.Option(help="Of an hour of running with a fault unnoticed.")
    ] = None,
    asset: Annotated[str | None, typer.Option(help="Only at and below this asset.")] = None,
) -> None:
    """Give every position without a plan one that starts today, and print the first dates."""
    from app.exchange.imports.terminal.planning import run_plan_all

    run_plan_all(asset, inspection_cost, undetected_cost_per_hour)
