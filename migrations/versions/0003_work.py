"""Add tasks, counters, checklists, crews and weeks, and give requests a person and a day."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)
LIVE = sa.text("voided_at IS NULL")


def upgrade() -> None:
    _create_tasks()
    _extend_procedures()
    _extend_requests()
    _create_crews()


def _extend_requests() -> None:
    added: dict[str, Any] = {
        "closed_at": INSTANT,
        "first_due_at": INSTANT,
        "assignee": sa.Text,
        "scheduled_for": sa.Date,
        "postponed_until": INSTANT,
        "trade": sa.Text,
        "estimated_hours": sa.Double,
        "needs_stop": sa.Boolean,
        "delay_cost_per_day": sa.Double,
        "task_id": INTEGER,
        "follows_id": INTEGER,
        "written_as": JSON,
    }
    with op.batch_alter_table("work_requests") as table:
        for name, kind in added.items():
            table.add_column(sa.Column(name, kind))
        for name in ("statutory", "wrong_data"):
            table.add_column(sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
        for name, other in (("task_id", "tasks"), ("follows_id", "interventions")):
            table.create_foreign_key(f"fk_work_requests_{name}", other, [name], ["id"])
        table.create_index("ix_work_requests_intervention_id", ["intervention_id"])


def _create_crews() -> None:
    _create_record_table(
        "crews",
        required={"code": sa.Text, "code_key": sa.Text, "calendar_id": INTEGER},
        optional={
            "name": sa.Text,
            "asset_id": INTEGER,
            "trades": JSON,
            "members": JSON,
            "hours_per_day": sa.Double,
        },
        refers_to=["asset", "calendar"],
        unique=["code_key"],
    )
    _create_record_table(
        "absences",
        required={"person": sa.Text, "first_day": sa.Date, "last_day": sa.Date},
        optional={},
        refers_to=[],
        unique=[],
    )
    _create_record_table(
        "committed_weeks",
        required={"first_day": sa.Date, "committed_at": INSTANT},
        optional={"asset_id": INTEGER, "jobs": JSON},
        refers_to=["asset"],
        unique=[],
    )


def _extend_procedures() -> None:
    op.add_column("procedures", sa.Column("checklist", JSON))
    for owner in ("asset_id", "component_id"):  # an asset may now have many, for its tasks
        op.drop_index(f"uq_procedures_{owner}_kind", "procedures")
        op.create_index(f"ix_procedures_{owner}", "procedures", [owner])


def _create_tasks() -> None:
    _create_record_table(
        "tasks",
        required={
            "code": sa.Text,
            "code_key": sa.Text,
            "title": sa.Text,
            "every": JSON,
            "counts_from": sa.Text,
            "created_at": INSTANT,
            "statutory": sa.Boolean,
            "type": sa.Text,
            "needs_stop": sa.Boolean,
        },
        optional={
            "asset_id": INTEGER,
            "component_id": INTEGER,
            "last_done_at": INSTANT,
            "ends_at": INSTANT,
            "includes": JSON,
            "season": JSON,
            "trade": sa.Text,
            "estimated_hours": sa.Double,
            "lead_time_days": sa.Double,
            "delay_cost_per_day": sa.Double,
            "procedure_id": INTEGER,
            "materials": JSON,
            "notes": sa.Text,
        },
        refers_to=["asset", "component", "procedure"],
        unique=["code_key"],
    )
    op.create_index("ix_tasks_asset_id", "tasks", ["asset_id"])
    op.create_index("ix_tasks_component_id", "tasks", ["component_id"])
    _create_record_table(
        "task_skips",
        required={
            "asset_id": INTEGER,
            "task_id": INTEGER,
            "occurrence": sa.Text,
            "due_at": INSTANT,
            "skipped_at": INSTANT,
            "reason": sa.Text,
        },
        optional={},
        refers_to=["asset", "task"],
        unique=[],
    )
    op.create_index("ix_task_skips_asset_id", "task_skips", ["asset_id"])
    _create_record_table(
        "counter_readings",
        required={
            "asset_id": INTEGER,
            "counter": sa.Text,
            "counter_key": sa.Text,
            "value": sa.Double,
            "read_at": INSTANT,
            "reset": sa.Boolean,
        },
        optional={"value_before_reset": sa.Double, "notes": sa.Text},
        refers_to=["asset"],
        unique=["asset_id", "counter_key", "read_at"],
    )


def _create_record_table(
    name: str,
    *,
    required: dict[str, Any],
    optional: dict[str, Any],
    refers_to: list[str],
    unique: list[str],
) -> None:
    """Create a table with the columns of every record. `unique` holds among the live rows."""
    op.create_table(
        name,
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in optional.items()),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT),
        sa.Column("void_reason", sa.Text),
        *(
            sa.ForeignKeyConstraint([f"{other}_id"], [f"{other}s.id"], name=f"fk_{name}_{other}_id")
            for other in refers_to
        ),
        sa.PrimaryKeyConstraint("id", name=f"pk_{name}"),
    )
    if unique:
        index = f"uq_{name}_{'_'.join(unique)}"
        op.create_index(index, name, unique, unique=True, sqlite_where=LIVE, postgresql_where=LIVE)
