"""Dated changes of assets and calendars, idle periods, and reports that cover several positions."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)


def _link(table: str, column: str, target: str, *, nullable: bool = False) -> sa.Column[int]:
    key = sa.ForeignKey(f"{target}.id", name=f"fk_{table}_{column}")
    return sa.Column(column, INTEGER, key, nullable=nullable)


def _create_records(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        *columns,
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
    )


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def upgrade() -> None:
    op.add_column("interventions", sa.Column("covers", JSON, nullable=True))
    op.add_column("interventions", sa.Column("answers", JSON, nullable=True))
    with op.batch_alter_table("interventions") as batch:
        batch.add_column(sa.Column("task_id", INTEGER, nullable=True))
        batch.create_foreign_key("fk_interventions_task_id", "tasks", ["task_id"], ["id"])
    named = sa.text("task_id IS NOT NULL")
    op.create_index(
        "ix_interventions_task_id",
        "interventions",
        ["task_id"],
        sqlite_where=named,
        postgresql_where=named,
    )
    _create_records(
        "covered_positions",
        _link("covered_positions", "asset_id", "assets"),
        _link("covered_positions", "intervention_id", "interventions"),
    )
    _index("covered_positions", "asset_id")
    _index("covered_positions", "intervention_id")
