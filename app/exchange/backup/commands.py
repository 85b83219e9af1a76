from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from app.base.database import Database
from app.base.instants import written
from app.exchange.backup.restoring import restore_backup
from app.exchange.backup.saving import save_backup
from app.settings import Settings

commands = typer.Typer()


@commands.command()
def backup(
    file: Path,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier backup of this name.")
    ] = False,
) -> None:
    """Write the whole plant, documents included, to FILE. The service may keep running."""
    with closing(Database(Settings())) as database:
        manifest = save_backup(database, file, overwrite=overwrite)
    typer.echo(f"Saved {manifest.rows:,} rows to {file}.")


@commands.command()
def restore(file: Path) -> None:
    """Read the backup in FILE into a new, empty database of either kind."""
    with closing(Database(Settings())) as database:
        restored = restore_backup(database, file)
    typer.echo(f"Restored the plant as it stood at {written(restored.manifest.created_at)}.")
    if restored.left_out:
        typer.echo(f"Left out, as they are not Cadenza's tables: {', '.join(restored.left_out)}.")
