"""Accounts gain a language and an e-mail address."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("accounts", sa.Column("language", sa.Text()))
    op.add_column("accounts", sa.Column("email", sa.Text()))
