"""How long reports and sign-ins wait at a real server, beside a long import and its undo.

python -m benchmarks.import_waits [--small | URL ...]

By default it builds a new plant and the large one on each engine; `--small` leaves the large one
out. A URL names a filled database to use instead. It is written to, so give a copy.
"""

import random
import re
import secrets
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path
from threading import Event

import httpx
from sqlalchemy import make_url, select

from app.base.instants import now
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.plant.assets.tables import Asset
from benchmarks.measure import duration, print_table
from benchmarks.plant.build import opened_at
from benchmarks.plant.scratch import built_plants
from benchmarks.plant.server import Client
from tests.api import Api, accepted
from tests.databases import scratch_database
from tests.service import Service

ROWS = 100_000
_NEW_POSITIONS, _LARGE_PLANT = 200, 10_000
_REPORT_PAUSE, _SIGN_IN_PAUSE = 0.05, 0.25
_AS_A_JOB = {"Prefer": "respond-async"}


def work_orders(positions: list[str]) -> bytes:
    """Write numbered work orders on random positions, at random times of the last four years."""
    chance, series, today = random.Random(1), secrets.token_hex(2), now()
    lines = ["order,asset,type,started_at,ended_at,technician,cost,notes"]
    for row in range(ROWS):
        start = today - timedelta(days=2, minutes=chance.randrange(2 * 10**6))
        end = start + timedelta(minutes=chance.randrange(10, 600))
        kind = chance.choices(["inspection", "corrective", "preventive"], [8, 1, 1])[0]
        lines.append(
            f"{series}-{row},{chance.choice(positions)},{kind},{start:%FT%RZ},{end:%FT%RZ},"
            f"T-{chance.randrange(30):03},{chance.uniform(0, 5000):.2f},"
            f"Seal leaking; replaced and tested under order {row}"
        )
    return "\n".join(lines).encode()


def positions_in(url: str) -> list[str]:
    """Return the codes of a plant's positions, first creating some if it has none."""
    with opened_at(url) as database, database.write("benchmark") as change:
        query = select(Asset.code).where(Asset.kind == "position", Asset.voided_at.is_(None))
        if not change.session.scalar(query.limit(1)):
            for code in (f"P{number}" for number in range(_NEW_POSITIONS)):
                create_asset(change, AssetIn(code=code, name=code, kind="position"))
        return list(change.session.scalars(query))


class _Importer:
    """Sends the file and undoes it, directly or as a job, and waits until that has ended."""

    def __init__(self, api: Api, file: bytes) -> None:
        self._api, self._files, self._import_id = api, {"file": ("orders.csv", file)}, 0

    def dry_run(self) -> None:
        assert self._post("/imports?dry_run=true", {}, files=self._files)["created"] == ROWS

    def store(self, headers: dict[str, str]) -> None:
        result = self._post("/imports", headers, files=self._files)
        assert result["created"] == ROWS
        self._import_id = result["id"]

    def undo(self, headers: dict[str, str]) -> None:
        assert self._post(f"/imports/{self._import_id}/undo", headers)["voided"] == ROWS

    def _post(self, path: str, headers: dict[str, str], **content: object) -> dict[str, int]:
        response = self._api.request("POST", path, headers=headers, timeout=3600, **content)
        assert response.is_success, response.text
        if not headers:
            return response.json()
        while not (job := self._api.read(f"/jobs/{response.json()['id']}"))["ended_at"]:
            time.sleep(0.5)
        return job["result"]


def _sign_in(browser: httpx.Client, credentials: dict[str, str]) -> None:
    """Open the sign-in page and send its form, as a person would."""
    token = re.search(r'name="csrf" value="(.+?)"', browser.get("/sign-in").text)
    assert token
    assert browser.post("/sign-in", data=credentials | {"csrf": token[1]}).status_code == 303


def _times_until(ended: Event, request: Callable[[], None], pause: float) -> list[float]:
    """Repeat a request until `ended` is set, and return how long each took."""
    times = []
    while not ended.wait(pause):
        start = time.perf_counter()
        request()
        times.append(time.perf_counter() - start)
    return times


def _beside(work: Callable[[], None], *requests: tuple[Callable[[], None], float]) -> list[str]:
    """Time the work, and each request that is repeated all through it: median and slowest."""
    ended, start = Event(), time.perf_counter()
    with ThreadPoolExecutor(len(requests)) as threads:
        timings = [threads.submit(_times_until, ended, *request) for request in requests]
        try:
            work()
            cells = [duration(time.perf_counter() - start)]
            time.sleep(2)  # for what follows a commit, such as folding in SQLite's log
        finally:
            ended.set()
    for times in (timing.result() for timing in timings):
        cells += [duration(statistics.median(times)), duration(max(times))]
    return cells


def measure(url: str) -> None:
    """Print the waits beside each kind of long request, on one database."""
    positions = positions_in(url)
    with (
        Service(url) as service,
        httpx.Client(base_url=service.address, trust_env=False) as browser,
    ):
        credentials = {"name": f"T-{secrets.token_hex(4)}", "password": secrets.token_hex(12)}
        account = {"code": credentials["name"], "password": credentials["password"]}
        accepted(service.api.request("POST", "/accounts", json=account | {"role": "viewer"}), 201)
        browser.timeout = httpx.Timeout(120)
        report = partial(Client(service).inspect, asset=positions[0])
        sign_in = partial(_sign_in, browser, credentials)
        report()
        sign_in()
        importer = _Importer(service.api, work_orders(positions))
        steps = {
            "Nothing": partial(time.sleep, 5),
            "A dry run": importer.dry_run,
            "The import": partial(importer.store, {}),
            "Its undo": partial(importer.undo, {}),
            "The import, as a job": partial(importer.store, _AS_A_JOB),
            "Its undo, as a job": partial(importer.undo, _AS_A_JOB),
        }
        print(f"{make_url(url).get_backend_name()}, {len(positions):,} positions, {ROWS:,} rows:\n")
        print_table(
            ("Beside", "It takes", "A report, median", "Slowest", "A sign-in, median", "Slowest"),
            (
                (name, *_beside(step, (report, _REPORT_PAUSE), (sign_in, _SIGN_IN_PAUSE)))
                for name, step in steps.items()
            ),
        )


def main(arguments: list[str]) -> None:
    if urls := [argument for argument in arguments if argument != "--small"]:
        for url in urls:
            measure(url)
        return
    for engine in ("sqlite", "postgresql"):
        with tempfile.TemporaryDirectory() as folder, scratch_database(engine, Path(folder)) as url:
            measure(url)
    if not arguments:
        with built_plants(_LARGE_PLANT) as plants:
            for (url,) in plants.values():
                measure(url)


if __name__ == "__main__":
    main(sys.argv[1:])
