"""More than one process: workers that share the replanning, and writers that share the lock."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from sqlalchemy import func, select

from app.base.database import Database
from app.base.derived.storing import refresh_by
from app.base.instants import now
from app.planning.due.caches import PLAN_DATES
from app.planning.due.tables import DueItem
from benchmarks.measure import duration, print_table
from benchmarks.plant.build import LINES, opened_at, position_code
from benchmarks.plant.idle import await_background_work
from benchmarks.plant.server import Client, QuietServer
from tests.service import ROOT, environment_for

_MOST_SECONDS = 900
_WRITING_SECONDS = 10


def workers(url: str) -> None:
    """Replan everything with `cadenza worker` processes, each held to a core of its own."""
    cases = {
        "One worker": (1, False),
        "Two workers": (2, False),
        "Two, of which one is killed halfway": (2, True),
    }
    with _worker(url, 0), _worker(url, 1):
        await_background_work(url)  # or the rankings would be timed too
    with opened_at(url) as database:
        times = {
            name: _replan(database, url, count, kills_one=kills)
            for name, (count, kills) in cases.items()
        }
    rows = [
        (name, duration(seconds), f"{seconds / times['One worker']:.2f}")
        for name, seconds in times.items()
    ]
    print_table(("Replanning everything", "Time", "Times one worker's"), rows)


def _replan(database: Database, url: str, count: int, *, kills_one: bool) -> float:
    with ExitStack() as stack:
        processes = [stack.enter_context(_worker(url, core)) for core in range(count)]
        began, start = now(), time.perf_counter()
        old = select(func.count()).where(DueItem.estimated_at < began)
        with database.write_derived(10) as session:
            refresh_by(session, PLAN_DATES, began)
            total = left = session.scalar(old)
        while left:
            assert time.perf_counter() - start < _MOST_SECONDS
            if kills_one and left < total / 2:
                processes[0].kill()
            time.sleep(0.25)
            with database.read() as session:
                left = session.scalar(old)
        with database.read() as session:
            assert session.scalar(select(func.count(DueItem.estimated_at))) == total
        return time.perf_counter() - start


@contextmanager
def _worker(url: str, core: int) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "app", "worker"]
    with subprocess.Popen(
        command, cwd=ROOT, env=environment_for(url), stdout=subprocess.PIPE
    ) as process:
        try:
            os.sched_setaffinity(process.pid, {sorted(os.sched_getaffinity(0))[core]})
            process.stdout.readline()  # it has started
            yield process
        finally:
            process.kill()


def writers(url: str) -> None:
    """Post reports as fast as two service processes take them."""
    with QuietServer(url, "--workers", "2") as server:
        rows = []
        for clients in (1, 8):
            with ThreadPoolExecutor(clients) as threads:
                posted = sum(threads.map(_post_reports, [Client(server) for _ in range(clients)]))
            rows.append((clients, round(posted / _WRITING_SECONDS)))
    print_table(("Clients", "Reports a second"), rows)


def _post_reports(client: Client) -> int:
    end, count = time.monotonic() + _WRITING_SECONDS, 0
    while time.monotonic() < end:
        client.inspect(asset=position_code(count % LINES, count // LINES % 40))
        count += 1
    return count
