"""Runs on the connection that `app.base.migrate` hands over, or for `alembic` on one of its own."""

from alembic import context
from sqlalchemy import Connection

from app.base.database import Database
from app.base.tables import Table
from app.features import feature_modules
from app.settings import Settings


def run(connection: Connection) -> None:
    feature_modules("tables")
    context.configure(connection, target_metadata=Table.metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if handed_over := context.config.attributes.get("connection"):
    run(handed_over)
else:
    with Database(Settings()).engine.begin() as own:
        run(own)
