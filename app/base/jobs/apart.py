"""Moves a request's long work to a process of its own, while its caller waits for the answer.

In the service's process it would share one interpreter with every other request, and slow them.
"""

import threading
from collections.abc import Callable
from contextlib import closing
from types import SimpleNamespace
from typing import Any, TypeVar

from fastapi import Request

from app.base.accounts.roles import Actor
from app.base.background import run_apart
from app.base.database import Database
from app.base.http.call import Call
from app.base.workers import Workers
from app.reliability.progress import is_listened_to
from app.settings import Settings

T = TypeVar("T")

_SCOPE_KEYS = ("type", "method", "scheme", "server", "root_path", "path", "query_string", "headers")
_places = threading.Semaphore(2)


def apart_if(is_long: bool, call: Call, work: Callable[..., T], *arguments: Any) -> T:
    """Return `work(call, *arguments)`, run in a new process if `is_long`.

    In a background job or a command it is always called directly, so that progress is seen. The
    new process has normal priority, since it may take the write lock. `work` must be a module-level
    function, and its arguments and its result must allow pickling.
    """
    if not is_long or is_listened_to():
        return work(call, *arguments)
    scope = {key: call.request.scope[key] for key in _SCOPE_KEYS}
    with _places, closing(Workers(processes=1, waiting=0, low_priority=False)) as process:
        result: T = run_apart(
            process, call.settings, _with_call, scope, call.actor, call.content, work, arguments
        )
    return result


def _with_call(
    database: Database,
    settings: Settings,
    scope: dict[str, Any],
    actor: Actor,
    content: bytes,
    work: Callable[..., T],
    arguments: tuple[Any, ...],
) -> T:
    """Rebuild the call in the other process, without its body, and do the work."""
    app = SimpleNamespace(state=SimpleNamespace(database=database, settings=settings))
    return work(Call(Request(scope | {"app": app}), actor, content), *arguments)
