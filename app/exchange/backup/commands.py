from pathlib import Path
from typing import Annotated

import typer

from app.base.console import connected

commands = typer.Typer()


@commands.command()
def backup(
    file: Path,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier backup of this name.")
    ] = False,
) -> None:
    """Write the whole plant, documents included, to FILE. The service may keep running."""
    from app.exchange.backup.saving import save_backup

    with connected() as database:
        manifest = save_backup(database, file, overwrite=overwrite)
    typer.echo(f"Saved {manifest.rows:,} rows to {file}.")


@commands.command()
def restore(file: Path) -> None:
    """Read the backup in FILE into a new, empty database of either kind."""
    from app.base.instants import written
    from app.exchange.backup.restoring import restore_backup

    with connected() as database:
        restored = restore_backup(database, file)
    typer.echo(f"Restored the plant as it stood at {written(restored.manifest.created_at)}.")
    if restored.left_out:
        typer.echo(f"Left out, as they are not Cadenza's tables: {', '.join(restored.left_out)}.")
    for warning in restored.unreadable_secrets:
        typer.echo(f"Warning: {warning}")
