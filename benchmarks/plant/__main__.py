"""Builds the plant and a tenth of it in scratch databases, and measures both on each engine.

python -m benchmarks.plant [POSITIONS] [--line-stop]

At the full 10,000 positions this takes about ten minutes. `--line-stop` also times a report on a
whole line, which replans the plant once more on each engine. PostgreSQL is found as the tests find
it, at CADENZA_TEST_POSTGRES_URL.
"""

import argparse
import multiprocessing
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

import pytest

from benchmarks.plant import replanning, serving
from benchmarks.plant.build import build, opened_at
from tests.databases import scratch_database

T = TypeVar("T")

_PROCESSES = multiprocessing.get_context("spawn")


class _Plants(NamedTuple):
    """Database URLs."""

    tenth: str
    whole: str


def _alone(function: Callable[..., T], *arguments: Any) -> T:
    """In a process of its own, so that no step counts the memory of another."""
    with _PROCESSES.Pool(1) as pool:
        return pool.apply(function, arguments)


def _empty_plants(stack: ExitStack) -> list[_Plants]:
    folder, found = Path(stack.enter_context(TemporaryDirectory())), []
    for engine in ("sqlite", "postgresql"):
        try:
            urls = [stack.enter_context(scratch_database(engine, folder)) for _ in _Plants._fields]
        except pytest.skip.Exception as absence:
            print(f"Not measured on {engine}: {absence}.\n")
        else:
            found.append(_Plants(*urls))
    return found


def _build(engines: list[_Plants], positions: int) -> None:
    jobs = [(plants.whole, positions) for plants in engines]
    jobs += [(plants.tenth, positions // 10) for plants in engines]
    with _PROCESSES.Pool(2) as pool:
        pool.starmap(build, jobs, chunksize=1)


def _engine_name(url: str) -> str:
    with opened_at(url) as database:
        dialect = database.engine.dialect
        return f"{dialect.name} {'.'.join(map(str, dialect.server_version_info or ()))}"


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("positions", type=int, nargs="?", default=10_000)
    parser.add_argument("--line-stop", action="store_true")
    asked = parser.parse_args()
    positions = asked.positions
    if positions < serving.FEWEST_POSITIONS:
        raise SystemExit(f"Give at least {serving.FEWEST_POSITIONS:,} positions.")
    with ExitStack() as stack:
        engines = _empty_plants(stack)
        _build(engines, positions)
        names = [_engine_name(plants.whole) for plants in engines]
        print(f"### Replanning {positions:,} positions\n", flush=True)
        runs = _alone(replanning.from_lives, engines[0].whole)
        for name, plants in zip(names, engines, strict=True):
            runs.append(_alone(replanning.from_records, plants.whole, name))
        replanning.print_runs(runs)
        for name, plants in zip(names, engines, strict=True):
            print(f"### Requests on {name}\n", flush=True)
            serving.measure(*plants, stopping_a_line=asked.line_stop)


if __name__ == "__main__":
    main()
