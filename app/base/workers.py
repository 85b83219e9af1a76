"""Long calculations, in processes of their own, so that they never hold up a request."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from app.base.errors import Invalid, Unavailable
from app.reliability.errors import ReliabilityError

T = TypeVar("T")

_NICENESS = 15


class Workers:
    """Up to `processes` jobs run and `waiting` more queue. Processes start when first needed."""

    def __init__(self, processes: int, waiting: int) -> None:
        self._processes = processes
        self._places = threading.Semaphore(processes + waiting)
        self._lock = threading.Lock()
        self._crew: _Crew | None = None

    async def run(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call a module's function with arguments that can be pickled, holding no thread.

        Leave any transaction first: the wait may be long.
        """
        if not self._places.acquire(blocking=False):
            raise Unavailable("too many long calculations are under way; try again shortly")
        try:
            return await asyncio.wrap_future(self._submit(function, arguments))
        except BrokenProcessPool:
            raise Unavailable("the calculation's process was stopped; try again") from None
        finally:
            self._places.release()

    def close(self) -> None:
        """End the processes at once, with whatever they are doing. A later job starts new ones."""
        with self._lock:
            crew, self._crew = self._crew, None
        if crew:
            crew.dismiss()

    def _submit(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        with self._lock:
            if self._crew:
                with suppress(BrokenProcessPool):
                    return self._crew.pool.submit(_call, function, arguments)
                self._crew.dismiss()
            self._crew = _Crew(self._processes)
            return self._crew.pool.submit(_call, function, arguments)


class _Crew:
    """Processes that live only while this one holds a pipe open, so even a kill leaves none."""

    def __init__(self, processes: int) -> None:
        # A forked copy would share the service's database connections and locks.
        context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = context.Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(processes, context, _begin, (self._lifeline,))

    def dismiss(self) -> None:
        self._held.close()
        self.pool.shutdown()
        self._lifeline.close()


def _begin(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service to act on
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _end_with(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    try:
        return function(*arguments)
    except ReliabilityError as error:  # it cannot be unpickled, which would break the pool
        raise Invalid(error.reason, field=error.field) from None


workers = Workers(processes=min(max((os.cpu_count() or 1) // 2, 1), 4), waiting=8)
"""Those of this service process. Half the cores stay free for requests."""


@asynccontextmanager
async def ending_workers(_app: object) -> AsyncIterator[None]:
    """The `lifespan` of a router that uses `workers`."""
    try:
        yield
    finally:
        workers.close()
