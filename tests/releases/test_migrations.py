from contextlib import closing

from sqlalchemy import inspect

from app.base.console import opened
from app.base.database import Database
from app.base.tables import Table
from app.features import feature_modules
from app.settings import Settings
from tests.databases import scratch_database


def schema_of(database):
    """As the engine reports it. Alembic's own comparison overlooks an index's condition."""
    inspector = inspect(database.engine)
    facets = {
        "column": inspector.get_columns,
        "primary key": lambda table: [inspector.get_pk_constraint(table)],
        "foreign key": inspector.get_foreign_keys,
        "unique": inspector.get_unique_constraints,
        "check": inspector.get_check_constraints,
        "index": inspector.get_indexes,
    }
    return {
        (table, facet, item["name"]): _as_text(item)
        for table in set(inspector.get_table_names()) - {"alembic_version"}
        for facet, items_of in facets.items()
        for item in items_of(table)
    }


def _as_text(item):
    options = item.pop("dialect_options", {})
    return {key: str(value) for key, value in (item | options).items()}


def test_the_migrations_build_the_tables_that_the_code_declares(engine, new_url, tmp_path):
    feature_modules("tables")
    with (
        opened(Settings(database_url=new_url)) as migrated,
        scratch_database(engine, tmp_path) as url,
        closing(Database(Settings(database_url=url))) as declared,
    ):
        Table.metadata.create_all(declared.engine)
        schema = schema_of(migrated)
        assert schema == schema_of(declared)
    assert "voided_at IS NULL" in schema["plans", "index", "uq_plans_asset_id"][f"{engine}_where"]
