"""The first `GET /reviews` of the benchmark plant on SQLite, beside release 0.1.0.

    python -m benchmarks.reviews [POSITIONS]

Each release builds the plant itself, and is asked through a real server on loopback. A cold server
has no background work and nothing derived yet, not even the plant's prior.
"""

import argparse
import json
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import duration, print_table
from benchmarks.plant.build import build
from tests.api import accepted
from tests.service import Service

_LONGEST_WAIT_SECONDS = 1800


def _first_request(service: Service, positions: int) -> float:
    """Time one request for the first page, whose totals must cover every plan."""
    start = time.perf_counter()
    page = accepted(service.api.request("GET", "/reviews", timeout=_LONGEST_WAIT_SECONDS))
    seconds = time.perf_counter() - start
    assert page["total"]["plans"] == positions
    return seconds


def _cold(plant: Path, positions: int) -> float:
    """Time the first request to a server that has done no background work."""
    with Service(f"sqlite:///{plant}", background_jobs=False) as service:
        return _first_request(service, positions)


def _after_background_work(plant: Path, positions: int) -> tuple[float, float]:
    """Return how long a new server takes to rank the plans unasked, and then the first request."""
    with Service(f"sqlite:///{plant}") as service, closing(sqlite3.connect(plant)) as database:
        start = time.perf_counter()
        while database.execute("SELECT count(*) FROM review_items").fetchall() != [(positions,)]:
            assert time.perf_counter() - start < _LONGEST_WAIT_SECONDS, service.output
            time.sleep(0.5)
        return time.perf_counter() - start, _first_request(service, positions)


def _first_release_seconds(positions: int) -> float | None:
    """Time the first request under release 0.1.0, whose background work never ranks unasked."""
    from benchmarks.measure import first_release, output_under  # which that release lacks

    with first_release() as release:
        return release and json.loads(output_under(release, __file__, str(positions), "--cold"))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("positions", type=int, nargs="?", default=10_000)
    parser.add_argument("--cold", action="store_true", help="print only the cold request's seconds")
    arguments = parser.parse_args()
    positions = arguments.positions
    with TemporaryDirectory() as folder:
        plant, copy = Path(folder, "plant.db"), Path(folder, "copy.db")
        build(f"sqlite:///{plant}", positions)
        if arguments.cold:
            print(_cold(plant, positions))
            return
        shutil.copy(plant, copy)
        cold = _cold(plant, positions)
        ready_after, warm = _after_background_work(copy, positions)
    before = _first_release_seconds(positions)
    times = {"Release 0.1.0": before, "Cold": cold, "After the background work": warm}
    rows = [
        (name, duration(seconds), f"{before / seconds:.1f}" if before else "")
        for name, seconds in times.items()
        if seconds
    ]
    print_table((f"The first /reviews of {positions:,} plans", "Time", "Times faster"), rows)
    print(f"The background work had the ranking ready {duration(ready_after)} after the start.\n")


if __name__ == "__main__":
    main()
