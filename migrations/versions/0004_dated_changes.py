"""Dated changes of assets and calendars, idle periods, and reports that cover several positions."""

import json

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
    _extend_reports()
    _extend_plant()
    _create_dated_changes()
    _create_former_codes()


def _extend_reports() -> None:
    op.add_column("interventions", sa.Column("covers", JSON, nullable=True))
    op.add_column("interventions", sa.Column("answers", JSON, nullable=True))
    with op.batch_alter_table("interventions") as batch:
        batch.add_column(sa.Column("task_id", INTEGER, nullable=True))
        batch.create_foreign_key("fk_interventions_task_id", "tasks", ["task_id"], ["id"])
    _index("interventions", "asset_id", "id")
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


def _extend_plant() -> None:
    op.add_column("calendars", sa.Column("holidays", sa.Text(), nullable=True))
    with op.batch_alter_table("assets") as batch:
        batch.add_column(
            sa.Column("stops_halt_clock", sa.Boolean(), nullable=False, server_default=sa.false())
        )
        batch.add_column(sa.Column("merged_into_id", INTEGER, nullable=True))
        batch.create_foreign_key("fk_assets_merged_into_id", "assets", ["merged_into_id"], ["id"])
    _create_records(
        "idle_periods",
        _link("idle_periods", "asset_id", "assets"),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
    )
    _index("idle_periods", "asset_id")


def _create_dated_changes() -> None:
    def dating() -> list[sa.schema.SchemaItem]:
        return [
            sa.Column("field", sa.Text(), nullable=False),
            sa.Column("effective_at", INSTANT, nullable=True),
            sa.Column("pending", sa.Boolean(), nullable=False),
            sa.Column("reason", sa.Text(), nullable=True),
        ]

    _create_records(
        "asset_changes",
        _link("asset_changes", "asset_id", "assets"),
        _link("asset_changes", "parent_id", "assets", nullable=True),
        _link("asset_changes", "calendar_id", "calendars", nullable=True),
        _link("asset_changes", "component_id", "components", nullable=True),
        *dating(),
    )
    for column in ("asset_id", "parent_id", "component_id"):
        _index("asset_changes", column)
    _index("asset_changes", "pending", "effective_at")
    _create_records(
        "calendar_changes",
        _link("calendar_changes", "calendar_id", "calendars"),
        sa.Column("shifts", JSON, nullable=True),
        sa.Column("holidays", sa.Text(), nullable=True),
        *dating(),
    )
    _index("calendar_changes", "calendar_id")


def _create_former_codes() -> None:
    """The event log tells of the codes that assets have given up so far."""
    former_codes = op.create_table(
        "former_codes",
        sa.Column("code_key", sa.Text(), nullable=False),
        _link("former_codes", "asset_id", "assets"),
        sa.PrimaryKeyConstraint("code_key", name="pk_former_codes"),
    )
    amendments = sa.text(
        'SELECT record_id, "before", "after" FROM events'
        " WHERE record = 'asset' AND action = 'amended' ORDER BY id"
    )
    holders = {}
    for asset_id, before, after in op.get_bind().execute(amendments):
        old_key = json.loads(before)["code_key"]
        if old_key != json.loads(after)["code_key"]:
            holders[old_key] = asset_id
    rows = [{"code_key": key, "asset_id": asset_id} for key, asset_id in holders.items()]
    op.bulk_insert(former_codes, rows)
