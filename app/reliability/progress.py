"""Progress reporting from long computations to an optional listener, such as a job or terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)


def report_progress(done: float, total: float) -> None:
    """Say that `done` of `total` steps are finished. It is cheap, and safe inside a write."""
    if total > 0 and (listener := _listener.get()):
        listener(min(done / total, 1.0))


def is_listened_to() -> bool:
    """Tell whether a progress listener is set. Work sent to another process cannot reach it."""
    return _listener.get() is not None


@contextmanager
def progress_between(start: float, end: float) -> Iterator[None]:
    """Rescale the progress reported in the block to the range `start` to `end` of the whole."""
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
