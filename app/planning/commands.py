import typer

commands = typer.Typer()


@commands.command()
def rebuild() -> None:
    """Work out all derived data afresh from the records."""
    from app.base.console import COMMAND_LINE, opened
    from app.base.derived.cache import all_caches, invalidate
    from app.planning.due.rules import all_due
    from app.planning.jobs import replan_in_command
    from app.settings import Settings

    settings = Settings()
    with opened(settings) as database:
        with database.write(COMMAND_LINE) as change:
            invalidate(change.session, *all_caches().values())
        replan_in_command(database, settings)
        typer.echo(f"Rebuilt {len(all_due(database))} due dates.")
