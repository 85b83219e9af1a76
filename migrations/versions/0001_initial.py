"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)
LIVE = sa.text("voided_at IS NULL")


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_accounts"),
    )
    op.create_index(
        "uq_accounts_code_key",
        "accounts",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "alert_cursors",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.PrimaryKeyConstraint("kind", name="pk_alert_cursors"),
    )
    op.create_table(
        "alert_subjects",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject_id", INTEGER, nullable=False),
        sa.Column("alerts", JSON, nullable=True),
        sa.Column("expires_at", INSTANT, nullable=True),
        sa.PrimaryKeyConstraint("kind", "subject_id", name="pk_alert_subjects"),
    )
    op.create_index("ix_alert_subjects_expires_at", "alert_subjects", ["expires_at"])

    op.create_table(
        "calendars",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("shifts", JSON, nullable=True),
        sa.Column("seasons", JSON, nullable=True),
        sa.Column("closures", JSON, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_calendars"),
    )
    op.create_index(
        "uq_calendars_code_key",
        "calendars",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "code_patterns",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("sourcing", sa.Text(), nullable=False),
        sa.Column("pattern", sa.Text(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_code_patterns"),
    )
    op.create_table(
        "component_classes",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("attributes", JSON, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_component_classes"),
    )
    op.create_index(
        "uq_component_classes_code_key",
        "component_classes",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "document_contents",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="pk_document_contents"),
    )
    op.create_table(
        "due_expiries",
        sa.Column("asset_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("at", INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("asset_id", name="pk_due_expiries"),
    )
    op.create_index("ix_due_expiries_at", "due_expiries", ["at"])

    op.create_table(
        "due_items",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("plan", INTEGER, nullable=True),
        sa.Column("due_at", INSTANT, nullable=False),
        sa.Column("earliest_at", INSTANT, nullable=False),
        sa.Column("latest_at", INSTANT, nullable=False),
        sa.Column("age_hours", sa.Double(), nullable=True),
        sa.Column("awaiting_repair", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("occurrence", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("asset_id", "kind", name="pk_due_items"),
    )
    op.create_index(
        "ix_due_items_due_at_asset_id_kind", "due_items", ["due_at", "asset_id", "kind"]
    )

    op.create_table(
        "due_state",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.Column("made_at", INSTANT, nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_due_state"),
    )
    op.create_table(
        "event_head",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("last_id", INTEGER, nullable=False),
        sa.Column("last_hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_event_head"),
    )
    op.create_table(
        "events",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("at", INSTANT, nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("record_id", INTEGER, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("before", sa.Text(), nullable=True),
        sa.Column("after", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
    )
    op.create_index("ix_events_record_id", "events", ["record", "id"])
    op.create_index("ix_events_record_record_id", "events", ["record", "record_id"])

    op.create_table(
        "imports",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("file_name", sa.Text(), nullable=True),
        sa.Column("imported_at", INSTANT, nullable=False),
        sa.Column("imported_by", sa.Text(), nullable=False),
        sa.Column("mapping", JSON, nullable=False),
        sa.Column("headers", JSON, nullable=True),
        sa.Column("rows", INTEGER, nullable=False),
        sa.Column("created", INTEGER, nullable=False),
        sa.Column("updated", INTEGER, nullable=False),
        sa.Column("duplicates", INTEGER, nullable=False),
        sa.Column("rejected_count", INTEGER, nullable=False),
        sa.Column("assets_created", INTEGER, nullable=False),
        sa.Column("first_event", INTEGER, nullable=False),
        sa.Column("last_event", INTEGER, nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_imports"),
    )
    op.create_table(
        "review_items",
        sa.Column("asset_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("plan", INTEGER, nullable=False),
        sa.Column("place", sa.Double(), nullable=False),
        sa.Column("expires_at", INSTANT, nullable=True),
        sa.Column("operating_hours_per_year", sa.Double(), nullable=False),
        sa.Column("current_interval_hours", sa.Double(), nullable=True),
        sa.Column("current_interval_source", sa.Text(), nullable=True),
        sa.Column("current_cost_per_year", sa.Double(), nullable=True),
        sa.Column("optimum_interval_hours", sa.Double(), nullable=True),
        sa.Column("optimum_cost_per_year", sa.Double(), nullable=True),
        sa.Column("saving_per_year", sa.Double(), nullable=True),
        sa.Column("verdict", sa.Text(), nullable=True),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("asset_id", name="pk_review_items"),
    )
    op.create_index("ix_review_items_expires_at", "review_items", ["expires_at"])
    op.create_index("ix_review_items_place_plan", "review_items", ["place", "plan"])

    op.create_table(
        "review_state",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.Column("made_at", INSTANT, nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_review_state"),
    )
    op.create_table(
        "saved_mappings",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("mapping", JSON, nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_saved_mappings"),
    )
    op.create_index(
        "uq_saved_mappings_code_key",
        "saved_mappings",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "sign_in_attempts",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name_digest", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("attempted_at", INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_sign_in_attempts"),
    )
    op.create_index("ix_sign_in_attempts_address", "sign_in_attempts", ["address"])
    op.create_index("ix_sign_in_attempts_name_digest", "sign_in_attempts", ["name_digest"])

    op.create_table(
        "stores",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("is_default", sa.Boolean(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_stores"),
    )
    op.create_index(
        "uq_stores_code_key",
        "stores",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "webhooks",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("topics", JSON, nullable=True),
        sa.Column("records", JSON, nullable=True),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("signing_secret", sa.Text(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_webhooks"),
    )
    op.create_table(
        "components",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("tracking", sa.Text(), nullable=False),
        sa.Column("kept_quantity", INTEGER, nullable=True),
        sa.Column("life_limit_hours", sa.Double(), nullable=True),
        sa.Column("unit_cost", sa.Double(), nullable=True),
        sa.Column("sourcing", sa.Text(), nullable=True),
        sa.Column("class_id", INTEGER, nullable=True),
        sa.Column("attributes", JSON, nullable=True),
        sa.Column("repaired_variant_of_id", INTEGER, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["class_id"], ["component_classes.id"], name="fk_components_class_id"
        ),
        sa.ForeignKeyConstraint(
            ["repaired_variant_of_id"],
            ["components.id"],
            name="fk_components_repaired_variant_of_id",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_components"),
    )
    op.create_index(
        "ix_components_repaired_variant_of_id", "components", ["repaired_variant_of_id"]
    )
    op.create_index(
        "uq_components_code_key",
        "components",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "imported_amendments",
        sa.Column("before", JSON, nullable=False),
        sa.Column("after", JSON, nullable=False),
        sa.Column("import_id", INTEGER, nullable=False),
        sa.Column("record_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"],
            ["imports.id"],
            name="fk_imported_amendments_import_id",
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.PrimaryKeyConstraint("import_id", "record_id", name="pk_imported_amendments"),
    )
    op.create_table(
        "kept_answers",
        sa.Column("account_id", INTEGER, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("answered_at", INSTANT, nullable=False),
        sa.Column("status", INTEGER, nullable=False),
        sa.Column("headers", JSON, nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_kept_answers_account_id"),
        sa.PrimaryKeyConstraint("account_id", "key", name="pk_kept_answers"),
    )
    op.create_table(
        "page_sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("account_id", INTEGER, nullable=False),
        sa.Column("account_version", INTEGER, nullable=False),
        sa.Column("expires_at", INSTANT, nullable=False),
        sa.ForeignKeyConstraint(
            ["account_id"], ["accounts.id"], name="fk_page_sessions_account_id"
        ),
        sa.PrimaryKeyConstraint("digest", name="pk_page_sessions"),
    )
    op.create_index("ix_page_sessions_expires_at", "page_sessions", ["expires_at"])

    op.create_table(
        "rejected_rows",
        sa.Column("column", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("cells", JSON, nullable=True),
        sa.Column("import_id", INTEGER, nullable=False),
        sa.Column("row", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"],
            ["imports.id"],
            name="fk_rejected_rows_import_id",
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.PrimaryKeyConstraint("import_id", "row", name="pk_rejected_rows"),
    )
    op.create_table(
        "sign_in_links",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("account_id", INTEGER, nullable=False),
        sa.Column("account_version", INTEGER, nullable=False),
        sa.Column("expires_at", INSTANT, nullable=False),
        sa.ForeignKeyConstraint(
            ["account_id"], ["accounts.id"], name="fk_sign_in_links_account_id"
        ),
        sa.PrimaryKeyConstraint("digest", name="pk_sign_in_links"),
    )
    op.create_index("ix_sign_in_links_expires_at", "sign_in_links", ["expires_at"])

    op.create_table(
        "source_keys",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("record_id", INTEGER, nullable=False),
        sa.Column("fingerprint", INTEGER, nullable=False),
        sa.Column("import_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"],
            ["imports.id"],
            name="fk_source_keys_import_id",
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.PrimaryKeyConstraint("key", "record", "import_id", name="pk_source_keys"),
    )
    op.create_index("ix_source_keys_record_record_id", "source_keys", ["record", "record_id"])

    op.create_table(
        "tokens",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("account_id", INTEGER, nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("prefix", sa.Text(), nullable=True),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("expires_at", INSTANT, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_tokens_account_id"),
        sa.PrimaryKeyConstraint("id", name="pk_tokens"),
        sa.UniqueConstraint("digest", name="uq_tokens_digest"),
    )
    op.create_table(
        "uploads",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("account_id", INTEGER, nullable=False),
        sa.Column("uploaded_at", INSTANT, nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("mapping_name", sa.Text(), nullable=True),
        sa.Column("import_id", INTEGER, nullable=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_uploads_account_id"),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name="fk_uploads_import_id"),
        sa.PrimaryKeyConstraint("key", name="pk_uploads"),
    )
    op.create_table(
        "webhook_cursors",
        sa.Column("webhook_id", INTEGER, nullable=False),
        sa.Column("event_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(
            ["webhook_id"], ["webhooks.id"], name="fk_webhook_cursors_webhook_id"
        ),
        sa.PrimaryKeyConstraint("webhook_id", name="pk_webhook_cursors"),
    )
    op.create_table(
        "webhook_deliveries",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("webhook_id", INTEGER, nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("queued_at", INSTANT, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("next_attempt_at", INSTANT, nullable=True),
        sa.Column("failures", INTEGER, nullable=False),
        sa.Column("attempts", JSON, nullable=True),
        sa.ForeignKeyConstraint(
            ["webhook_id"], ["webhooks.id"], name="fk_webhook_deliveries_webhook_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_webhook_deliveries"),
    )
    op.create_index(
        "ix_webhook_deliveries_webhook_id_next_attempt_at",
        "webhook_deliveries",
        ["webhook_id", "next_attempt_at"],
    )
    op.create_index(
        "ix_webhook_deliveries_webhook_id_topic_key",
        "webhook_deliveries",
        ["webhook_id", "topic", "key"],
        unique=True,
    )

    op.create_table(
        "assets",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("parent_id", INTEGER, nullable=True),
        sa.Column("component_id", INTEGER, nullable=True),
        sa.Column("population", sa.Text(), nullable=True),
        sa.Column("population_key", sa.Text(), nullable=True),
        sa.Column("calendar_id", INTEGER, nullable=True),
        sa.Column("timezone", sa.Text(), nullable=True),
        sa.Column("in_service_since", INSTANT, nullable=True),
        sa.Column("observed_since", INSTANT, nullable=True),
        sa.Column("retired_at", INSTANT, nullable=True),
        sa.Column("hidden_failures", sa.Boolean(), nullable=False),
        sa.Column("needs", INTEGER, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["calendar_id"], ["calendars.id"], name="fk_assets_calendar_id"),
        sa.ForeignKeyConstraint(["component_id"], ["components.id"], name="fk_assets_component_id"),
        sa.ForeignKeyConstraint(["parent_id"], ["assets.id"], name="fk_assets_parent_id"),
        sa.PrimaryKeyConstraint("id", name="pk_assets"),
    )
    op.create_index("ix_assets_component_id", "assets", ["component_id"])
    op.create_index("ix_assets_parent_id", "assets", ["parent_id"])
    op.create_index("ix_assets_population_key", "assets", ["population_key"])
    op.create_index(
        "uq_assets_code_key",
        "assets",
        ["code_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "certificates",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=True),
        sa.Column("issuer", sa.Text(), nullable=True),
        sa.Column("serial", sa.Text(), nullable=True),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("valid_since", INSTANT, nullable=True),
        sa.Column("expires_at", INSTANT, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_certificates_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_certificates"),
    )
    op.create_index("ix_certificates_component_id", "certificates", ["component_id"])

    op.create_table(
        "component_revisions",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.Column("released_at", INSTANT, nullable=False),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_component_revisions_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_component_revisions"),
    )
    op.create_index("ix_component_revisions_component_id", "component_revisions", ["component_id"])
    op.create_index(
        "uq_component_revisions_component_id_revision",
        "component_revisions",
        ["component_id", "revision"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "failure_modes",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("mode_key", sa.Text(), nullable=False),
        sa.Column("function", sa.Text(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("effect", sa.Text(), nullable=True),
        sa.Column("consequence", sa.Text(), nullable=False),
        sa.Column("severity", INTEGER, nullable=False),
        sa.Column("occurrence", INTEGER, nullable=True),
        sa.Column("detection", INTEGER, nullable=False),
        sa.Column("warning_sign", sa.Text(), nullable=True),
        sa.Column("warning_hours", sa.Double(), nullable=True),
        sa.Column("wears_out", sa.Boolean(), nullable=True),
        sa.Column("hidden", sa.Boolean(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_failure_modes_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_failure_modes"),
    )
    op.create_index(
        "uq_failure_modes_component_id_mode_key",
        "failure_modes",
        ["component_id", "mode_key"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "parts",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("serial", sa.Text(), nullable=True),
        sa.Column("serial_key", sa.Text(), nullable=True),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("lot_key", sa.Text(), nullable=True),
        sa.Column("initial_hours", sa.Double(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["component_id"], ["components.id"], name="fk_parts_component_id"),
        sa.PrimaryKeyConstraint("id", name="pk_parts"),
    )
    op.create_index("ix_parts_component_id", "parts", ["component_id"])
    op.create_index(
        "uq_parts_lot_key_component_id",
        "parts",
        ["lot_key", "component_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )
    op.create_index(
        "uq_parts_serial_key_component_id",
        "parts",
        ["serial_key", "component_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "stock_orders",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.Column("ordered_at", INSTANT, nullable=False),
        sa.Column("expected_at", INSTANT, nullable=True),
        sa.Column("closed_at", INSTANT, nullable=True),
        sa.Column("store_id", INTEGER, nullable=True),
        sa.Column("number", sa.Text(), nullable=True),
        sa.Column("supplier", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_stock_orders_component_id"
        ),
        sa.ForeignKeyConstraint(["store_id"], ["stores.id"], name="fk_stock_orders_store_id"),
        sa.PrimaryKeyConstraint("id", name="pk_stock_orders"),
    )
    op.create_index("ix_stock_orders_component_id", "stock_orders", ["component_id"])

    op.create_table(
        "stocking_rules",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("lead_time_days", sa.Double(), nullable=False),
        sa.Column("lead_time_sd_days", sa.Double(), nullable=False),
        sa.Column("service_level", sa.Double(), nullable=False),
        sa.Column("order_cost", sa.Double(), nullable=True),
        sa.Column("holding_rate_per_year", sa.Double(), nullable=True),
        sa.Column("safety_stock", sa.Double(), nullable=False),
        sa.Column("repair_turnaround_days", sa.Double(), nullable=True),
        sa.Column("scrap_share", sa.Double(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_stocking_rules_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_stocking_rules"),
    )
    op.create_index("ix_stocking_rules_component_id", "stocking_rules", ["component_id"])
    op.create_index(
        "uq_stocking_rules_component_id",
        "stocking_rules",
        ["component_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "vendor_parts",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("maker", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("erp_code", sa.Text(), nullable=True),
        sa.Column("erp_key", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_vendor_parts_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_vendor_parts"),
    )
    op.create_index("ix_vendor_parts_component_id", "vendor_parts", ["component_id"])
    op.create_index("ix_vendor_parts_erp_key", "vendor_parts", ["erp_key"])

    op.create_table(
        "bill_lines",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("revision_id", INTEGER, nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_bill_lines_component_id"
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["component_revisions.id"], name="fk_bill_lines_revision_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_bill_lines"),
    )
    op.create_index("ix_bill_lines_component_id", "bill_lines", ["component_id"])
    op.create_index("ix_bill_lines_revision_id", "bill_lines", ["revision_id"])

    op.create_table(
        "certificate_requirements",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("class_id", INTEGER, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["asset_id"], ["assets.id"], name="fk_certificate_requirements_asset_id"
        ),
        sa.ForeignKeyConstraint(
            ["class_id"], ["component_classes.id"], name="fk_certificate_requirements_class_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_certificate_requirements"),
    )
    op.create_table(
        "failures",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("occurred_at", INSTANT, nullable=True),
        sa.Column("detected_at", INSTANT, nullable=True),
        sa.Column("mode", sa.Text(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_failures_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_failures"),
    )
    op.create_index("ix_failures_asset_id", "failures", ["asset_id"])

    op.create_table(
        "feeds",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("horizon_days", INTEGER, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_feeds_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_feeds"),
        sa.UniqueConstraint("digest", name="uq_feeds_digest"),
    )
    op.create_table(
        "interventions",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=True),
        sa.Column("date_only", sa.Boolean(), nullable=False),
        sa.Column("technician", sa.Text(), nullable=True),
        sa.Column("finding", sa.Text(), nullable=True),
        sa.Column("renews", sa.Boolean(), nullable=True),
        sa.Column("installed_part", JSON, nullable=True),
        sa.Column("removed_part", JSON, nullable=True),
        sa.Column("stops_asset", sa.Boolean(), nullable=False),
        sa.Column("waiting_hours", sa.Double(), nullable=True),
        sa.Column("pauses", JSON, nullable=True),
        sa.Column("mode", sa.Text(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("work_done", sa.Text(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("materials", JSON, nullable=True),
        sa.Column("measurements", JSON, nullable=True),
        sa.Column("cost", sa.Double(), nullable=True),
        sa.Column("historic", sa.Boolean(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_interventions_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_interventions"),
    )
    op.create_index(
        "ix_interventions_asset_id_started_at", "interventions", ["asset_id", "started_at"]
    )

    op.create_table(
        "measurement_limits",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("component_id", INTEGER, nullable=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("name_key", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("warning_limit", sa.Double(), nullable=True),
        sa.Column("failure_limit", sa.Double(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_measurement_limits_asset_id"),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_measurement_limits_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_measurement_limits"),
    )
    op.create_index(
        "uq_measurement_limits_asset_id_name_key_direction",
        "measurement_limits",
        ["asset_id", "name_key", "direction"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )
    op.create_index(
        "uq_measurement_limits_component_id_name_key_direction",
        "measurement_limits",
        ["component_id", "name_key", "direction"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "part_revisions",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("part_id", INTEGER, nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.Column("revised_at", INSTANT, nullable=False),
        sa.Column("component_revision_id", INTEGER, nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_revision_id"],
            ["component_revisions.id"],
            name="fk_part_revisions_component_revision_id",
        ),
        sa.ForeignKeyConstraint(["part_id"], ["parts.id"], name="fk_part_revisions_part_id"),
        sa.PrimaryKeyConstraint("id", name="pk_part_revisions"),
    )
    op.create_index("ix_part_revisions_part_id", "part_revisions", ["part_id"])

    op.create_table(
        "planned_stops",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=False),
        sa.Column("purpose", sa.Text(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_planned_stops_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_planned_stops"),
    )
    op.create_index("ix_planned_stops_asset_id_ended_at", "planned_stops", ["asset_id", "ended_at"])

    op.create_table(
        "plans",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("inspection_cost", sa.Double(), nullable=False),
        sa.Column("undetected_cost_per_hour", sa.Double(), nullable=False),
        sa.Column("costs", JSON, nullable=True),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("law", JSON, nullable=True),
        sa.Column("expected_mttf_hours", sa.Double(), nullable=True),
        sa.Column("current_interval_hours", sa.Double(), nullable=True),
        sa.Column("min_interval_hours", sa.Double(), nullable=True),
        sa.Column("max_interval_hours", sa.Double(), nullable=True),
        sa.Column("stop_cost", sa.Double(), nullable=True),
        sa.Column("duration_hours", sa.Double(), nullable=True),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.Column("preventive_cost", sa.Double(), nullable=True),
        sa.Column("failure_cost", sa.Double(), nullable=True),
        sa.Column("warning_hours", sa.Double(), nullable=True),
        sa.Column("reliability_threshold", sa.Double(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_plans_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_plans"),
    )
    op.create_index(
        "uq_plans_asset_id",
        "plans",
        ["asset_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "procedures",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("component_id", INTEGER, nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("steps", JSON, nullable=True),
        sa.Column("tools", JSON, nullable=True),
        sa.Column("settings", JSON, nullable=True),
        sa.Column("materials", JSON, nullable=True),
        sa.Column("expected_minutes", sa.Double(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_procedures_asset_id"),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_procedures_component_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_procedures"),
    )
    op.create_index(
        "uq_procedures_asset_id_kind",
        "procedures",
        ["asset_id", "kind"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )
    op.create_index(
        "uq_procedures_component_id_kind",
        "procedures",
        ["component_id", "kind"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "production_counts",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=False),
        sa.Column("total", INTEGER, nullable=True),
        sa.Column("good", INTEGER, nullable=True),
        sa.Column("scrap", INTEGER, nullable=True),
        sa.Column("startup_scrap", INTEGER, nullable=False),
        sa.Column("product", sa.Text(), nullable=True),
        sa.Column("ideal_cycle_seconds", sa.Double(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_production_counts_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_production_counts"),
    )
    op.create_index(
        "ix_production_counts_asset_id_ended_at", "production_counts", ["asset_id", "ended_at"]
    )

    op.create_table(
        "ratings",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("ideal_cycle_seconds", sa.Double(), nullable=True),
        sa.Column("target_parts_per_hour", sa.Double(), nullable=True),
        sa.Column("sequence", INTEGER, nullable=True),
        sa.Column("buffer_after", INTEGER, nullable=False),
        sa.Column("machines", INTEGER, nullable=False),
        sa.Column("heads", INTEGER, nullable=True),
        sa.Column("stop_at_broken_heads", INTEGER, nullable=True),
        sa.Column("standby", sa.Boolean(), nullable=False),
        sa.Column("share_of_demand", sa.Double(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_ratings_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_ratings"),
    )
    op.create_index(
        "uq_ratings_asset_id",
        "ratings",
        ["asset_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "readings",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("read_at", INSTANT, nullable=False),
        sa.Column("hours", sa.Double(), nullable=False),
        sa.Column("new_meter", sa.Boolean(), nullable=False),
        sa.Column("old_meter_hours", sa.Double(), nullable=True),
        sa.Column("rolled_over_at_hours", sa.Double(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_readings_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
    )
    op.create_index(
        "uq_readings_asset_id_read_at",
        "readings",
        ["asset_id", "read_at"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "stop_rules",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("stop_cost", sa.Double(), nullable=True),
        sa.Column("longest_stop_hours", sa.Double(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_stop_rules_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_stop_rules"),
    )
    op.create_index(
        "uq_stop_rules_asset_id",
        "stop_rules",
        ["asset_id"],
        unique=True,
        sqlite_where=LIVE,
        postgresql_where=LIVE,
    )

    op.create_table(
        "stops",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("started_at", INSTANT, nullable=False),
        sa.Column("ended_at", INSTANT, nullable=False),
        sa.Column("category", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_stops_asset_id"),
        sa.PrimaryKeyConstraint("id", name="pk_stops"),
    )
    op.create_index("ix_stops_asset_id_ended_at", "stops", ["asset_id", "ended_at"])

    op.create_table(
        "documents",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("component_id", INTEGER, nullable=True),
        sa.Column("part_id", INTEGER, nullable=True),
        sa.Column("intervention_id", INTEGER, nullable=True),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("size_bytes", INTEGER, nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("uploaded_at", INSTANT, nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_documents_asset_id"),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_documents_component_id"
        ),
        sa.ForeignKeyConstraint(
            ["intervention_id"], ["interventions.id"], name="fk_documents_intervention_id"
        ),
        sa.ForeignKeyConstraint(["part_id"], ["parts.id"], name="fk_documents_part_id"),
        sa.ForeignKeyConstraint(
            ["sha256"], ["document_contents.sha256"], name="fk_documents_sha256"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
    )
    op.create_index("ix_documents_asset_id", "documents", ["asset_id"])
    op.create_index("ix_documents_component_id", "documents", ["component_id"])
    op.create_index("ix_documents_intervention_id", "documents", ["intervention_id"])
    op.create_index("ix_documents_part_id", "documents", ["part_id"])

    op.create_table(
        "part_movements",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("part_id", INTEGER, nullable=False),
        sa.Column("moved_at", INSTANT, nullable=False),
        sa.Column("to", sa.Text(), nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("assembly_id", INTEGER, nullable=True),
        sa.Column("location", sa.Text(), nullable=True),
        sa.Column("as_material", sa.Boolean(), nullable=False),
        sa.Column("overhauled", sa.Boolean(), nullable=False),
        sa.Column("historic", sa.Boolean(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=True),
        sa.Column("intervention_id", INTEGER, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["assembly_id"], ["parts.id"], name="fk_part_movements_assembly_id"
        ),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_part_movements_asset_id"),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_part_movements_component_id"
        ),
        sa.ForeignKeyConstraint(
            ["intervention_id"], ["interventions.id"], name="fk_part_movements_intervention_id"
        ),
        sa.ForeignKeyConstraint(["part_id"], ["parts.id"], name="fk_part_movements_part_id"),
        sa.PrimaryKeyConstraint("id", name="pk_part_movements"),
    )
    op.create_index("ix_part_movements_assembly_id", "part_movements", ["assembly_id"])
    op.create_index(
        "ix_part_movements_asset_id_moved_at", "part_movements", ["asset_id", "moved_at"]
    )
    op.create_index("ix_part_movements_component_id", "part_movements", ["component_id"])
    op.create_index("ix_part_movements_intervention_id", "part_movements", ["intervention_id"])
    op.create_index("ix_part_movements_part_id_moved_at", "part_movements", ["part_id", "moved_at"])

    op.create_table(
        "work_requests",
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("priority", sa.Text(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("raised_at", INSTANT, nullable=False),
        sa.Column("raised_by", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("claimed_by", sa.Text(), nullable=True),
        sa.Column("started_at", INSTANT, nullable=True),
        sa.Column("paused_at", INSTANT, nullable=True),
        sa.Column("pause_reason", sa.Text(), nullable=True),
        sa.Column("pauses", JSON, nullable=True),
        sa.Column("pick_list", JSON, nullable=True),
        sa.Column("due_at", INSTANT, nullable=True),
        sa.Column("occurrence", sa.Text(), nullable=True),
        sa.Column("intervention_id", INTEGER, nullable=True),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="fk_work_requests_asset_id"),
        sa.ForeignKeyConstraint(
            ["intervention_id"], ["interventions.id"], name="fk_work_requests_intervention_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_work_requests"),
    )
    op.create_index("ix_work_requests_asset_id", "work_requests", ["asset_id"])
    op.create_index("ix_work_requests_occurrence", "work_requests", ["occurrence"])
    op.create_index("ix_work_requests_state", "work_requests", ["state"])

    op.create_table(
        "stock_movements",
        sa.Column("component_id", INTEGER, nullable=False),
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.Column("moved_at", INSTANT, nullable=False),
        sa.Column("store_id", INTEGER, nullable=True),
        sa.Column("to_store_id", INTEGER, nullable=True),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("lot_key", sa.Text(), nullable=True),
        sa.Column("serial", sa.Text(), nullable=True),
        sa.Column("serial_key", sa.Text(), nullable=True),
        sa.Column("order_id", INTEGER, nullable=True),
        sa.Column("intervention_id", INTEGER, nullable=True),
        sa.Column("part_movement_id", INTEGER, nullable=True),
        sa.Column("reverses_id", INTEGER, nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("historic", sa.Boolean(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("voided_at", INSTANT, nullable=True),
        sa.Column("void_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["component_id"], ["components.id"], name="fk_stock_movements_component_id"
        ),
        sa.ForeignKeyConstraint(
            ["intervention_id"], ["interventions.id"], name="fk_stock_movements_intervention_id"
        ),
        sa.ForeignKeyConstraint(
            ["order_id"], ["stock_orders.id"], name="fk_stock_movements_order_id"
        ),
        sa.ForeignKeyConstraint(
            ["part_movement_id"], ["part_movements.id"], name="fk_stock_movements_part_movement_id"
        ),
        sa.ForeignKeyConstraint(
            ["reverses_id"], ["stock_movements.id"], name="fk_stock_movements_reverses_id"
        ),
        sa.ForeignKeyConstraint(["store_id"], ["stores.id"], name="fk_stock_movements_store_id"),
        sa.ForeignKeyConstraint(
            ["to_store_id"], ["stores.id"], name="fk_stock_movements_to_store_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_stock_movements"),
    )
    op.create_index("ix_stock_movements_component_id", "stock_movements", ["component_id"])
    op.create_index(
        "ix_stock_movements_component_id_moved_at", "stock_movements", ["component_id", "moved_at"]
    )
    op.create_index("ix_stock_movements_intervention_id", "stock_movements", ["intervention_id"])
    op.create_index(
        "ix_stock_movements_lot_key",
        "stock_movements",
        ["lot_key"],
        sqlite_where=sa.text("lot_key IS NOT NULL"),
        postgresql_where=sa.text("lot_key IS NOT NULL"),
    )
    op.create_index("ix_stock_movements_order_id", "stock_movements", ["order_id"])
    op.create_index(
        "ix_stock_movements_part_movement_id",
        "stock_movements",
        ["part_movement_id"],
        sqlite_where=sa.text("part_movement_id IS NOT NULL"),
        postgresql_where=sa.text("part_movement_id IS NOT NULL"),
    )
    op.create_index(
        "ix_stock_movements_reverses_id",
        "stock_movements",
        ["reverses_id"],
        sqlite_where=sa.text("reverses_id IS NOT NULL"),
        postgresql_where=sa.text("reverses_id IS NOT NULL"),
    )
    op.create_index(
        "ix_stock_movements_serial_key",
        "stock_movements",
        ["serial_key"],
        sqlite_where=sa.text("serial_key IS NOT NULL"),
        postgresql_where=sa.text("serial_key IS NOT NULL"),
    )

    op.execute("INSERT INTO event_head (id, last_id, last_hash) VALUES (1, 0, '')")
