"""Limits concurrent calculations in the service process, so that they never delay other work.

A calculator is a route under `/calc/` or `/analyses/`. It needs a slot to run.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from inspect import iscoroutinefunction

from anyio.lowlevel import RunVar
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from app.base.errors import Unavailable
from app.base.http.admission import RefusedBeforeBody
from app.base.http.call import API
from app.base.workers import TOO_MANY_CALCULATIONS

MOST_RUNNING, MOST_WAITING, PATIENCE_SECONDS = 2, 64, 10

_CALCULATORS = (f"{API}/calc/", f"{API}/analyses/")


class _Slots:
    """A semaphore with a bounded queue. A waiting request holds no thread and no parsed body."""

    def __init__(self) -> None:
        self._free = asyncio.Semaphore(MOST_RUNNING)
        self._waiting = 0

    @asynccontextmanager
    async def taken(self) -> AsyncIterator[None]:
        """Hold a slot for the block. Refused if the queue is full or the wait too long."""
        self._waiting += 1
        try:
            async with asyncio.timeout(PATIENCE_SECONDS if self._waiting <= MOST_WAITING else 0):
                await self._free.acquire()
        except TimeoutError:
            raise RefusedBeforeBody(Unavailable(TOO_MANY_CALCULATIONS)) from None
        finally:
            self._waiting -= 1
        try:
            yield
        finally:
            self._free.release()


_slots: RunVar[_Slots] = RunVar("calculation slots")


def _slots_of_this_loop() -> _Slots:
    """Return the running event loop's slots for calculations, making them at first use."""
    if _slots.get(None) is None:
        _slots.set(_Slots())
    return _slots.get()


class CapCalculations:
    """Middleware that makes a calculator wait for a slot between receiving and parsing its body."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on. A calculator holds a slot from the end of its body to its answer."""
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        if not path.startswith(_CALCULATORS):
            await self.app(scope, receive, send)
            return
        async with AsyncExitStack() as place:

            async def receive_then_wait() -> AsgiMessage:
                """Receive a piece of the body; after the last, wait for a free slot."""
                message = await receive()
                is_last = message["type"] == "http.request" and not message.get("more_body")
                # An asynchronous route hands its work to `workers`, which has its own cap.
                if is_last and not iscoroutinefunction(scope.get("endpoint")):
                    await place.enter_async_context(_slots_of_this_loop().taken())
                return message

            async def free_then_send(message: AsgiMessage) -> None:
                await place.aclose()  # a slow reader must not hold the slot
                await send(message)

            await self.app(scope, receive_then_wait, free_then_send)
