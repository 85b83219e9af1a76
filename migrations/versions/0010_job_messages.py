"""Keep the coded messages of a job's answer, so that pages can translate them."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("messages", sa.Text()))
