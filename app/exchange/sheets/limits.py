"""What a file may hold, and the ways in which reading it can fail."""

from app.base.errors import Invalid, TooLarge

MAX_FILE_BYTES = 300 * 2**20
MAX_UNZIPPED_BYTES = 1024 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELL_CHARACTERS = 32_767  # as in Excel


class Unreadable(Invalid):
    """The file as a whole cannot be read. `field` is "file", or the setting that would decide."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(reason, field=field)


class PastLimit(TooLarge):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what}. Split the file, or leave out what is not needed.", field="file")


class BadCell(ValueError):
    """One cell cannot be read. Its row is rejected and the others go on."""
