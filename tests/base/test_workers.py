import asyncio
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from queue import Queue

import pytest

from app.base.background import PeriodicJob, running
from app.base.errors import Invalid, Unavailable
from app.base.workers import Workers
from app.reliability.errors import require_level
from app.settings import Settings
from tests.service import Service


@pytest.mark.slow
def test_workers_yield_to_the_service_pass_on_refusals_and_outlive_a_crash():
    async def story(workers):
        assert await workers.run(os.nice, 0) > os.nice(0) or os.nice(0) == 19
        first = await workers.run(os.getpid)
        with pytest.raises(Invalid, match=r"^level: must be"):
            await workers.run(require_level, 7)
        assert await workers.run(os.getpid) == first != os.getpid()
        with pytest.raises(Unavailable):
            await workers.run(os._exit, 1)
        assert await workers.run(os.getpid) != first

    with closing(Workers(processes=1, waiting=1)) as workers:
        asyncio.run(story(workers))


@pytest.mark.slow
def test_a_full_queue_refuses_and_closing_ends_the_jobs():
    async def story(workers):
        jobs = [asyncio.create_task(workers.run(time.sleep, 3600)) for _ in range(2)]
        await asyncio.sleep(0)
        with pytest.raises(Unavailable, match="too many"):
            await workers.run(os.getpid)
        workers.close()
        ends = await asyncio.gather(*jobs, return_exceptions=True)
        assert [type(end) for end in ends] == [Unavailable] * 2

    with closing(Workers(processes=1, waiting=1)) as workers:
        asyncio.run(story(workers))


@pytest.mark.slow
def test_only_idle_processes_are_ended():
    async def story(workers):
        first = await workers.run(os.getpid)
        workers.close_if_idle(3600)
        job = asyncio.create_task(workers.run(time.sleep, 0.3))
        await asyncio.sleep(0)
        workers.close_if_idle(0)
        await job
        assert await workers.run(os.getpid) == first
        await asyncio.sleep(0.05)
        workers.close_if_idle(0)
        assert await workers.run(os.getpid) != first

    with closing(Workers(processes=1, waiting=1)) as workers:
        asyncio.run(story(workers))


def test_a_write_wakes_only_the_jobs_that_follow_writes(api, database):
    runs = {"follower": Queue(), "other": Queue()}
    jobs = [
        PeriodicJob(lambda *_: runs["follower"].put(1), every_seconds=3600, after_writes=True),
        PeriodicJob(lambda *_: runs["other"].put(1), every_seconds=3600),
    ]
    with running(jobs, database, Settings()):
        assert [queue.get(timeout=30) for queue in runs.values()] == [1, 1]
        api.asset()
        assert runs["follower"].get(timeout=30)
    assert runs["other"].empty()
    assert database.commit_listeners == []


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [child for file in lists for child in file.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's /proc")
@pytest.mark.slow
def test_reports_go_through_during_simulations_and_a_killed_service_leaves_no_worker(tmp_path):
    station = {"cycle_seconds": 1, "mtbf_hours": 1, "mttr_hours": 0.1, "buffer_after": 99}
    long = {"stations": [station | {"name": name} for name in "abc"], "hours": 60_000}
    with ThreadPoolExecutor(14) as callers, Service(f"sqlite:///{tmp_path}/plant.db") as service:
        api = service.api
        api.asset()
        calls = [callers.submit(api.post, "/calc/line", long) for _ in range(14)]
        turned_away = next(as_completed(calls)).result()
        assert (turned_away.status_code, turned_away.headers["retry-after"]) == (503, "5")
        api.report("P1", "corrective", 1, 2)
        assert sum(not call.done() for call in calls) >= 9

        children = children_of(service.process.pid)
        assert children
        service.process.send_signal(signal.SIGKILL)
        service.process.wait()
        deadline = time.monotonic() + 120
        while any(map(is_running, children)) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not any(map(is_running, children))
