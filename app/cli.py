"""The `cadenza` command. Features add their own commands in a `commands` module."""

import os
from typing import Annotated

import typer
import uvicorn
from pydantic import ValidationError

from app.base.accounts.rules import ensure_admin
from app.base.console import COMMAND_LINE, opened
from app.base.errors import Refusal, first_invalid
from app.demo.seed import DEMO_DATABASE_URL, ensure_demo
from app.demo.welcome import welcome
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
    demo: Annotated[bool, typer.Option("--demo", help="Serve a simulated bottling plant.")] = False,
) -> None:
    """Migrate the database and serve."""
    if demo:  # through the environment, which is where the workers read their settings
        os.environ["CADENZA_DEMO"] = "true"
        if not os.environ.get("CADENZA_DATABASE_URL"):
            os.environ["CADENZA_DATABASE_URL"] = DEMO_DATABASE_URL
    settings = Settings()
    given = settings.admin_token.get_secret_value() if settings.admin_token else None
    with opened(settings) as database:
        if demo:
            ensure_demo(database)
        with database.write(COMMAND_LINE) as change:
            made = ensure_admin(change, given)
            address = settings.public_url or f"http://{_reachable(host)}:{port}"
            greeting = welcome(change, address, made, given is not None) if demo else None
    if greeting:
        typer.echo(greeting)
    elif made:
        typer.echo(f"Admin token, shown only this once: {made}")
    uvicorn.run(
        "app.main:create_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        http="app.base.http.protocol:BoundedProtocol",
        timeout_worker_healthcheck=60,  # on a busy machine a worker is slow to start
        timeout_graceful_shutdown=30,
    )


def _reachable(host: str) -> str:
    if host in ("0.0.0.0", "::"):
        return "localhost"
    return f"[{host}]" if ":" in host else host


for _module in feature_modules("commands"):
    cli.add_typer(_module.commands)


def main() -> None:
    try:
        cli(prog_name="cadenza")
    except (Refusal, ValidationError) as error:
        refusal = first_invalid(error) if isinstance(error, ValidationError) else error
        typer.echo(f"Error: {refusal}", err=True)
        raise SystemExit(1) from None
