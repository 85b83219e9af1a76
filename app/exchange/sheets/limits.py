"""What a file may hold, and the ways in which reading it can fail."""

from app.base.errors import Invalid, TooLarge
from app.base.messages import Message

MAX_FILE_BYTES = 300 * 2**20
MAX_UNZIPPED_BYTES = 1024 * 2**20
MAX_IN_MEMORY_BYTES = 100 * 2**20  # an .xls workbook or a web page, which are read whole
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_MERGED_RANGES = 500_000
MAX_CELL_CHARACTERS = 32_767  # as in Excel


class Unreadable(Invalid):
    """The file as a whole cannot be read. `field` is "file", or the setting that would decide."""

    def __init__(self, field: str, reason: Message) -> None:
        super().__init__(reason, field=field)


class NoTable(Unreadable):
    """The file is of a sort that holds no table."""

    def __init__(self, cause: Message) -> None:
        reason = Message(
            "sheet.no_table",
            "{cause}. Save the table as CSV, TSV or XLSX and send that.",
            cause=cause,
        )
        super().__init__("file", reason)


class PastLimit(TooLarge):
    """The file is larger, longer or wider than can be taken."""

    def __init__(self, cause: Message) -> None:
        reason = Message(
            "sheet.past_limit",
            "{cause}. Split the file, or leave out what is not needed.",
            cause=cause,
        )
        super().__init__(reason, field="file")


class BadCell(ValueError):
    """One cell cannot be read. Its row is rejected and the others go on."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


def too_large(limit_bytes: int) -> PastLimit:
    """Return the error to raise for a file that is larger than `limit_bytes`."""
    size = limit_bytes >> 20
    return PastLimit(Message("sheet.too_large", "it is larger than {size} MB", size=size))


def check_row_count(count: int) -> None:
    """Refuse a table with too many rows."""
    if count > MAX_ROWS:
        raise PastLimit(Message("sheet.too_long", "it has more than {most:,} rows", most=MAX_ROWS))


def too_wide() -> PastLimit:
    """Return the error to raise for a table with too many columns."""
    return PastLimit(Message("sheet.too_wide", "it has more than {most} columns", most=MAX_COLUMNS))
