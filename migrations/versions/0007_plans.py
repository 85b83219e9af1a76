"""A plan can fix the family of its law, date a redesign, and say when it starts."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("plans", sa.Column("law_family", sa.Text(), nullable=True))
    op.add_column("plans", sa.Column("history_since", INSTANT, nullable=True))
    op.add_column("plans", sa.Column("starts_at", INSTANT, nullable=True))
