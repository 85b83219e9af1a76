"""Lets long work say how far it is, to a job's caller or to a terminal. Nobody need listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)


def report_progress(done: float, total: float) -> None:
    """Say that `done` of `total` steps are finished. It is cheap, and safe inside a write."""
    if total > 0 and (listener := _listener.get()):
        listener(min(done / total, 1.0))


@contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    """Pass each share that the block reports, from 0 to 1, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
