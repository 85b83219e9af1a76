"""Requests to real uvicorn processes on loopback: against a bare route, and as the plant grows."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.measure import best_times, duration, print_table
from benchmarks.plant.build import LINES, line_code, position_code
from benchmarks.plant.server import QuietServer

_MERGED_POOLS = 4
FEWEST_POSITIONS = 10 * _MERGED_POOLS * LINES
_LINE, _POSITION = line_code(2), position_code(2, 3)
_READS = (
    f"/due?asset={_LINE}",
    f"/interventions?asset={_POSITION}",
    f"/interventions?asset={_LINE}",
    f"/estimates?asset={_POSITION}",
    "/plans/1/schedule",
    f"/availability?asset={_LINE}",
)


def measure(small_url: str, large_url: str) -> None:
    with QuietServer(small_url) as small, QuietServer(large_url) as large:
        with QuietServer(large_url, bare=True) as bare:
            _against_bare(large, bare)
        small.due()  # the first reading plans everything
        _reads(small, large)
        _growth(small, large)


def _against_bare(ours: QuietServer, bare: QuietServer) -> None:
    spare = ours.api.asset("SPARE")  # it has no plan, so what the bare route adds misleads none
    assert [item["occurrence"] for item in ours.due()] == [
        item["occurrence"] for item in json.loads(bare.send("GET", "/due"))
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


def _reads(small: QuietServer, large: QuietServer) -> None:
    def race(path: str) -> dict[str, float]:
        servers = {"large": large, "small": small}
        return best_times(
            {name: partial(server.send, "GET", path) for name, server in servers.items()}, 2
        )

    rows = [_compared(f"GET {path}", race(path)) for path in _READS]
    print_table(("Request", "Whole plant", "A tenth", "Ratio"), rows)


def _growth(small: QuietServer, large: QuietServer) -> None:
    def race(step: Callable[[QuietServer], Callable[[], None]], **repeats: int) -> dict[str, float]:
        return best_times({"large": step(large), "small": step(small)}, **repeats)

    rows = [
        _compared(f"A report on a position with {LINES - 1} peers", race(_work_down, calls=5)),
        _compared(
            f"With {_MERGED_POOLS * LINES - 1} peers", race(_in_a_large_pool, rounds=_MERGED_POOLS)
        ),
    ]
    print_table(("A write, then GET /due", "Whole plant", "A tenth", "Ratio"), rows)


# Each of these prepares a step, which writes, reads the due list and checks that it has moved.


def _work_down(server: QuietServer) -> Callable[[], None]:
    urgent = iter(item for item in server.due() if item["plan"])
    return lambda: _inspect(server, next(urgent), "")


def _in_a_large_pool(server: QuietServer) -> Callable[[], None]:
    codes = {position_code(line, slot) for line in range(LINES) for slot in range(_MERGED_POOLS)}
    for asset in server.api.read("/assets", limit=1000)["items"]:
        if asset["code"] in codes:
            server.api.amend(f"/assets/{asset['id']}", population="merged")
    line = f"?asset={line_code(0)}&limit=1000"
    merged = iter([item for item in server.due(line) if item["asset"] in codes and item["plan"]])
    return lambda: _inspect(server, next(merged), line)


def _inspect(server: QuietServer, item: dict[str, Any], query: str) -> None:
    server.inspect(asset=item["asset"])
    assert item["occurrence"] not in {item["occurrence"] for item in server.due(query)}
