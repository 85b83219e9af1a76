"""Webhooks' secrets in the database and in backups, with the key, without it and with a new one."""

from zipfile import ZipFile

import pytest

from app.base.console import connected
from app.base.events.verify import faults
from app.base.startup import prepare
from app.exchange.backup.restoring import restore_backup
from app.exchange.backup.saving import save_backup
from app.exchange.webhooks.jobs import jobs
from app.settings import Settings
from tests.api import accepted
from tests.plants import own_plant, put_first_release, tables_holding
from tests.receiver import receiving

pytestmark = pytest.mark.slow

KEY, NEW_KEY = "0123456789abcdef" * 2, "fedcba9876543210" * 2


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


def _create(api, receiver):
    body = {"url": f"{receiver.url}?key=receivers-own", "topics": ["change"]}
    return accepted(api.post("/webhooks", body, headers={"Idempotency-Key": "k"}), 201)


def _change_and_deliver(api, code):
    api.component(code)
    state = api.client.app.state
    for job in jobs:
        job.work(state.database, state.settings)


def _in_backup(path):
    with ZipFile(path) as archive:
        return b"".join(map(archive.read, archive.namelist())).decode()


def test_secrets_stored_in_the_clear_are_encrypted_once_a_key_is_set(
    new_url, receiver, tmp_path, caplog
):
    hosts = {"webhook_hosts": receiver.host}
    with own_plant(new_url, **hosts) as (api, database):
        prepare(database, api.client.app.state.settings)
        assert "CADENZA_SECRET_KEY is not set" in caplog.text
        hook = _create(api, receiver)
        _change_and_deliver(api, "A")
        assert tables_holding(database, "whsec_", "receivers-own") == {"webhooks", "kept_answers"}
    for code, keys in (("B", KEY), ("C", f"{NEW_KEY},{KEY}"), ("D", NEW_KEY)):
        with own_plant(new_url, secret_key=keys, **hosts) as (api, database):
            prepare(database, api.client.app.state.settings)
            _change_and_deliver(api, code)
            assert api.read("/webhooks/1")["url"] == _create(api, receiver)["url"] == hook["url"]
            assert tables_holding(database, "whsec_", "receivers-own") == set()
            save_backup(database, tmp_path / "plant.zip", overwrite=True)
            with database.read() as session:
                assert list(faults(session.connection())) == []
    assert [sent["data"]["after"]["code"] for sent in receiver.verified(hook["secret"])] == list(
        "ABCD"
    )
    assert "whsec_" not in _in_backup(tmp_path / "plant.zip")


def test_the_first_releases_secrets_leave_its_file(tmp_path):
    with own_plant(put_first_release(f"sqlite:///{tmp_path}/plant.db"), secret_key=KEY) as (
        api,
        database,
    ):
        assert tables_holding(database, "whsec_") == {"webhooks"}
        prepare(database, api.client.app.state.settings)
        assert api.read("/webhooks/1")["url"] == "https://receiver.example/"
        for name in ("plant.db", "plant.db-wal"):
            assert b"whsec_" not in (tmp_path / name).read_bytes()


def test_without_the_key_a_restore_is_whole_and_names_what_to_set_again(
    new_url, receiver, tmp_path
):
    hosts = {"webhook_hosts": receiver.host}
    with own_plant(f"sqlite:///{tmp_path}/old.db", secret_key=KEY, **hosts) as (api, database):
        _create(api, receiver)
        api.asset()
        assert tables_holding(database, "whsec_", "receivers-own") == set()
        events = api.items("/events")
        save_backup(database, tmp_path / "plant.zip")
    with connected(Settings(database_url=new_url)) as database:
        (warning,) = restore_backup(database, tmp_path / "plant.zip").unreadable_secrets
    assert "webhook 1" in warning
    assert "url, signing_secret" in warning
    with own_plant(new_url, **hosts) as (api, database):
        assert api.items("/events") == events
        assert api.amend("/webhooks/1", label="MES")["unreadable"] == ["url", "secret"]
        _change_and_deliver(api, "A")
        assert receiver.received == []
        api.amend("/webhooks/1", url=receiver.url)
        renewed = api.ask("/webhooks/1/secret")
        assert renewed["unreadable"] == []
        _change_and_deliver(api, "B")
    assert len(receiver.verified(renewed["secret"])) == 3  # nothing was lost meanwhile
