"""What `cadenza serve` does: migrate, make the first administrator, and start the server."""

import os

import typer
import uvicorn

from app.base.accounts.rules import ensure_admin
from app.base.console import COMMAND_LINE, opened
from app.demo.seed import DEMO_DATABASE_URL, ensure_demo
from app.demo.welcome import welcome
from app.settings import Settings
from app.web.signin.links import first_start_link


def serve_plant(host: str, port: int, *, workers: int, demo: bool) -> None:
    """Serve until the process is told to stop."""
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
            link = None if demo else first_start_link(change)
    if greeting:
        typer.echo(greeting)
    elif made:
        typer.echo(f"Admin token, shown only this once: {made}")
    if link:
        typer.echo(f"Open this link to choose the administrator's password: {address}{link}")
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
    """Return the host as it is written in a link that opens on this machine."""
    if host in ("0.0.0.0", "::"):
        return "localhost"
    return f"[{host}]" if ":" in host else host
