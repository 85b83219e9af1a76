"""Runs on the connection that `app.base.migrate` hands over, or for `alembic` on one of its own."""

from typing import Literal

from alembic import context
from sqlalchemy import Connection, TypeDecorator

from app.base.database import Database
from app.base.tables import Table
from app.features import feature_modules
from app.settings import Settings


def render(kind: str, item: object, _: object) -> str | Literal[False]:
    """A migration names SQLAlchemy's own types, so that no change to `app` can alter it."""
    if kind == "type" and isinstance(item, TypeDecorator):
        return f"sa.{item.impl_instance!r}"
    return False


def run(connection: Connection) -> None:
    feature_modules("tables")
    context.configure(
        connection, target_metadata=Table.metadata, render_as_batch=True, render_item=render
    )
    with context.begin_transaction():
        context.run_migrations()


if handed_over := context.config.attributes.get("connection"):
    run(handed_over)
else:
    with Database(Settings()).engine.begin() as own:
        run(own)
