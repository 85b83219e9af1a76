"""A plan can fix the family of its law, date a redesign, and say when it starts.

The kept reviews gain a recommendation and warnings. They are derived, so the old ones are dropped.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("plans", sa.Column("law_family", sa.Text(), nullable=True))
    op.add_column("plans", sa.Column("history_since", INSTANT, nullable=True))
    op.add_column("plans", sa.Column("starts_at", INSTANT, nullable=True))

    op.execute("DELETE FROM review_items")
    op.add_column("review_items", sa.Column("excess", sa.Double(), nullable=True))
    op.add_column("review_items", sa.Column("warnings", sa.Text(), nullable=True))
    op.add_column("review_items", sa.Column("recommendation", sa.Text(), nullable=True))
    op.add_column(
        "review_items", sa.Column("recommended_saving_per_year", sa.Double(), nullable=True)
    )
