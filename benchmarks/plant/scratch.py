"""Builds the benchmark plant in scratch databases. PostgreSQL is found as the tests find it."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pytest

from benchmarks.plant.build import build
from tests.databases import scratch_database

T = TypeVar("T")

_SPAWN = multiprocessing.get_context("spawn")


def alone(function: Callable[..., T], *arguments: Any) -> T:
    """Call it in a process of its own, so that no step counts the memory of another."""
    with ProcessPoolExecutor(1, _SPAWN) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def built_plants(*sizes: int) -> Iterator[dict[str, list[str]]]:
    """Yield, for each engine, the URLs of plants with these numbers of positions."""
    with ExitStack() as stack:
        folder, urls = Path(stack.enter_context(TemporaryDirectory())), {}
        for engine in ("sqlite", "postgresql"):
            try:
                urls[engine] = [
                    stack.enter_context(scratch_database(engine, folder)) for _ in sizes
                ]
            except pytest.skip.Exception as absence:
                print(f"Not measured on {engine}: {absence}.\n")
        with _SPAWN.Pool(2) as pool:
            pool.starmap(
                build,
                [pair for each in urls.values() for pair in zip(each, sizes, strict=True)],
                chunksize=1,
            )
        yield urls
