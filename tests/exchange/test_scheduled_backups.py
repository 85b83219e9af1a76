import math
import os
import re
from datetime import timedelta

import pytest

from app.base.console import connected
from app.base.errors import Invalid
from app.base.instants import now
from app.exchange.backup import jobs, saving
from app.exchange.backup.restoring import restore_backup
from app.settings import Settings
from tests.api import ADMIN_TOKEN
from tests.plants import change_settings, tables_holding


def _age(api):
    text = api.client.get("/metrics", headers={"Authorization": f"Bearer {ADMIN_TOKEN}"}).text
    found = re.search(r"^cadenza_last_backup_age_seconds (\S+)", text, re.MULTILINE)
    return found and float(found[1])


@pytest.fixture
def run_at(api, database, monkeypatch):
    """Run the job as it would have run so many hours ago."""
    present = now()

    def run_at(hours_ago):
        monkeypatch.setattr(jobs, "now", lambda: present - timedelta(hours=hours_ago))
        jobs.back_up_when_due(database, api.client.app.state.settings)

    return run_at


def test_backups_follow_the_schedule_and_only_the_oldest_of_them_are_deleted(api, run_at, tmp_path):
    run_at(100)
    assert _age(api) is None
    folder = tmp_path / "backups"
    change_settings(api, backup_folder=folder, backup_keep=2)
    assert _age(api) == math.inf
    run_at(100)
    (folder / "cadenza-before-the-move.zip").touch()
    abandoned = folder / "cadenza-scheduled-20200101T000000Z.zipabc.partial"
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    counts = []
    for hours_ago in (90, 75, 60, 50, 2):
        api.component(f"MADE-{hours_ago}")
        run_at(hours_ago)
        counts.append(len(list(folder.glob("cadenza-scheduled-*.zip"))))
    assert counts == [1, 2, 2, 2, 2]
    own, _, newest = sorted(folder.iterdir())
    assert own.name == "cadenza-before-the-move.zip"
    assert _age(api) == pytest.approx(7200, abs=600)
    with connected(Settings(database_url=f"sqlite:///{tmp_path}/copy.db")) as copy:
        restore_backup(copy, newest)
        assert "components" in tables_holding(copy, "MADE-2")


def test_a_backup_that_cannot_be_read_back_replaces_none_and_does_not_count(
    api, run_at, tmp_path, monkeypatch
):
    change_settings(api, backup_folder=tmp_path, backup_keep=1)
    run_at(50)
    good = list(tmp_path.iterdir())
    monkeypatch.setattr(saving.ZipFile, "testzip", lambda _: "tables/events.jsonl")
    with pytest.raises(Invalid, match="cannot write"):
        run_at(0)
    assert list(tmp_path.iterdir()) == good
    assert _age(api) == pytest.approx(50 * 3600, abs=600)
