"""Sends a generated file as an HTTP download."""

import tempfile
from collections.abc import Callable, Iterator
from typing import IO

from fastapi.responses import StreamingResponse

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def download(name: str, write: Callable[[IO[bytes]], None]) -> StreamingResponse:
    """Return a response that downloads, as `name`, whatever `write` writes to a file.

    The file is written in full first, so that a failure gives an error and not a truncated file.
    """
    file = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is sent)
    try:
        write(file)
    except BaseException:
        file.close()
        raise
    headers = {
        "Content-Disposition": f'attachment; filename="{name}"',
        "Content-Length": str(file.tell()),
    }
    media_type = {"csv": CSV, "zip": "application/zip"}.get(name.rpartition(".")[2], XLSX)
    return StreamingResponse(_chunks(file), headers=headers, media_type=media_type)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a file's content piece by piece from its start, and then close it."""
    with file:
        file.seek(0)
        while chunk := file.read(2**18):
            yield chunk
