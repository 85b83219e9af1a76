"""The `cadenza` command. Features add their own commands in a `commands` module.

Every command imports what it needs when it runs, so that the others start quickly.
"""

import os
from typing import Annotated

import typer

from app.features import feature_modules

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
    from app.serving import serve_plant

    serve_plant(host, port, workers=workers, demo=demo)


@cli.command()
def worker() -> None:
    """Do the background work, without serving. Any number may run on one database."""
    import signal
    import threading

    from app.base.background import all_jobs, running
    from app.base.console import opened
    from app.base.monitoring.logs import log_as_json
    from app.base.startup import prepare
    from app.settings import Settings

    settings, stopped = Settings(), threading.Event()
    log_as_json(settings.log_level)
    for request_to_stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request_to_stop, lambda *_: stopped.set())
    feature_modules("tables")
    with opened(settings) as database:
        prepare(database, settings)
        with running(all_jobs(), database, settings):
            typer.echo("Working. Stop with Ctrl-C.")
            stopped.wait()


for _module in feature_modules("commands"):
    cli.add_typer(_module.commands)


def main() -> None:
    """Run the command line. An expected error (`Refusal`) is shown as one line, not a traceback."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small for threads
    try:
        cli(prog_name="cadenza")
    except Exception as error:
        from pydantic import ValidationError

        from app.base.errors import Refusal, first_invalid

        refusal = first_invalid(error) if isinstance(error, ValidationError) else error
        if not isinstance(refusal, Refusal):
            raise
        typer.echo(f"Error: {refusal}", err=True)
        raise SystemExit(1) from None
