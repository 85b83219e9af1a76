"""Long calculations, in processes of their own, so that they never hold up a request."""

import asyncio
import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from app.base.errors import Invalid, Unavailable
from app.base.messages import Message, as_message
from app.reliability.errors import ReliabilityError

T = TypeVar("T")

TOO_MANY_CALCULATIONS = Message(
    "calculation.too_many", "too many long calculations are under way; try again shortly"
)
_NICENESS = 15
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class Workers:
    """A lazily started process pool, in which `processes` calls run and `waiting` more queue."""

    def __init__(self, processes: int, waiting: int, *, low_priority: bool = True) -> None:
        self._processes = processes
        self._niceness = _NICENESS if low_priority else 0
        self._places = threading.Semaphore(processes + waiting)
        self._lock = threading.Lock()
        self._pool: _ProcessPool | None = None
        self._unfinished: set[Future[Any]] = set()
        self._last_used = 0.0

    async def run(self, function: Callable[..., T], *arguments: Any) -> T:
        """Await `function(*arguments)` in a worker process, or raise `Unavailable` if too busy.

        The function must be at module level, and its arguments must allow pickling. Leave any
        transaction first: the wait may be long.
        """
        if not self._places.acquire(blocking=False):
            raise Unavailable(TOO_MANY_CALCULATIONS)
        try:
            return await asyncio.wrap_future(self._submit(function, arguments))
        except BrokenProcessPool:
            raise Unavailable(
                Message("calculation.stopped", "the calculation's process was stopped; try again")
            ) from None
        finally:
            self._places.release()

    def close(self) -> None:
        """End the processes at once, with whatever they are doing. A later job starts new ones."""
        with self._lock:
            pool, self._pool = self._pool, None
        if pool:
            pool.stop()

    def close_if_idle(self, seconds: float) -> None:
        """End the processes, to free their memory, if they have had no work for so long."""
        with self._lock:
            is_idle = not self._unfinished and time.monotonic() - self._last_used > seconds
            if is_idle and self._pool:
                self._pool.stop()
                self._pool = None

    def _submit(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        """Hand a call to the process pool, starting a new pool if there is none or it broke."""
        with self._lock:
            future = None
            if self._pool:
                try:
                    future = self._pool.executor.submit(_call, function, arguments)
                except BrokenProcessPool:
                    self._pool.stop()
            if future is None:
                self._pool = _ProcessPool(self._processes, self._niceness)
                future = self._pool.executor.submit(_call, function, arguments)
            self._unfinished.add(future)
        future.add_done_callback(self._note_finished)
        return future

    def _note_finished(self, future: Future[Any]) -> None:
        self._last_used = time.monotonic()
        self._unfinished.discard(future)


class _ProcessPool:
    """A process pool whose workers exit when the parent's pipe closes, even if it was killed."""

    def __init__(self, processes: int, niceness: int) -> None:
        # A forked copy would share the service's database connections and locks.
        context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = context.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            processes, context, _prepare_process, (self._lifeline, niceness)
        )

    def stop(self) -> None:
        """End the processes by closing their pipe, and wait for them."""
        self._held.close()
        self.executor.shutdown()
        self._lifeline.close()


def _prepare_process(lifeline: Connection, niceness: int) -> None:
    """Set up a new worker process: its priority, and an end when its parent has gone."""
    collect_garbage_less_often()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service to act on
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


def collect_garbage_less_often() -> None:
    """Raise the garbage collector's threshold. By default it takes a sixth of planning's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _exit_when_closed(lifeline: Connection) -> None:
    """End this process as soon as its parent closes the pipe, or dies."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    """Call the function in a worker process, with its refusals in a form that can be sent back."""
    try:
        return function(*arguments)
    except ReliabilityError as error:  # it cannot be unpickled, which would break the pool
        raise Invalid(as_message(error.reason), field=error.field) from None


workers = Workers(processes=min(max((os.cpu_count() or 1) // 2, 1), 4), waiting=8)
"""The pool for calculations that requests ask for. It leaves half the cores free."""


@asynccontextmanager
async def ending_workers(_app: object) -> AsyncIterator[None]:
    """Stop the worker processes at shutdown; the `lifespan` of a router that uses `workers`."""
    try:
        yield
    finally:
        workers.close()
