"""Lets long work say how far it is, to a job's caller or to a terminal. Nobody need listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)


def report_progress(done: float, total: float) -> None:
    """Say that `done` of `total` steps are finished. It is cheap, and safe inside a write."""
    if total > 0 and (listener := _listener.get()):
        listener(min(done / total, 1.0))


def is_listened_to() -> bool:
    """Tell whether this is a job or a command, whose work must stay in this process to be heard."""
    return _listener.get() is not None


@contextmanager
def progress_between(start: float, end: float) -> Iterator[None]:
    """Count what the block reports as one part of the whole work, from share `start` to `end`."""
    outer = _listener.get()
    with listening(lambda share: outer(start + share * (end - start))) if outer else nullcontext():
        yield


@contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    """Pass each share that the block reports, from 0 to 1, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
