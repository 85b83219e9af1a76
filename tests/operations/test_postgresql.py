"""PostgreSQL as companies run it: behind PgBouncer, with other defaults, across a network."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from sqlalchemy import make_url

from app.base.background import try_lock
from app.base.console import connected
from app.base.errors import Unavailable
from app.base.events.verify import faults
from app.plant.assets.tables import Asset
from app.settings import Settings
from tests.exchange.importing import imported
from tests.peers import pgbouncer
from tests.plants import own_plant

pytestmark = pytest.mark.parametrize("engine", ["postgresql"])


def _write_side_by_side(url, writes=80):
    """Each writer has a `Database` of its own, as a process would, so they meet at the server."""
    with own_plant(url) as (api, database), ExitStack() as stack:
        api.asset()
        settings = Settings(database_url=url)
        writers = [stack.enter_context(connected(settings)) for _ in range(4)]

        def write(number):
            with writers[number % 4].write("test") as change:
                change.reissue(Asset, 1, {"name": f"Name {number}"}, "renamed")
            return api.report("P1", "inspection", number)["id"]

        with ThreadPoolExecutor(8) as pool:
            assert sorted(pool.map(write, range(writes))) == list(range(1, writes + 1))
        assert api.read("/assets/1")["version"] == writes + 1
        with database.read() as session:
            assert list(faults(session.connection())) == []


def _shown(database, *names):
    with database.read() as session:
        return [session.connection().exec_driver_sql(f"SHOW {name}").scalar() for name in names]


@pytest.mark.slow
def test_it_migrates_and_takes_80_reports_through_pgbouncer(new_url):
    with pgbouncer(new_url) as pooled:
        _write_side_by_side(pooled)


@pytest.mark.slow
def test_imports_and_their_undoing_go_through_pgbouncer(new_url):
    file = "Order,Asset,Type,Date\n" + "".join(f"{n},M1,repair,2024-01-10\n" for n in range(60))
    with pgbouncer(new_url) as pooled, own_plant(pooled) as (api, _):
        for _ in range(2):  # the second meets whatever the first left on a connection
            import_id = imported(api, file, {"create_assets": True})["id"]
            assert api.ask(f"/imports/{import_id}/undo")["voided"] == 60


@pytest.mark.slow
def test_settings_and_locks_hold_through_pgbouncer_and_leave_nothing_behind(new_url):
    with pgbouncer(new_url) as pooled, own_plant(pooled, write_wait_seconds=0.2) as (api, database):
        assert _shown(database, "lock_timeout", "jit", "tcp_user_timeout") == [
            "200ms",
            "off",
            "60000",
        ]
        with connected(api.client.app.state.settings) as other:
            with (
                other.write("an import"),
                pytest.raises(Unavailable, match="busy"),
                database.write("test"),
            ):
                pass
            with try_lock(other, "job") as first, try_lock(database, "job") as second:
                assert (first, second) == (True, False)
        with database.autocommit() as connection:
            for _ in range(3):  # each of the pooler's connections in turn
                assert connection.exec_driver_sql("SHOW lock_timeout").scalar() == "0"


@pytest.mark.slow
@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_the_servers_default_isolation_level_does_not_matter(new_url, level):
    with connected(Settings(database_url=new_url)) as database, database.autocommit() as connection:
        name = make_url(new_url).database
        connection.exec_driver_sql(
            f"ALTER DATABASE {name} SET default_transaction_isolation = '{level}'"
        )
    _write_side_by_side(new_url, writes=40)
    with own_plant(new_url) as (_, database), database.write("test") as change:
        assert (
            change.session.connection().exec_driver_sql("SHOW transaction_isolation").scalar()
            == "read committed"
        )


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="needs Linux")
def test_both_ends_give_up_a_silent_peer_after_a_minute(new_url):
    """Each end reads the value back from its socket. docs/operations.md has the full check."""
    with connected(Settings(database_url=new_url)) as database:
        names = ("tcp_user_timeout", "tcp_keepalives_idle", "tcp_keepalives_interval")
        assert _shown(database, *names) == ["60000", "30", "10"]
        with database.engine.connect() as connection:
            own = socket.socket(fileno=os.dup(connection.connection.driver_connection.fileno()))
            with own:
                assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 60_000
                assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 30


def test_no_password_is_printed_when_the_database_cannot_be_opened(new_url):
    missing = make_url(new_url).set(
        database="cadenza_test_missing",
        password="hunter2",
        query={"password": "hunter3", "sslpassword": "hunter4"},
    )
    with (
        pytest.raises(Unavailable, match="cadenza_test_missing") as refusal,
        own_plant(missing.render_as_string(hide_password=False)),
    ):
        pass
    assert "hunter" not in str(refusal.value)
