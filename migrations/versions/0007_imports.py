"""Keep the coded reason of each rejected row, so that pages can translate it."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("rejected_rows", sa.Column("messages", sa.JSON(none_as_null=True)))
