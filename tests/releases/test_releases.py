"""What users stored with any release opens, whole, in this one."""

import gzip
from contextlib import closing

import pytest

from app import __version__
from app.base.database import Database
from app.base.events.verify import faults
from app.exchange.backup.restoring import restore_backup
from app.settings import Settings
from tests.api import hour
from tests.plants import opened_plant
from tests.releases.stored import migration_digests, releases

every_release = pytest.mark.parametrize("release", releases(), ids=lambda release: release.version)


def as_then(now, then):
    """`now` without the fields that later versions have added."""
    match now, then:
        case dict(), dict():
            return {key: as_then(now[key], then[key]) for key in now.keys() & then.keys()}
        case list(), list() if len(now) == len(then):
            return list(map(as_then, now, then))
    return now


def check_whole(url, release):
    with opened_plant(url) as (api, database):  # with the token that the release stored
        for path, then in release.facts["lists"].items():
            assert as_then(api.items(path), then) == then, path
        assert api.get("/documents/1/content").content == b"%PDF-1.7"

        (before,) = api.items("/due", asset="GEARBOX")
        api.report("GEARBOX", "inspection", 6000)
        (after,) = api.items("/due", asset="GEARBOX")
        assert before["due_at"] < hour(6000) < after["due_at"]
        with database.read() as session:
            assert list(faults(session.connection())) == []


@every_release
def test_a_releases_sqlite_file_opens_whole(release, tmp_path):
    (tmp_path / "plant.db").write_bytes(gzip.decompress(release.sqlite_file.read_bytes()))
    check_whole(f"sqlite:///{tmp_path}/plant.db", release)


@every_release
def test_a_releases_plant_is_upgraded_whole_on_either_engine(release, new_url):
    """A restore builds the release's own tables, fills them, and only then migrates."""
    with closing(Database(Settings(database_url=new_url))) as database:
        restore_backup(database, release.backup)
    check_whole(new_url, release)


@every_release
def test_no_released_migration_is_edited(release):
    assert release.facts["migrations"].items() <= migration_digests().items()


def test_a_plant_is_kept_for_todays_version_and_tables():
    kept = {release.version: release.facts["migrations"] for release in releases()}
    assert kept.get(__version__) == migration_digests(), "run python -m tests.releases"
