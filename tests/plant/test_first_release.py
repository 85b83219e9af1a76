"""A plant stored by 0.1.0 keeps its lives and availability. `first_release/make.py` made it."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from app.base.console import opened
from app.base.database import Database
from app.base.events.verify import faults
from app.exchange.backup.restoring import restore_backup
from app.settings import Settings
from tests.api import hour

FOLDER = Path(__file__).parent / "first_release"


def assert_same(now, then, where):
    """Compare all that the first release said; numbers to a millionth of an hour."""
    match then:
        case dict():
            for key, value in then.items():
                assert_same(now[key], value, f"{where} {key}")
        case list():
            for index, pair in enumerate(zip(now, then, strict=True)):
                assert_same(*pair, f"{where} {index}")
        case _:
            assert now == pytest.approx(then, abs=2e-6), where


@pytest.mark.slow
def test_a_first_release_plant_gives_the_same_lives_and_availability(api, new_url):
    settings = Settings(database_url=new_url)
    with closing(Database(settings)) as database:
        restore_backup(database, FOLDER / "backup.zip")
    with opened(settings) as database:
        api.client.app.state.database = database
        for path, then in json.loads((FOLDER / "answers.json").read_text()).items():
            assert_same(api.request("GET", path).json(), then, path)

        # Corrected: 0.1.0 gave these three failures to NEW, and had forgotten the code N2.
        estimates = (api.read("/estimates", component=c, as_of=hour(4000)) for c in ("OLD", "NEW"))
        assert [estimate["failures"] for estimate in estimates] == [3, 0]
        assert api.read("/clock", asset="N2")["asset"] == "N2-NEW"
        with database.read() as session:
            assert list(faults(session.connection())) == []
