"""Exports an import's rejected rows as a CSV file to correct and import again."""

from itertools import chain
from typing import IO

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.exchange.imports._shapes import MONTH_HEADERS
from app.exchange.imports.tables import Import, RejectedRow
from app.exchange.sheets.writing import write_csv

_ADDED = ("rejected_row", "rejected_column", "rejected_reason")


def write_rejects(session: Session, record: Import, file: IO[bytes]) -> None:
    """Write the rejected rows as CSV, adding each one's row number, faulty column and reason.

    The header row and the delimiter are kept, so that the same import settings read the file.
    """
    kept = [at for at, header in enumerate(record.headers) if header not in _ADDED + MONTH_HEADERS]
    query = select(RejectedRow).where(RejectedRow.import_id == record.id).order_by(RejectedRow.row)
    rows = (
        [*(reject.cells[at] for at in kept), reject.row, reject.column, reject.reason]
        for reject in session.scalars(query.execution_options(yield_per=2000))
    )
    above: list[list[str]] = [[]] * ((record.mapping["header_row"] or 1) - 1)
    header = [*(record.headers[at] for at in kept), *_ADDED]
    delimiter = record.mapping["delimiter"] or (";" if record.mapping["decimal"] == "," else ",")
    write_csv(file, chain(above, [header], rows), delimiter)
