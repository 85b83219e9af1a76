import typer

from app.base.console import COMMAND_LINE, opened
from app.planning.alerts.cache import invalidate_alerts
from app.planning.due.cache import forget_due
from app.planning.due.rules import all_due
from app.planning.reviews.cache import forget_reviews

commands = typer.Typer()


@commands.command()
def rebuild() -> None:
    """Work out all derived data afresh from the records."""
    with opened() as database:
        with database.write(COMMAND_LINE) as change:
            forget_due(change.session)
            forget_reviews(change.session)
            invalidate_alerts(change.session)
        typer.echo(f"Rebuilt {len(all_due(database))} due dates.")
