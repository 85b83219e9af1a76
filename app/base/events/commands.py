from typing import Annotated

import typer

from app.base.console import connected

commands = typer.Typer()
_MOST_SHOWN = 100


@commands.command()
def verify(
    head: Annotated[
        str | None, typer.Option(help="A head hash noted earlier, which the log must still hold.")
    ] = None,
) -> None:
    """Check that no event, record or document was changed behind the service's back."""
    from sqlalchemy import select

    from app.base.events.tables import EventHead
    from app.base.events.verify import faults, noted_hash, redaction_notes
    from app.base.migrate import check_holds_plant, migrate
    from app.features import feature_modules

    noted = noted_hash(head, "--head")
    feature_modules("tables")
    with connected() as database:
        check_holds_plant(database)
        migrate(database)
        with database.read() as session:
            found = 0
            for found, fault in enumerate(faults(session.connection(), noted), 1):
                if found <= _MOST_SHOWN:
                    typer.echo(fault)
            if found:
                shown = f"; the first {_MOST_SHOWN} are shown" if found > _MOST_SHOWN else ""
                typer.echo(f"Faults found: {found:,}{shown}.")
                raise typer.Exit(1)
            last = session.scalars(select(EventHead)).one()
            typer.echo(f"The log is whole, and every record agrees with it. Events: {last.last_id}")
            for note in redaction_notes(session.connection()):
                typer.echo(note)
            typer.echo(f"Head: {last.last_hash or 'none yet'}")
