"""Timing and reporting shared by the benchmarks."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence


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
