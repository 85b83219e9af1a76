"""The queue in which one process's threads wait for the database's write lock."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.base.errors import Unavailable
from app.base.messages import Message

BUSY = Message(
    "database.busy",
    "the database is busy with another write, such as an import; nothing was stored, so retry",
)
_LONG_WRITE_SECONDS = 2.0
_MOST_BEHIND_A_LONG_WRITE = 24  # of the 40 request threads: the rest stay free for readers


class WriteQueue:
    """Lets one thread write at a time, so that the others need not poll the database's lock."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._taken_at: float | None = None
        self._waiting = 0

    @contextmanager
    def taken(self, patience_seconds: float) -> Iterator[None]:
        """Wait for the turn to write, and hold it for the block."""
        self._take(time.monotonic() + patience_seconds)
        try:
            yield
        finally:
            with self._changed:
                self._taken_at = None
                self._changed.notify()

    def _take(self, deadline: float) -> None:
        """Take the turn, or refuse at the deadline or when too many wait behind a long write."""
        with self._changed:
            self._waiting += 1
            try:
                while self._taken_at is not None:
                    now = time.monotonic()
                    is_long = now - self._taken_at > _LONG_WRITE_SECONDS
                    if now >= deadline or (is_long and self._waiting > _MOST_BEHIND_A_LONG_WRITE):
                        raise Unavailable(BUSY)
                    self._changed.wait(min(deadline - now, _LONG_WRITE_SECONDS))
                self._taken_at = time.monotonic()
            finally:
                self._waiting -= 1
