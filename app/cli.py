"""The `cadenza` command. Features add their own commands in a `commands` module."""

from typing import Annotated

import typer
import uvicorn
from pydantic import ValidationError

from app.base.accounts.rules import ensure_admin
from app.base.console import COMMAND_LINE, opened
from app.base.errors import Refusal, first_invalid
from app.features import feature_modules
from app.settings import Settings

cli = typer.Typer(
    help="From technicians' reports to the inspection dates that cost least.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@cli.command()
def serve(
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1)] = 1,
) -> None:
    """Migrate the database and serve."""
    settings = Settings()
    given = settings.admin_token and settings.admin_token.get_secret_value()
    with opened(settings) as database, database.write(COMMAND_LINE) as change:
        made = ensure_admin(change, given or None)
    if made:
        typer.echo(f"Admin token, shown only this once: {made}")
    uvicorn.run("app.main:create_app", factory=True, host=host, port=port, workers=workers)


for _module in feature_modules("commands"):
    cli.add_typer(_module.commands)


def main() -> None:
    try:
        cli(prog_name="cadenza")
    except (Refusal, ValidationError) as error:
        refusal = first_invalid(error) if isinstance(error, ValidationError) else error
        typer.echo(f"Error: {refusal}", err=True)
        raise SystemExit(1) from None
