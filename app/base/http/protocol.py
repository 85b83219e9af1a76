"""Uvicorn's HTTP protocol, with an added limit on the size of a request's URL and headers."""

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from app.base.errors import Refusal
from app.base.http.problems import problem
from app.base.messages import Message

MAX_HEAD_BYTES = 2**16


class BoundedProtocol(HttpToolsProtocol):
    """Refuses oversized headers, which the parser would hold in memory before any token check."""

    _allowance = MAX_HEAD_BYTES
    """The bytes that may still arrive before the headers end, or more of a body comes."""

    def data_received(self, data: bytes) -> None:
        """Feed the parser no more than the allowance at a time, and refuse once it is used up."""
        while data and not self.transport.is_closing():
            if not self._allowance:
                self._refuse()
                return
            piece, data = data[: self._allowance], data[self._allowance :]
            self._allowance -= len(piece)
            super().data_received(piece)

    def on_headers_complete(self) -> None:
        self._allowance = MAX_HEAD_BYTES
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._allowance = MAX_HEAD_BYTES
        super().on_body(body)

    def _refuse(self) -> None:
        """Answer 431 for a URL and headers that are too large, and close the connection."""
        reason = Message(
            "http.head_too_large",
            "the URL and headers are larger than {limit:,} bytes; shorten them",
            limit=MAX_HEAD_BYTES,
        )
        reply = problem(431, [Refusal(reason)], {"Connection": "close"})
        headers = b"".join(b"%s: %s\r\n" % header for header in reply.raw_headers)
        self.transport.write(STATUS_LINE[431] + headers + b"\r\n" + reply.body)
        self.transport.close()
