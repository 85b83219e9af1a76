"""Prometheus metrics. Label values come from the code, never from a request, so they are few."""

import multiprocessing
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest, values
from prometheus_client.multiprocess import MultiProcessCollector

_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_registry = CollectorRegistry()


def counter(name: str, meaning: str, *labels: str) -> Counter:
    """Declare a Prometheus counter, with `meaning` as its help text.

    Give it at least one label. An unlabelled one is created before `shared_among_workers` runs, and
    so would not be summed across processes.
    """
    return Counter(name, meaning, labels, namespace="cadenza", registry=_registry)


REQUESTS = counter("http_requests", "Requests answered.", "operation", "status")
REQUEST_SECONDS = Histogram(
    "cadenza_http_request_duration_seconds",
    "Time from a request's arrival to the end of its answer.",
    ["operation"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60),
    registry=_registry,
)
JOB_RUNS = counter("job_runs", "Runs of background jobs.", "job_name", "outcome")


def exposition(gauges: Sequence[Metric] = ()) -> bytes:
    """Write the counts of all this service's workers, and `gauges`, in Prometheus's text format."""
    is_shared = _FOLDER_VARIABLE in os.environ
    counts = MultiProcessCollector(None) if is_shared else _registry  # type: ignore[no-untyped-call]
    return generate_latest(_Collected([*counts.collect(), *gauges]))


@dataclass(frozen=True)
class _Collected:
    metrics: Sequence[Metric]

    def collect(self) -> Sequence[Metric]:
        return self.metrics


@contextmanager
def shared_among_workers() -> Iterator[None]:
    """Keep the metrics in files when there are several workers, so that any can add them up.

    The folder is named after the random key that the workers inherit from their parent.
    """
    if multiprocessing.parent_process() is None or _FOLDER_VARIABLE in os.environ:
        yield
        return
    family = sha256(multiprocessing.current_process().authkey).hexdigest()[:24]
    folder = Path(tempfile.gettempdir(), f"cadenza-metrics-{family}")
    folder.mkdir(mode=0o700, exist_ok=True)
    os.environ[_FOLDER_VARIABLE] = str(folder)
    values.ValueClass = values.MultiProcessValue()  # type: ignore[no-untyped-call]
    try:
        yield
    finally:
        with suppress(OSError):  # the folder goes with the last worker
            for own in folder.glob(f"*_{os.getpid()}.db"):
                own.unlink()
            folder.rmdir()
