import json
import shutil
import stat
from contextlib import closing
from zipfile import ZipFile

import pytest
from sqlalchemy import inspect, select

from app.base import migrate
from app.base.database import Database
from app.base.errors import Conflict, Invalid, NotFound
from app.base.events.verify import faults
from app.base.tables import Table
from app.exchange.backup import saving
from app.exchange.backup.restoring import restore_backup
from app.exchange.backup.saving import save_backup
from app.settings import Settings
from tests.api import Api
from tests.databases import scratch_database
from tests.small_plant import MANUAL, fill

LATER_MIGRATION = """
from alembic import op
revision, down_revision = "later", {head!r}
def upgrade():
    op.execute("ALTER TABLE assets ADD COLUMN shout TEXT")
    op.execute("UPDATE assets SET shout = code || '!'")
    key = "SERIAL" if op.get_bind().dialect.name == "postgresql" else "INTEGER"
    op.execute(f"CREATE TABLE tickets (id {{key}} PRIMARY KEY, word TEXT)")
"""


def connected(url):
    return closing(Database(Settings(database_url=url)))


def contents(database):
    with database.read() as session:
        return {
            name: session.execute(select(table).order_by(*table.primary_key)).all()
            for name, table in Table.metadata.tables.items()
        }


@pytest.fixture
def saved(api, database, tmp_path):
    fill(api)
    save_backup(database, tmp_path / "plant.zip")
    return tmp_path / "plant.zip"


@pytest.fixture
def target(new_url):
    with connected(new_url) as database:
        yield database


def edited(path, member, edit):
    """A sound zip with other contents."""
    copy = path.with_name("edited.zip")
    with ZipFile(path) as old, ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == member else old.read(name))
    return copy


def with_manifest(path, **fields):
    return edited(path, "manifest.json", lambda text: json.dumps(json.loads(text) | fields))


@pytest.mark.slow
def test_a_plant_moves_to_the_other_engine_and_back(api, database, engine, saved, target, tmp_path):
    other_engine = {"sqlite": "postgresql", "postgresql": "sqlite"}[engine]
    with scratch_database(other_engine, tmp_path) as url, connected(url) as other:
        restore_backup(other, saved)
        assert contents(other) == contents(database)
        with other.read() as session:
            assert list(faults(session.connection())) == []
        save_backup(other, saved, overwrite=True)
    restore_backup(target, saved)
    assert contents(target) == contents(database)
    keys = [inspect(one.engine).get_foreign_keys("assets") for one in (target, database)]
    assert sorted(map(str, keys[0])) == sorted(map(str, keys[1]))

    api.client.app.state.database = target
    assert Api(api.client).get("/documents/1/content").content == MANUAL
    assert api.component("NEXT")["id"] == 2
    with target.read() as session:
        assert list(faults(session.connection())) == []


def test_a_backup_is_of_one_instant_while_writes_go_on(
    api, database, target, tmp_path, monkeypatch
):
    fill(api)
    before, save_table = contents(database), saving._save_table

    def write_in_between(connection, layout, archive):
        if layout.name in ("assets", "events", "stores"):
            api.component(layout.name)
        return save_table(connection, layout, archive)

    monkeypatch.setattr(saving, "_save_table", write_in_between)
    save_backup(database, tmp_path / "busy.zip")
    restore_backup(target, tmp_path / "busy.zip")
    assert contents(target) == before != contents(database)


def test_a_damaged_or_newer_file_leaves_the_target_empty(saved, target, tmp_path):
    def refusal(path, kind, words):
        with pytest.raises(kind, match=words):
            restore_backup(target, path)
        assert inspect(target.engine).get_table_names() == []

    refusal(tmp_path / "missing.zip", Invalid, "cannot read")
    refusal(with_manifest(saved, format_version=2), Conflict, "newer version")
    refusal(with_manifest(saved, schema_revision="9999"), Conflict, "newer version")
    refusal(edited(saved, "manifest.json", lambda _: "[]"), Invalid, "damaged")
    renamed = edited(saved, "tables/stores.jsonl", lambda rows: rows.replace(b"MAIN", b"MINE"))
    refusal(renamed, Invalid, "stores does not have the checksum")
    whole = saved.read_bytes()
    at = whole.index(b"tables/events.jsonl") + 100
    for damaged in (whole[:-200], b"", whole[:at] + bytes(8) + whole[at + 8 :]):
        (tmp_path / "damaged.zip").write_bytes(damaged)
        refusal(tmp_path / "damaged.zip", Invalid, "damaged")


def test_nothing_is_overwritten_by_mistake(database, saved, target, tmp_path):
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    with pytest.raises(Conflict, match="not empty"):
        restore_backup(database, saved)
    with pytest.raises(Conflict, match="--overwrite"):
        save_backup(database, saved)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(Conflict, match="exists"):
        save_backup(database, tmp_path / "notes.txt", overwrite=True)
    with pytest.raises(NotFound, match="no plant"):
        save_backup(target, saved, overwrite=True)
    with pytest.raises(Invalid, match="cannot write"):
        save_backup(database, tmp_path / "nowhere" / "plant.zip")


def test_a_failed_backup_keeps_the_one_before(database, saved, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(saving, "_save_table", disk_full)
    with pytest.raises(Invalid, match="No space left"):
        save_backup(database, saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.glob("*.partial")) == []


@pytest.mark.slow
def test_an_older_backup_is_loaded_and_then_upgraded(
    database, engine, saved, target, tmp_path, monkeypatch
):
    shutil.copytree(migrate._PACKAGE.parent / "migrations", tmp_path / "migrations")
    with database.read() as session:
        later = LATER_MIGRATION.format(head=migrate.revision_of(session.connection()))
    (tmp_path / "migrations/versions/later.py").write_text(later)
    monkeypatch.setattr(migrate, "_PACKAGE", tmp_path / "app")
    restore_backup(target, saved)
    with target.engine.begin() as connection:
        run = connection.exec_driver_sql
        assert run("SELECT shout FROM assets WHERE id = 1").scalar() == "P1!"
        run("INSERT INTO tickets (word) VALUES ('a'), ('b')")
        run("CREATE TABLE not_ours (word TEXT)")

    save_backup(target, saved, overwrite=True)
    with scratch_database(engine, tmp_path) as url, connected(url) as again:
        assert restore_backup(again, saved).left_out == ["not_ours"]
        with again.engine.begin() as connection:
            counted_on = "INSERT INTO tickets (word) VALUES ('c') RETURNING id"
            assert connection.exec_driver_sql(counted_on).scalar() == 3
