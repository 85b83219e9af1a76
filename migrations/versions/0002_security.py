"""Erasure, single sign-on, e-mail and scheduled backups."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("language", "email", "sso_subject", "sso_issuer"):
        op.add_column("accounts", sa.Column(name, sa.Text()))
    op.add_column("accounts", sa.Column("unsubscribed", sa.JSON(none_as_null=True)))
    op.create_index("ix_accounts_sso_subject", "accounts", ["sso_subject"])
    op.add_column("events", sa.Column("proof", sa.Text()))
    op.create_index("ix_kept_answers_answered_at", "kept_answers", ["answered_at"])

    op.create_table(
        "redactions",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("record_id", _ID, nullable=False),
        sa.Column("fields", sa.JSON(none_as_null=True)),
        sa.Column("whole_person", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("pseudonym", sa.Text()),
        sa.Column("redacted_at", _INSTANT, nullable=False),
        sa.Column("redacted_by", sa.Text(), nullable=False),
        sa.Column("records_changed", _ID, nullable=False),
        sa.Column("events_changed", _ID, nullable=False),
        sa.Column("seal", sa.Text(), nullable=False),
        sa.Column("version", _ID, nullable=False),
        sa.Column("voided_at", _INSTANT),
        sa.Column("void_reason", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_redactions"),
    )

    with op.batch_alter_table("webhook_deliveries") as deliveries:
        deliveries.alter_column("webhook_id", existing_type=_ID, nullable=True)
        deliveries.add_column(sa.Column("account_id", _ID))
        deliveries.add_column(sa.Column("holds_queue", sa.Boolean()))
        deliveries.create_foreign_key(
            "fk_webhook_deliveries_account_id", "accounts", ["account_id"], ["id"]
        )
    op.create_table(
        "mail_cursor",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("event_id", _ID, nullable=False),
        sa.Column("digest_day", sa.Date()),
        sa.PrimaryKeyConstraint("id", name="pk_mail_cursor"),
    )
    op.create_table(
        "last_backup",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("started_at", _INSTANT, nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_last_backup"),
    )
