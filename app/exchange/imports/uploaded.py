"""Wraps an uploaded file, so that work on a large one can run in a separate process."""

from io import SEEK_END, BytesIO
from typing import IO
from zipfile import is_zipfile

from app.base.http.call import Call
from app.base.jobs.apart import apart_if
from app.exchange.imports.inspection.rules import inspect_file, surroundings
from app.exchange.imports.inspection.schemas import Answer, ImportInspection

LONG_FILE_BYTES = 2**19
"""About 5,000 rows of text, which take as long to import as a process takes to start."""
LONG_UNDO_ROWS = 10_000
_COMPRESSION = 2  # a workbook holds about twice the rows of a text file of its size


class UploadedFile:
    """An open file that can be handed to another process."""

    def __init__(self, content: IO[bytes]) -> None:
        self.content = content
        weight = _COMPRESSION if is_zipfile(content) else 1
        self.is_long = weight * content.seek(0, SEEK_END) >= LONG_FILE_BYTES
        content.seek(0)

    def __reduce__(self) -> tuple[type["UploadedFile"], tuple[BytesIO]]:
        """Pickle the file as a copy of its content in memory."""
        self.content.seek(0)
        return UploadedFile, (BytesIO(self.content.read()),)


def inspected(
    call: Call, content: IO[bytes], name: str | None, kind: str | None, answers: dict[str, Answer]
) -> ImportInspection:
    """Propose a file's kind of record and import settings, given the user's answers so far."""
    file = UploadedFile(content)
    return apart_if(file.is_long, call, _inspect, file, name, kind, answers)


def _inspect(
    call: Call, file: UploadedFile, name: str | None, kind: str | None, answers: dict[str, Answer]
) -> ImportInspection:
    with call.read() as session:
        around = surroundings(session, name)
    return inspect_file(file.content, around, kind, answers)
