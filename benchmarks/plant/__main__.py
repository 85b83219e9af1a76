"""Builds the plant and a tenth of it in scratch databases, and measures both on each engine.

python -m benchmarks.plant [POSITIONS]

At the full 10,000 positions this takes about ten minutes. PostgreSQL is found as the tests find
it, at CADENZA_TEST_POSTGRES_URL.
"""

import multiprocessing
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pytest

from benchmarks.plant import replanning, serving
from benchmarks.plant.build import build, opened_at
from tests.databases import scratch_database

T = TypeVar("T")


def _alone(function: Callable[..., T], *arguments: Any) -> T:
    """In a process of its own, so that no step counts the memory of another."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def _measure(small: str, large: str, positions: int) -> None:
    _alone(build, small, positions // 10)
    _alone(build, large, positions)
    with opened_at(large) as database:
        dialect = database.engine.dialect
        release = ".".join(map(str, dialect.server_version_info or ()))
    print(f"### {positions:,} positions on {dialect.name} {release}\n", flush=True)
    _alone(replanning.from_records, small)
    runs = [*_alone(replanning.from_lives, large), _alone(replanning.from_records, large)]
    replanning.print_runs(runs)
    serving.measure(small, large)


def main() -> None:
    positions = int(sys.argv[1]) if sys.argv[1:] else 10_000
    if positions < serving.FEWEST_POSITIONS:
        raise SystemExit(f"Give at least {serving.FEWEST_POSITIONS:,} positions.")
    for engine in ("sqlite", "postgresql"):
        with TemporaryDirectory() as folder, ExitStack() as stack:
            try:
                urls = [stack.enter_context(scratch_database(engine, Path(folder))) for _ in "ab"]
            except pytest.skip.Exception as absence:
                print(f"Not measured on {engine}: {absence}.")
            else:
                _measure(*urls, positions)


if __name__ == "__main__":
    main()
