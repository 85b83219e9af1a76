"""Requests to real uvicorn processes on loopback: against a bare route, and as the plant grows."""

import json
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from http.client import HTTPConnection
from typing import Any

from app.base.instants import now
from benchmarks.measure import best_times, duration, print_table
from benchmarks.plant.build import LINES, line_code, position_code
from tests.api import ADMIN_TOKEN
from tests.service import Service

_MERGED_POOLS = 4
FEWEST_POSITIONS = 10 * _MERGED_POOLS * LINES
_HEADERS = {"Authorization": f"Bearer {ADMIN_TOKEN}", "Content-Type": "application/json"}
_LINE, _POSITION = line_code(2), position_code(2, 3)
_READS = (
    f"/due?asset={_LINE}",
    f"/interventions?asset={_POSITION}",
    f"/interventions?asset={_LINE}",
    f"/estimates?asset={_POSITION}",
    "/plans/1/schedule",
    f"/availability?asset={_LINE}",
)


class _Server(Service):
    """With a client so thin that it takes little from the ratios. Background jobs are off."""

    def __init__(self, url: str, *, bare: bool = False) -> None:
        super().__init__(url, background_jobs=False)
        port = self.address.rpartition(":")[2]
        if bare:
            factory = ("--factory", "benchmarks.plant.bare:create_app")
            self._command = [sys.executable, "-m", "uvicorn", *factory, "--port", port]
        self._connection = HTTPConnection("127.0.0.1", int(port))
        self._last_used = 0.0

    def send(self, method: str, path: str, body: dict[str, Any] | None = None) -> bytes:
        if time.monotonic() - self._last_used > 2:  # the server drops an idle connection
            self._connection.close()
        self._connection.request(
            method, f"/api/v1{path}", body and json.dumps(body).encode(), _HEADERS
        )
        response = self._connection.getresponse()
        content, self._last_used = response.read(), time.monotonic()
        assert response.status in (200, 201), content
        return content

    def due(self, query: str = "") -> list[dict[str, Any]]:
        return json.loads(self.send("GET", f"/due{query}"))["items"]

    def inspect(self, **subject: object) -> None:
        report = {"type": "inspection", "started_at": now().isoformat(), "finding": "ok"}
        self.send("POST", "/interventions", report | subject)


def measure(small_url: str, large_url: str, *, stopping_a_line: bool) -> None:
    with _Server(small_url) as small, _Server(large_url) as large:
        with _Server(large_url, bare=True) as bare:
            _against_bare(large, bare)
        small.due()  # the first reading plans everything
        _reads(small, large)
        _growth(small, large, stopping_a_line)


def _against_bare(ours: _Server, bare: _Server) -> None:
    spare = ours.api.asset("SPARE")  # it has no plan, so what the bare route adds misleads none
    assert [one["occurrence"] for one in ours.due()] == [
        one["occurrence"] for one in json.loads(bare.send("GET", "/due"))
    ]
    races = {
        "GET /due, 100 items": {
            "ours": partial(ours.send, "GET", "/due"),
            "bare": partial(bare.send, "GET", "/due"),
        },
        "POST /interventions": {
            "ours": partial(ours.inspect, asset=spare["code"]),
            "bare": partial(bare.inspect, asset_id=spare["id"]),
        },
    }
    rows = [_compared(name, best_times(race, rounds=150, calls=5)) for name, race in races.items()]
    print_table(("Request", "Cadenza", "Bare route", "Ratio"), rows)


def _compared(name: str, times: dict[str, float]) -> tuple[str, ...]:
    first, second = times.values()
    return name, duration(first), duration(second), f"{first / second:.1f}"


def _reads(small: _Server, large: _Server) -> None:
    def race(path: str) -> dict[str, float]:
        servers = {"large": large, "small": small}
        return best_times(
            {name: partial(one.send, "GET", path) for name, one in servers.items()}, 2
        )

    rows = [_compared(f"GET {path}", race(path)) for path in _READS]
    print_table(("Request", "Whole plant", "A tenth", "Ratio"), rows)


def _growth(small: _Server, large: _Server, stopping_a_line: bool) -> None:
    def race(step: Callable[[_Server], Callable[[], None]], **repeats: int) -> dict[str, float]:
        return best_times({"large": step(large), "small": step(small)}, **repeats)

    rows = [
        _compared(f"A report on a position with {LINES - 1} peers", race(_work_down, calls=5)),
        _compared(
            f"With {_MERGED_POOLS * LINES - 1} peers", race(_in_a_large_pool, rounds=_MERGED_POOLS)
        ),
    ]
    if stopping_a_line:
        rows.append(_compared("A report on a whole line", race(_stop_a_line, rounds=1)))
    print_table(("A write, then GET /due", "Whole plant", "A tenth", "Ratio"), rows)


# Each of these prepares a step, which writes, reads the due list and checks that it has moved.


def _work_down(server: _Server) -> Callable[[], None]:
    urgent = iter(server.due())
    return lambda: _inspect(server, next(urgent), "")


def _in_a_large_pool(server: _Server) -> Callable[[], None]:
    codes = {position_code(line, slot) for line in range(LINES) for slot in range(_MERGED_POOLS)}
    for asset in server.api.read("/assets", limit=1000)["items"]:
        if asset["code"] in codes:
            server.api.amend(f"/assets/{asset['id']}", population="merged")
    line = f"?asset={line_code(0)}&limit=1000"
    merged = iter([one for one in server.due(line) if one["asset"] in codes])
    return lambda: _inspect(server, next(merged), line)


def _inspect(server: _Server, item: dict[str, Any], query: str) -> None:
    server.inspect(asset=item["asset"])
    assert item["occurrence"] not in {one["occurrence"] for one in server.due(query)}


def _stop_a_line(server: _Server) -> Callable[[], None]:
    """It moves the clock of every position in the line, and so the evidence of all their peers."""
    stop = {"started_at": (now() - timedelta(days=4)).isoformat(), "ended_at": now().isoformat()}
    before = server.due()

    def report_the_stop() -> None:
        server.send("POST", "/interventions", {"asset": _LINE, "type": "extraordinary", **stop})
        assert server.due() != before

    return report_the_stop
