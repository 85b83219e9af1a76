"""Records and amends production counts: the parts that an asset made between two instants."""

from collections.abc import Sequence
from typing import Any

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.history.counts.plausible import CHECKED_COLUMNS, admit_count, check_amended_count
from app.history.counts.schemas import ProductionCountIn, total_and_good
from app.history.counts.tables import ProductionCount
from app.history.logs import LoggedBatch, add_batch, entry_columns


def record_count(change: Change, body: ProductionCountIn) -> ProductionCount:
    return change.add(ProductionCount, _admitted(change, body))


def record_counts(change: Change, items: Sequence[ProductionCountIn]) -> LoggedBatch:
    return add_batch(change, ProductionCount, items, _admitted)


def amend_count(change: Change, count: ProductionCount, amendment: Amendment) -> ProductionCount:
    """Correct a count. If its times or numbers change, check it against the other counts."""
    body = amended(ProductionCountIn, count, amendment)
    columns = count_columns(change, body)
    if any(
        columns[name] != getattr(count, name) for name in CHECKED_COLUMNS
    ):  # a rating may be newer
        check_amended_count(change.session, count.id, columns)
    return change.amend(count, columns, amendment.reason)


def count_columns(change: Change, body: ProductionCountIn) -> dict[str, Any]:
    """Return a count's columns, after the checks that need no other count.

    Once each has also passed `admit_count`, many can go to `Change.add_rows` at once.
    """
    columns = entry_columns(change, body)
    if columns["ended_at"] == columns["started_at"]:
        raise Invalid(
            Message("count.no_time", "equals started_at; parts take time, so give the end"),
            field="ended_at",
        )
    _check_sums(body)
    return columns


def _admitted(change: Change, body: ProductionCountIn) -> dict[str, Any]:
    """Return a count's columns, or refuse it if it disagrees with the stored counts."""
    columns = count_columns(change, body)
    admit_count(change.session, columns)
    return columns


def _check_sums(body: ProductionCountIn) -> None:
    """Refuse a count whose total, good and scrap parts do not add up."""
    if body.total is None and body.good is None:
        raise Invalid(
            Message("count.no_total", "is required unless `good` is given"), field="total"
        )
    total, good = total_and_good(body.total, body.good, body.scrap)
    for field, parts in (("good", body.good), ("scrap", body.scrap)):
        if parts is not None and parts > total:
            raise Invalid(
                Message(
                    "count.above_total",
                    "{parts} is more than the total of {total}; correct one",
                    parts=parts,
                    total=total,
                ),
                field=field,
            )
    scrap = total - good
    if body.scrap not in (None, scrap):
        reason = Message(
            "count.wrong_scrap",
            "{given} is not total less good, which is {scrap}; correct or omit it",
            given=body.scrap,
            scrap=scrap,
        )
        raise Invalid(reason, field="scrap")
    if body.startup_scrap > scrap:
        reason = Message(
            "count.startup_above_scrap",
            "{given} is more than all the scrap, {scrap}; include it there",
            given=body.startup_scrap,
            scrap=scrap,
        )
        raise Invalid(reason, field="startup_scrap")
