"""`python -m tests.releases` keeps a small plant as this version stores it, for later versions."""

import gzip
import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi.testclient import TestClient
from sqlalchemy import select

from app import __version__
from app.base.accounts.rules import ensure_admin
from app.base.console import opened
from app.base.tables import record_tables
from app.exchange.backup.saving import save_backup
from app.exchange.exports.lists import list_columns
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, Api, hour
from tests.releases.stored import Release, migration_digests
from tests.robustness.plant import BODIES, fill


def fill_whole(api, database):
    """Every kind of record, with one amended and one voided, and what is derived from them."""
    BODIES["/webhooks"] |= {"url": "https://receiver.example/", "active": False}
    fill(api)
    api.amend("/interventions/1", notes="Perdita d'olio, 40 °C; 漏油")
    mistake = api.make("/failures", asset="GEARBOX", occurred_at=hour(1900))
    api.void(f"/failures/{mistake['id']}")
    api.items("/due")
    api.items("/reviews")
    with database.read() as session:
        tables = record_tables().items()
        if unfilled := [name for name, table in tables if not session.scalar(select(table.id))]:
            sys.exit(f"Add to the filled plant: {', '.join(unfilled)}.")


def lists_of_records(api):
    lists = list_columns(api.client.app).items()
    paths = [path for path, columns in lists if "version" in columns and "{" not in path]
    return {path: api.items(path) for path in [*paths, "/events"]}


def keep(release, scratch):
    file = scratch / "plant.db"
    settings = Settings(database_url=f"sqlite:///{file}", webhook_hosts="receiver.example")
    # Without its lifespan the application runs no jobs, so nothing is sent.
    with opened(settings) as database, closing(TestClient(create_app(settings))) as client:
        client.app.state.database = database
        with database.write("test") as change:
            ensure_admin(change, ADMIN_TOKEN)
        api = Api(client)
        fill_whole(api, database)
        facts = {"migrations": migration_digests(), "lists": lists_of_records(api)}
        release.folder.mkdir()
        save_backup(database, release.backup)
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    release.sqlite_file.write_bytes(gzip.compress(file.read_bytes()))
    release.facts_file.write_text(json.dumps(facts) + "\n", encoding="utf-8")


release = Release(__version__)
if release.folder.exists():
    sys.exit(f"Version {__version__} is kept already. Raise the version in app/__init__.py.")
with TemporaryDirectory() as scratch:
    keep(release, Path(scratch))
print(f"Commit {release.folder}.")
