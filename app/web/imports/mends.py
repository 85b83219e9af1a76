"""Applies the fixes ("mends") that an import's data-quality report suggests."""

from typing import Any

from app.base.change import Change
from app.base.http.call import API
from app.base.lookup import by_id
from app.base.schemas import checked
from app.exchange.imports.data_report import MendRequest
from app.exchange.imports.kinds import KINDS
from app.plant.assets.merging import merge_asset
from app.plant.assets.schemas import AssetMerge


def apply_mend(change: Change, mend: MendRequest) -> None:
    """Carry out a fix, given as an API request to create, merge, void or amend a record."""
    collection, *rest = mend.path.removeprefix(f"{API}/").split("/")
    kind = KINDS[collection]
    if not rest:
        kind.create(change, checked(kind.body, mend.body))
        return
    record: Any = by_id(change.session, kind.table, int(rest[0]))
    if record.voided_at:  # an earlier mend has dealt with it
        return
    if rest[1:] == ["merge"]:
        merge_asset(change, record, checked(AssetMerge, mend.body))
    elif rest[1:] == ["void"]:
        kind.void(change, record, mend.body["reason"])
    elif kind.amend:
        model, rule = kind.amend
        rule(change, record, checked(model, mend.body))
