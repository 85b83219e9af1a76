"""Real service processes under a bounded load on loopback, killed and cut off midway."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import cycle, islice

import httpx
import pytest
from scipy.optimize import brentq
from sqlalchemy import NullPool, create_engine, text

from tests.api import START, accepted, hour
from tests.databases import scratch_database
from tests.receiver import receiving
from tests.service import Service

pytestmark = pytest.mark.slow

_PATIENCE_SECONDS = 120


def _report(api, asset, number):
    """The same arguments give the same request, under the same key."""
    name = f"{asset}-{number}"
    body = {"asset": asset, "type": "inspection", "started_at": hour(number), "notes": name}
    return api.post("/interventions", body, headers={"Idempotency-Key": name})


def _stored(api):
    return {report["notes"]: report for report in api.items("/interventions", limit=1000)}


def _wait_for(condition, workers=()):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        for worker in workers:
            if worker.done():
                worker.result()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


@pytest.fixture
def pair(tmp_path, receiver):
    """Two processes on one PostgreSQL database, and its URL."""
    with (
        scratch_database("postgresql", tmp_path) as url,
        Service(url, webhook_hosts=receiver.host) as one,
        Service(url, webhook_hosts=receiver.host) as two,
    ):
        yield one, two, url


def test_a_kill_loses_no_acknowledged_report_and_retries_add_no_copy(new_url):
    assets, numbers, acknowledged = [f"P{n}" for n in range(24)], range(1, 9), {}

    def write(asset):
        for number in numbers:
            try:
                report = accepted(_report(service.api, asset, number), 201)
            except httpx.TransportError:
                return
            assert acknowledged.setdefault(report["notes"], report) == report

    with Service(new_url, write_wait_seconds=120) as service, ThreadPoolExecutor(24) as pool:
        for asset in assets:
            service.api.asset(asset)
        writers = [pool.submit(write, asset) for asset in assets]
        _wait_for(lambda: len(acknowledged) >= 64, writers)
        service.kill()
        for writer in writers:
            writer.result()
        assert len(acknowledged) < 192
        service.start()
        stored = _stored(service.api)
        assert {name: stored.get(name) for name in acknowledged} == acknowledged

        list(pool.map(write, assets))
        assert _stored(service.api) == acknowledged
        assert len(service.api.items("/interventions", limit=1000)) == 192
        assert len(service.api.items("/events", record="intervention", limit=1000)) == 192


def test_neither_feed_nor_webhook_misses_a_commit_of_two_postgresql_processes(pair, receiver):
    apis = [service.api for service in pair[:2]]
    apis[0].asset()
    hook = apis[0].make("/webhooks", url=receiver.url, topics=["change"], records=["intervention"])

    def write(writer):
        numbers = range(writer * 20, writer * 20 + 20)
        return [accepted(_report(apis[writer % 2], "P1", n), 201)["id"] for n in numbers]

    followed, fruitful_polls = [], 0
    with ThreadPoolExecutor(12) as pool:
        writers = [pool.submit(write, writer) for writer in range(12)]
        for api in islice(cycle(apis), 100_000):
            finished = all(writer.done() for writer in writers)
            after = followed[-1]["id"] if followed else 0
            events = api.read("/events", after=after, limit=1000)["items"]
            followed += events
            fruitful_polls += bool(events)
            if finished:
                break
    assert fruitful_polls > 5
    assert [event["id"] for event in followed] == list(range(1, len(followed) + 1))
    reports = [event["record_id"] for event in followed if event["record"] == "intervention"]
    assert reports == sorted(report for writer in writers for report in writer.result())

    _wait_for(lambda: len(receiver.received) >= 240)
    assert (
        sorted(sent["data"]["record_id"] for sent in receiver.verified(hook["secret"])) == reports
    )


def _persistently(apis, ask):
    """As a careful client: after an outage, the same request goes to the next process."""
    for api in islice(cycle(apis), 400):
        try:
            if (response := ask(api)).status_code != 503:
                return response
        except httpx.TransportError:
            pass
        time.sleep(0.05)
    raise AssertionError("the service never recovered")


def _cut_connections(url):
    """Only those to the test's own database. Returns how many there were."""
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    cut = text(f"SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE {others}")
    with create_engine(url, poolclass=NullPool).connect() as connection:
        return connection.scalar(cut)


def test_a_killed_process_and_cut_postgresql_connections_lose_and_repeat_nothing(pair):
    victim, survivor, url = pair
    assets, numbers, acknowledged = [f"P{n}" for n in range(6)], range(1, 21), {}
    law = {"name": "exponential", "mean": 1000}
    for asset in assets:
        survivor.api.asset(asset)
        costs = {"inspection_cost": 100, "undetected_cost_per_hour": 5}
        survivor.api.make("/plans", asset=asset, law=law, **costs)
    # The best interval t for a constant failure rate r: exp(r t) - r t - 1 = r * 100 / 5.
    interval = 1000 * brentq(lambda x: math.exp(x) - x - 1 - 0.02, 0, 1)
    stop = threading.Event()

    def work(asset):
        apis = [victim.api, survivor.api][:: 1 if assets.index(asset) % 2 else -1]
        for number in numbers:
            if stop.is_set():
                return
            answer = _persistently(apis, lambda api, n=number: _report(api, asset, n))
            acknowledged[f"{asset}-{number}"] = accepted(answer, 201)
            due = accepted(_persistently(apis[::-1], lambda api: api.get("/due", asset=asset)))
            hours = (
                datetime.fromisoformat(due["items"][0]["due_at"]) - START
            ).total_seconds() / 3600
            assert hours == pytest.approx(number + interval, abs=0.4), "a stale date"

    with ThreadPoolExecutor(len(assets)) as pool:
        workers = [pool.submit(work, asset) for asset in assets]
        try:
            for progress in (15, 30, 45, 60, 75, 90):
                _wait_for(lambda least=progress: len(acknowledged) >= least, workers)
                if progress == 45:
                    victim.kill()
                else:
                    assert _cut_connections(url) > 0
            for worker in workers:
                worker.result()
        finally:
            stop.set()

    assert _stored(survivor.api) == acknowledged
    assert len(survivor.api.items("/interventions", limit=1000)) == 120
    accepted(survivor.api.client.get("/readyz"))
    assert "traceback" not in survivor.output.lower()
