from typing import Any

from app.base.change import Change
from app.base.events.chain import stored_values
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.history.failures.schemas import FailureIn
from app.history.failures.tables import Failure
from app.history.logs import dated_columns


def record_failure(change: Change, body: FailureIn) -> Failure:
    """Store a failure. The result carries the `warnings`."""
    failure = change.add(Failure, failure_columns(change, body))
    return failure.with_warnings(react_to(change, failure))


def amend_failure(change: Change, failure: Failure, amendment: Amendment) -> Failure:
    """Correct a failure."""
    before, body = stored_values(failure), amended(FailureIn, failure, amendment)
    change.amend(failure, failure_columns(change, body), amendment.reason)
    return failure.with_warnings(react_to(change, failure, before))


def void_failure(change: Change, failure: Failure, reason: str) -> Failure:
    """Void a failure, so that no figure counts it. The result carries the `warnings`."""
    before = stored_values(failure)
    change.void(failure, reason)
    return failure.with_warnings(react_to(change, failure, before))


def failure_columns(change: Change, body: FailureIn) -> dict[str, Any]:
    """Validate a failure and return its column values, without storing it.

    Many such rows can go to `Change.add_rows` at once.
    """
    return dated_columns(change, body, body.asset, "occurred_at", "detected_at")
