"""Opens the database for CLI commands, and shows their progress.

Commands import what is slow to load only when they run, so that `cadenza --help` is quick.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from app.base.database import Database
    from app.settings import Settings

COMMAND_LINE = "(command line)"
"""The actor of events that a command writes."""


@contextmanager
def connected(settings: "Settings | None" = None) -> Iterator["Database"]:
    """Open the database as it is, without migrating it."""
    from app.base.database import Database
    from app.settings import Settings

    with closing(Database(settings or Settings())) as database:
        yield database


@contextmanager
def opened(settings: "Settings | None" = None) -> Iterator["Database"]:
    """Open the database, and bring its tables up to this version."""
    from app.base.migrate import migrate

    with connected(settings) as database:
        migrate(database)
        yield database


@contextmanager
def progress_bar(title: str) -> Iterator[None]:
    """Show the progress that the block reports, on standard error."""
    from rich.console import Console
    from rich.progress import Progress

    from app.reliability.progress import listening

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(title, total=1)
        with listening(lambda share: bar.update(task, completed=share)):
            yield
        bar.update(task, completed=1)
