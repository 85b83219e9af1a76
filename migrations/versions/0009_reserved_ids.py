"""The ids that a running import has set aside, and the reasons of rejected rows as text."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "reserved_ids",
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("first_id", INTEGER, nullable=False),
        sa.Column("last_id", INTEGER, nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("table_name", name="pk_reserved_ids"),
    )
    with op.batch_alter_table("rejected_rows") as table:
        table.alter_column("messages", type_=sa.Text(), postgresql_using="messages::text")
