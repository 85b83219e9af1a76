"""The SQLite file: who may read it, its log, its version, and the copy before an upgrade."""

import sqlite3
import stat
from contextlib import closing

import pytest

from app.base.database import Database
from app.base.engines import sqlite
from app.base.errors import Invalid, Unavailable
from app.base.http.jobs import empty_write_ahead_log
from app.settings import Settings
from tests.plants import own_plant, put_first_release


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path}/plant.db"


def _modes(folder):
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}


def _revision(file):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]


def test_a_new_file_is_its_owners_alone_and_its_log_is_emptied(url, tmp_path):
    with own_plant(url) as (api, database):
        api.asset()
        assert _modes(tmp_path) == dict.fromkeys(
            ("plant.db", "plant.db-wal", "plant.db-shm"), 0o600
        )
        assert (tmp_path / "plant.db-wal").stat().st_size > 0
        empty_write_ahead_log(database, None)
        assert (tmp_path / "plant.db-wal").stat().st_size == 0


def test_an_upgrade_keeps_a_copy_of_the_file_as_it_was_and_closes_both(url, tmp_path):
    put_first_release(url)
    (tmp_path / "plant.db").chmod(0o644)
    with closing(sqlite3.connect(tmp_path / "plant.db")) as killed:  # left only in the log
        killed.execute("CREATE TABLE written_last (id)")
        with own_plant(url):
            assert set(_modes(tmp_path).values()) == {0o600}
    copy = tmp_path / "plant.db.schema-0001.bak"
    assert _revision(copy) == "0001" != _revision(tmp_path / "plant.db")
    assert b"written_last" in copy.read_bytes()
    copy.unlink()
    with own_plant(url):
        assert not copy.exists()


def test_without_room_for_the_copy_nothing_is_upgraded(url, tmp_path, monkeypatch):
    def disk_full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(sqlite, "keep_copy", disk_full)
    with pytest.raises(Unavailable, match="was not upgraded"), own_plant(put_first_release(url)):
        pass
    assert _revision(tmp_path / "plant.db") == "0001"


def test_an_old_sqlite_is_refused_with_the_version_that_is_needed(url, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(Invalid, match=r"has SQLite 3\.34\.1, and Cadenza needs 3\.35"):
        Database(Settings(database_url=url))
