"""What every command needs: the settings and the database, migrated."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from app.base.database import Database
from app.base.migrate import migrate
from app.settings import Settings

COMMAND_LINE = "(command line)"
"""The actor of events that a command writes."""


@contextmanager
def opened(settings: Settings | None = None) -> Iterator[Database]:
    with closing(Database(settings or Settings())) as database:
        migrate(database)
        yield database
