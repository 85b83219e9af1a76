"""The bound on how deep a JSON body is nested, which holds before it is parsed."""

import numpy as np
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from app.base.errors import Invalid
from app.base.http.admission import RefusedBeforeBody
from app.base.messages import Message

MAX_NESTING = 100

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def nesting_of(json: bytes) -> int:
    """Return how deeply a JSON text nests its lists and objects, without parsing it."""
    unescaped = json.replace(b"\\\\", b"").replace(b'\\"', b"")
    outside_texts = b"".join(unescaped.split(b'"')[::2])
    steps = np.frombuffer(outside_texts.translate(_STEPS, _NOT_BRACKETS), np.int8)
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


class BoundNesting:
    """Refuses a JSON body that is nested too deep, before a parser recurses into it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on, checking the depth of a JSON body once all of it has arrived."""
        body = bytearray()

        async def receive_if_shallow() -> AsgiMessage:
            """Receive the body's next piece; at its end, refuse JSON that nests too deeply."""
            message = await receive()
            body.extend(message.get("body", b""))
            if not message.get("more_body") and _too_deep(body):
                reason = Message(
                    "http.too_deep",
                    "is nested more than {limit} levels deep; flatten it",
                    limit=MAX_NESTING,
                )
                raise RefusedBeforeBody(Invalid(reason, field="body"))
            return message

        is_json = scope["type"] == "http" and _is_json(Headers(scope=scope))
        await self.app(scope, receive_if_shallow if is_json else receive, send)


def _is_json(headers: Headers) -> bool:
    return headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json")


def _too_deep(json: bytearray) -> bool:
    few_brackets = json.count(b"[") + json.count(b"{") <= MAX_NESTING
    return not few_brackets and nesting_of(bytes(json)) > MAX_NESTING
