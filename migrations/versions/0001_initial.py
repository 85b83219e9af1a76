"""The first tables."""

from alembic import op

from app.base.tables import Table

revision = "0001"
down_revision = None


def upgrade() -> None:
    Table.metadata.create_all(op.get_bind())
    op.execute("INSERT INTO event_head (id, last_id, last_hash) VALUES (1, 0, '')")
