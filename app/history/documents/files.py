"""Reads uploaded files and serves them safely. Neither their names nor their types are trusted."""

import re
import unicodedata
from dataclasses import dataclass
from hashlib import sha256
from typing import BinaryIO, Self
from urllib.parse import quote

from fastapi import Response

from app.base.errors import Invalid, TooLarge
from app.base.messages import Message

MAX_DOCUMENT_BYTES = 25 * 2**20
_LONGEST_NAME = 200
# Any other type, HTML and SVG above all, is served as plain bytes.
_SIGNATURES = {
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"RIFF....WEBP",
    "application/pdf": rb"%PDF-",
}


@dataclass(frozen=True)
class Attachment:
    filename: str
    content: bytes
    sha256: str

    @classmethod
    def read(cls, filename: str | None, file: BinaryIO) -> Self:
        """Read an upload, refusing one that is empty or too large.

        Call it before a `Change` opens, so that no other writer waits for it.
        """
        content = file.read(MAX_DOCUMENT_BYTES + 1)
        if not content:
            raise Invalid(
                Message("document.empty", "is empty; choose the file again"), field="file"
            )
        if len(content) > MAX_DOCUMENT_BYTES:
            raise TooLarge(
                Message(
                    "document.too_large",
                    "is larger than {most} MiB; shrink it or split it",
                    most=MAX_DOCUMENT_BYTES // 2**20,
                ),
                field="file",
            )
        return cls(_plain_name(filename or ""), content, sha256(content).hexdigest())

    @property
    def media_type(self) -> str:
        """The type that the file's first bytes show."""
        for media_type, signature in _SIGNATURES.items():
            if re.match(signature, self.content, re.DOTALL):
                return media_type
        return "application/octet-stream"


def download(filename: str, media_type: str, content: bytes) -> Response:
    """Serve a stored file so that nothing in it can run as this site.

    Photos show in the browser; everything else is saved.
    """
    disposition = "inline" if media_type.startswith("image/") else "attachment"
    ascii_name = re.sub(r"[^A-Za-z0-9 ._()-]", "_", filename)
    names = f"filename=\"{ascii_name}\"; filename*=UTF-8''{quote(filename, safe='')}"
    headers = {
        "Content-Disposition": f"{disposition}; {names}",
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, max-age=3600",
    }
    return Response(content, headers=headers, media_type=media_type)


def _plain_name(filename: str) -> str:
    """Strip a file name of folders, and of invisible characters that can hide an extension."""
    last = re.split(r"[/\\]", filename)[-1]
    name = "".join(char for char in last if unicodedata.category(char) not in ("Cc", "Cf", "Cs"))
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 20] + name[-20:]  # the end holds the extension
    return name.strip(" .") or "document"
