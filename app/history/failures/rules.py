from typing import Any

from app.base.change import Change
from app.base.events.chain import stored_values
from app.base.instants import check_happened, check_order
from app.base.lookup import by_code
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.history.failures.schemas import FailureIn
from app.history.failures.tables import Failure
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc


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
    """Take a failure out of every figure."""
    before = stored_values(failure)
    change.void(failure, reason)
    return failure.with_warnings(react_to(change, failure, before))


def failure_columns(change: Change, body: FailureIn) -> dict[str, Any]:
    """Check a failure and store nothing. Many such rows can go to `Change.add_rows` at once."""
    asset = by_code(change.session, Asset, body.asset)
    columns = body.model_dump(exclude={"asset"}) | {"asset_id": asset.id}
    for field in ("occurred_at", "detected_at"):
        columns[field] = to_utc(change.session, asset, columns[field], field)
        check_happened(columns[field], change.now, field)
    check_order(columns["occurred_at"], columns["detected_at"], "occurred_at", "detected_at")
    return columns
