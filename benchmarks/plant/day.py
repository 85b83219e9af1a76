"""A working day in two minutes: meters, stops, reports, planners and an import, all at once."""

import random
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import numpy as np

from app.base.accounts.tables import Account
from app.base.instants import now
from app.web.signin.links import one_time_link
from benchmarks.measure import duration, print_table
from benchmarks.plant.build import LINES, line_code, opened_at, position_code
from benchmarks.plant.idle import await_background_work
from benchmarks.plant.server import Client
from tests.api import accepted
from tests.service import Service

_DAY_SECONDS = 120
_QUIET_ROUNDS = 60
_QUIET_PAUSE_SECONDS = 0.25
_IMPORTED_ROWS = 10_000
_DUE, _BOARD, _REPORT = "GET /due", "The board", "POST /interventions"

Step = Callable[[Client], object]


class _Day:
    """The things that people and machines do, each as a step for one client."""

    def __init__(self, service: Service, url: str, positions: int) -> None:
        self._api, self._slots, self._rng = service.api, positions // LINES, random.Random(1)
        with opened_at(url) as database, database.write("benchmark") as change:
            link = one_time_link(change, change.session.get_one(Account, 1))
        self._api.client.get(link)
        cookies = "; ".join(f"{name}={value}" for name, value in self._api.client.cookies.items())
        self._page_headers = {"Cookie": cookies}
        self._meters = [
            self._api.items("/readings", asset=line_code(line))[-1] for line in range(LINES)
        ]

    def read_board(self, client: Client) -> None:
        client.fetch("GET", "/", None, self._page_headers)

    def report(self, client: Client) -> None:
        client.inspect(
            asset=position_code(self._rng.randrange(LINES), self._rng.randrange(self._slots))
        )

    def post_meter(self, client: Client) -> None:
        last = self._meters.pop()
        reading = {
            "asset": last["asset"],
            "read_at": now().isoformat(),
            "hours": last["hours"] + 12,
        }
        client.send("POST", "/readings", reading)

    def stop_line(self, client: Client) -> None:
        """The controller logs the stop, and a technician reports on the line."""
        began = (now() - timedelta(minutes=20)).isoformat()
        stop = {
            "asset": line_code(self._rng.randrange(LINES)),
            "started_at": began,
            "ended_at": now().isoformat(),
        }
        client.send("POST", "/stops", stop | {"category": "machine"})
        client.send("POST", "/interventions", stop | {"type": "corrective"})

    def send_import(self, _client: Client) -> None:
        """Old inspections of one slot of every line, sent as a job."""
        rows = (
            f"{position_code(row % LINES, 1)},inspection,{now() - timedelta(hours=row):%FT%RZ}"
            for row in range(_IMPORTED_ROWS)
        )
        files = {"file": ("reports.csv", "\n".join(["asset,type,started_at", *rows]).encode())}
        accepted(
            self._api.request("POST", "/imports", files=files, headers={"Prefer": "respond-async"}),
            202,
        )


def measure(url: str, positions: int) -> None:
    """Time each request in the quiet plant, then on the busy day. It must be planned."""
    with Service(url) as service:
        day, client = _Day(service, url, positions), Client(service)
        timed = {
            _DUE: lambda client: client.send("GET", "/due"),
            _BOARD: day.read_board,
            _REPORT: day.report,
        }
        day.read_board(client)
        await_background_work(url)
        quiet = {name: _one_at_a_time(step, client) for name, step in timed.items()}
        counts = {
            _DUE: 480,
            _BOARD: 60,
            _REPORT: 40,
            "A line's meter": LINES,
            "A line stop": 6,
            "An import": 1,
        }
        steps = timed | {
            "A line's meter": day.post_meter,
            "A line stop": day.stop_line,
            "An import": day.send_import,
        }
        with ThreadPoolExecutor(len(steps)) as threads:
            busy = dict(
                zip(
                    steps,
                    threads.map(
                        partial(_spread, service), steps.values(), [counts[name] for name in steps]
                    ),
                    strict=True,
                )
            )
        assert service.api.read("/jobs/1")["status"] in (None, 201)
    rows = [_row(name, defaultdict(list, quiet)[name], times) for name, times in busy.items()]
    print_table(("Request", "Count", "Quiet, 95th percentile", "Busy", "Ratio", "Slowest"), rows)


def _seconds(step: Step, client: Client) -> float:
    start = time.perf_counter()
    step(client)
    return time.perf_counter() - start


def _one_at_a_time(step: Step, client: Client) -> list[float]:
    """Time a step in the quiet plant, pausing after each so that it meets no other work."""
    times = []
    for _ in range(_QUIET_ROUNDS):
        times.append(_seconds(step, client))
        time.sleep(_QUIET_PAUSE_SECONDS)
    return times


def _spread(service: Service, step: Step, count: int) -> list[float]:
    """Take the step at random moments of the day, and return how long each took."""
    client, began, times = Client(service), time.monotonic(), []
    for moment in np.sort(np.random.default_rng(count).uniform(0, _DAY_SECONDS, count)):
        time.sleep(max(0, began + moment - time.monotonic()))
        times.append(_seconds(step, client))
    return times


def _row(name: str, quiet: list[float], busy: list[float]) -> tuple[object, ...]:
    slow, usual = np.percentile(busy, 95), np.percentile(quiet, 95) if quiet else None
    compared = (
        (duration(usual), duration(slow), f"{slow / usual:.1f}")
        if usual
        else ("", duration(slow), "")
    )
    return name, len(busy), *compared, duration(max(busy))
