"""Keeps the coded messages of a job's answer, whose JSON has only their English text.

A page that shows the answer puts them back, and can then translate them.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from pydantic import BaseModel

from app.base.messages import Message

T = TypeVar("T")

_noted: ContextVar[list[Message] | None] = ContextVar("messages of a job", default=None)


def with_messages_noted(answer: T) -> T:
    """Collect the messages in `answer` if `noting_messages` is active, and return it unchanged."""
    if (noted := _noted.get()) is not None:
        noted += dict.fromkeys(_messages_in(answer))
    return answer


@contextmanager
def noting_messages() -> Iterator[list[Message]]:
    """Yield the list in which the block's calls of `with_messages_noted` collect messages."""
    noted: list[Message] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def with_messages_restored(answer: Any, messages: Iterable[Message]) -> Any:
    """Copy parsed JSON, with each text that is one of the messages replaced by that message."""
    by_text = {str(message): message for message in messages}

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: restored(inner) for name, inner in value.items()}
        if isinstance(value, list):
            return list(map(restored, value))
        return by_text.get(value, value) if isinstance(value, str) else value

    return restored(answer)


def _messages_in(value: object) -> Iterator[Message]:
    """Yield the messages in a reply or a list, at any depth."""
    if isinstance(value, Message):
        yield value
    elif isinstance(value, BaseModel):
        yield from _messages_in([field for _, field in value])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _messages_in(item)
