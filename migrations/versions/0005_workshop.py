"""Bench repairs, class parents, position tags, and the expiry and first revision of a part."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)

_TEXTS = (
    *("technician", "repairer", "finding", "mode", "cause", "work_done", "notes"),
    *("to", "location"),
)
_JSONS = ("installed_part", "removed_part", "pauses", "faults", "materials", "measurements")
_REFERENCES = {
    "component_classes": {"parent_id": "component_classes"},
    "parts": {"component_revision_id": "component_revisions"},
    "part_movements": {"part_repair_id": "part_repairs"},
    "stock_movements": {"part_repair_id": "part_repairs"},
    "documents": {"part_repair_id": "part_repairs", "certificate_id": "certificates"},
}


def upgrade() -> None:
    op.create_table(
        "part_repairs",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("part_id", INTEGER, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=True),
        *(sa.Column(name, sa.Text(), nullable=True) for name in _TEXTS),
        *(sa.Column(name, JSON, nullable=True) for name in _JSONS),
        sa.Column("waiting_hours", sa.Double(), nullable=True),
        sa.Column("cost", sa.Double(), nullable=True),
        sa.Column("date_only", sa.Boolean(), nullable=False),
        sa.Column("renews", sa.Boolean(), nullable=False),
        sa.Column("historic", sa.Boolean(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_part_repairs_component_id"
        ),
        sa.ForeignKeyConstraint(["part_id"], ["parts.id"], name="fk_part_repairs_part_id"),
        sa.PrimaryKeyConstraint("id", name="pk_part_repairs"),
    )
    op.add_column("bill_lines", sa.Column("position_tag", sa.Text(), nullable=True))
    op.add_column("parts", sa.Column("expires_at", INSTANT, nullable=True))
    op.add_column("part_movements", sa.Column("quantity", sa.Double(), nullable=True))
    op.add_column(
        "part_movements",
        sa.Column("displaces", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    for table, references in _REFERENCES.items():
        with op.batch_alter_table(table) as batch:
            for column, target in references.items():
                batch.add_column(sa.Column(column, INTEGER, nullable=True))
                batch.create_foreign_key(f"fk_{table}_{column}", target, [column], ["id"])
    for table, column in (
        ("part_repairs", "component_id"),
        ("part_repairs", "part_id"),
        ("documents", "part_repair_id"),
        ("documents", "certificate_id"),
    ):
        op.create_index(f"ix_{table}_{column}", table, [column])
    given = sa.text("part_repair_id IS NOT NULL")
    for table in ("part_movements", "stock_movements"):
        op.create_index(
            f"ix_{table}_part_repair_id",
            table,
            ["part_repair_id"],
            sqlite_where=given,
            postgresql_where=given,
        )
