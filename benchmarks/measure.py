"""Timing and reporting shared by the benchmarks."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_FIRST_RELEASE = "4b94887"


def best_times(
    contenders: Mapping[str, Callable[[], object]], rounds: int = 5, calls: int = 1
) -> dict[str, float]:
    """Seconds per call of each contender: the best of `rounds` runs of `calls` calls.

    The contenders take turns, so that a busy spell on the machine falls on all of them.
    """
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(rounds):
        for name, contender in contenders.items():
            start = time.perf_counter()
            for _ in range(calls):
                contender()
            best[name] = min(best[name], (time.perf_counter() - start) / calls)
    return best


def duration(seconds: float) -> str:
    """A time to three figures, in seconds or milliseconds."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


@contextmanager
def first_release() -> Iterator[Path | None]:
    """Yield a folder with the source of release 0.1.0, or None if git's history lacks it."""
    root = Path(__file__).parents[1]
    with TemporaryDirectory() as folder:
        try:
            command = ["git", "archive", _FIRST_RELEASE]
            archive = subprocess.run(command, cwd=root, check=True, capture_output=True).stdout
            subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        except (OSError, subprocess.CalledProcessError):
            print("Release 0.1.0 is not measured: this is no clone with its history.\n")
            yield None
        else:
            yield Path(folder)


def output_under(release: Path, script: str, *arguments: str) -> str:
    """Run one of these scripts on the source of another release, and return what it prints."""
    command = [sys.executable, "-P", os.path.abspath(script), *arguments]
    environment = os.environ | {"PYTHONPATH": str(release)}
    return subprocess.check_output(command, cwd=release, env=environment, text=True).strip()
