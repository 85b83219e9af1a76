"""One bookkeeping for all caches, tasks and warnings in the due list, and jobs.

The kept due dates are carried over, to be served until they have been worked out again.
"""

import json

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    _create_bookkeeping()
    _create_jobs()
    op.create_table(
        "risk_items",
        sa.Column("asset_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("failure_chance", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("asset_id", name="pk_risk_items"),
    )
    op.create_index("ix_risk_items_failure_chance", "risk_items", ["failure_chance"])
    _widen_due_items()
    op.execute(
        "INSERT INTO cache_cursors (cache, event_id, made_by)"
        " SELECT 'plan_dates', event_id, made_by FROM due_state"
    )
    op.execute(
        "INSERT INTO cache_entries (cache, subject_id, event_id, has_result)"
        " SELECT DISTINCT 'plan_dates', asset_id, 0, true FROM due_items"
    )
    for table in ("alert_cursors", "due_expiries", "due_state", "review_state"):
        op.drop_table(table)
    for table in ("alert_subjects", "review_items"):
        op.drop_index(f"ix_{table}_expires_at", table)
        op.drop_column(table, "expires_at")


def _create_bookkeeping() -> None:
    op.create_table(
        "cache_cursors",
        sa.Column("cache", sa.Text(), nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("cache", name="pk_cache_cursors"),
    )
    op.create_table(
        "cache_entries",
        sa.Column("cache", sa.Text(), nullable=False),
        sa.Column("subject_id", INTEGER, nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.Column("has_result", sa.Boolean(), nullable=False),
        sa.Column("expires_at", INSTANT, nullable=True),
        sa.Column("refresh_at", INSTANT, nullable=True),
        sa.PrimaryKeyConstraint("cache", "subject_id", name="pk_cache_entries"),
    )
    op.create_table(
        "kept_priors",
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("prior", JSON, nullable=False),
        sa.PrimaryKeyConstraint("made_by", name="pk_kept_priors"),
    )
    for column in ("expires_at", "refresh_at"):
        op.create_index(f"ix_cache_entries_cache_{column}", "cache_entries", ["cache", column])


def _create_jobs() -> None:
    texts = ("method", "path", "query", "content_type", "idempotency_key", "state")
    op.create_table(
        "jobs",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("account_id", INTEGER, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in texts),
        sa.Column("attempts", INTEGER, nullable=False),
        sa.Column("progress", sa.Double(), nullable=True),
        sa.Column("queued_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=True),
        sa.Column("status", INTEGER, nullable=True),
        sa.Column("result", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_jobs_account_id"),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
    )
    op.create_index("ix_jobs_state", "jobs", ["state"])
    op.create_table(
        "job_chunks",
        sa.Column("job_id", INTEGER, nullable=False),
        sa.Column("number", INTEGER, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_job_chunks_job_id"),
        sa.PrimaryKeyConstraint("job_id", "number", name="pk_job_chunks"),
    )


def _widen_due_items() -> None:
    connection = op.get_bind()
    old = sa.Table("due_items", sa.MetaData(), autoload_with=connection)
    rows = [dict(row) for row in connection.execute(sa.select(old)).mappings()]
    made_at = connection.scalar(sa.select(sa.table("due_state", sa.column("made_at", INSTANT))))
    op.drop_table("due_items")
    new = op.create_table(
        "due_items",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("sort_key", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("plan", INTEGER, nullable=True),
        sa.Column("due_at", INSTANT, nullable=False),
        sa.Column("earliest_at", INSTANT, nullable=False),
        sa.Column("latest_at", INSTANT, nullable=False),
        sa.Column("age_hours", sa.Double(), nullable=True),
        sa.Column("awaiting_repair", sa.Boolean(), nullable=False),
        sa.Column("reasons", sa.Text(), nullable=True),
        sa.Column("warnings", sa.Text(), nullable=True),
        sa.Column("occurrence", sa.Text(), nullable=False),
        sa.Column("task", sa.Text(), nullable=True),
        sa.Column("task_id", INTEGER, nullable=True),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("statutory", sa.Boolean(), nullable=False),
        sa.Column("estimated_at", INSTANT, nullable=True),
        sa.Column("counted_from", INSTANT, nullable=True),
        sa.Column("hours_ahead", JSON, nullable=True),
        sa.PrimaryKeyConstraint("asset_id", "sort_key", name="pk_due_items"),
    )
    order = ["due_at", "asset_id", "sort_key"]
    op.create_index("ix_due_items_due_at_asset_id_sort_key", "due_items", order)
    for row in rows:
        reason = row.pop("reason")
        row["reasons"] = json.dumps([reason]) if reason else None
        row.update(sort_key=row["kind"], statutory=False, estimated_at=made_at)
    op.bulk_insert(new, rows)
