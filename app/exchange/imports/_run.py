"""The pass over a file's rows that stores or rejects each one, and counts the outcomes.

A "logged" kind of record, such as a failure, is matched to stored ones by its values or by its id
in the source system. A "named" kind, such as an asset, is matched by an identity like its code.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.base.change import Change
from app.base.errors import Invalid, Refusal
from app.base.lookup import by_code, find
from app.base.messages import Message
from app.base.schemas import Body, Code, checked
from app.exchange.imports._bodies import Bodies
from app.exchange.imports._creation import create_missing_component, create_path, with_field
from app.exchange.imports._layout import Layout
from app.exchange.imports._stores import LoggedStore, NamedStore, Outcome
from app.exchange.imports._summary import Totals
from app.exchange.imports._values import Fault
from app.exchange.imports.kind import SOURCE_KEY, Kind, Logged, Values
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.rehearsal.changes import keep_rows
from app.exchange.imports.schemas import MOST_REJECTS_SHOWN, Reject
from app.exchange.imports.tables import RejectedRow
from app.exchange.sheets.cells import Cell, read_text
from app.exchange.sheets.table import Batch
from app.plant.assets.structure import MAX_DEPTH
from app.plant.assets.tables import Asset

_MOST_WAITING = 50_000
_WAITING_AT_ONCE = 2000
_OF_A_FAULT = ("asset", "started_at", "ended_at", "cause", "notes")


class _AssetName(Body):
    asset: Code


@dataclass(frozen=True)
class _Waiting:
    """A refused row to retry at the end, since a later row may supply, say, its parent."""

    number: int
    values: Values
    cells: list[Cell]


class Run:
    """Takes a file's rows batch by batch, and keeps count of what became of them."""

    def __init__(self, change: Change, import_id: int, layout: Layout) -> None:
        self.tally: Counter[str] = Counter()
        self.rejected: list[Reject] = []
        self.totals = Totals(layout)
        self._change, self._import_id, self._layout = change, import_id, layout
        self._kind, self._mapping = kind, mapping = layout.kind, layout.mapping
        self.bodies = Bodies(change, kind, mapping, layout.given, layout.days.timed)
        self._store = self._store_for(kind, layout.source)
        takes_faults = mapping.faults_as_failures
        self._repairs = self._store_for(KINDS["interventions"], None) if takes_faults else None
        self._assets: set[str | None] = {None}
        self._components: set[str | None] = {None}
        self._unknown_assets: dict[str, Refusal] = {}
        self._waiting: list[_Waiting] = []
        self._rejects: list[dict[str, Any]] = []
        self._last_rejected = 0

    def take(self, batch: Batch) -> None:
        """Store or reject each row of a batch."""
        rows, scrap = self._layout.reader.rows(batch), self._layout.scrap_rows
        self._store.prepare([row for row in rows if isinstance(row, dict)])
        for index, (number, row) in enumerate(zip(batch.numbers, rows, strict=True)):
            if number in scrap.merged:
                continue
            fault = row if isinstance(row, Fault) else self._put(scrap.add_to(number, row), number)
            if fault is None:
                continue
            cells = [column[index] for column in batch.columns]
            if isinstance(row, dict) and self._may_wait(fault):
                self._waiting.append(_Waiting(number, row, cells))
            else:
                self._reject(number, fault, cells)
        self._flush()

    def finish(self) -> None:
        """Retry the rows that were set aside until no more succeed, and reject the rest."""
        faults: list[tuple[_Waiting, Refusal]] = []
        for _ in range(MAX_DEPTH):
            faults = []
            for first in range(0, len(self._waiting), _WAITING_AT_ONCE):
                some = self._waiting[first : first + _WAITING_AT_ONCE]
                self._store.prepare([row.values for row in some])
                faults += [(row, why) for row in some if (why := self._put(row.values, row.number))]
                self._store.flush()
            if len(faults) == len(self._waiting):
                break
            self._waiting = [row for row, _ in faults]
        for row, refusal in faults:
            self._reject(row.number, refusal, row.cells)
        self._flush()
        self.rejected.sort(key=lambda reject: reject.row)

    def _store_for(self, kind: Kind, source: str | None) -> NamedStore | LoggedStore:
        """Make the store for a kind of record, by whether its rows are logged or named."""
        if isinstance(kind.identity, Logged):
            window = self._layout.window()
            return LoggedStore(self._change, kind, self._import_id, kind.identity, window, source)
        return NamedStore(self._change, kind, self._import_id, kind.identity)

    def _may_wait(self, fault: Fault | Refusal) -> bool:
        """Tell whether a refused row can be set aside, to be tried again after later rows."""
        waits = (
            isinstance(fault, Refusal)
            and (fault.field or "").partition(".")[0] == self._kind.may_wait
        )
        return waits and len(self._waiting) < _MOST_WAITING

    def _put(self, row: Values, number: int) -> Refusal | None:
        """Store a row, creating its asset and component if allowed. Return any refusal."""
        try:
            has_asset = row.get("asset") in self._assets or self._finds_asset(row["asset"])
            component = row.get("component") if self._mapping.create_components else None
            if has_asset and component in self._components:
                self._store_row(row, number)
                return None
            self._flush()  # or undoing the attempt could take earlier rows with it
            with self._change.attempt():  # a rejected row leaves no asset or component behind
                made = (
                    Counter[str]() if has_asset else create_path(self._change, row, self._mapping)
                )
                if component is not None:
                    is_stocked = "lead_time_days" not in self._kind.body.model_fields
                    made += create_missing_component(self._change, row, stocked=is_stocked)
                self._store_row(row, number)
            self._components.add(component)
            self.tally += made
        except Refusal as refusal:
            return refusal.with_traceback(None)
        return None

    def _store_row(self, row: Values, number: int) -> None:
        """Store and count one row. With `faults_as_failures`, a machine stop adds a repair too."""
        values = self.bodies.settle(row)
        outcome: Outcome = self._store.put(values, number)
        self.tally[outcome] += 1
        self.totals.add(row, self._store.last_columns)
        is_known = SOURCE_KEY in row and outcome != "created"
        if self._repairs and values.get("category") == "machine" and not is_known:
            repair = {name: values[name] for name in _OF_A_FAULT if name in values}
            self._repairs.put(repair | {"type": "corrective"}, number)

    def _finds_asset(self, code: str) -> bool:
        """Return True if the asset exists, and False if it is missing but may be created.

        Raises `Invalid` if it is missing and the mapping does not set `create_assets`.
        """
        if code in self._unknown_assets:
            raise self._unknown_assets[code]
        name = checked(_AssetName, {"asset": code}).asset
        if self._mapping.create_assets and find(self._change.session, Asset, name) is None:
            return False
        try:
            by_code(self._change.session, Asset, name)
        except Refusal as unknown:
            reason = Message(
                "import.unknown_asset",
                '{reason}, or set "create_assets" in the mapping',
                reason=unknown.reason,
            )
            refusal = Invalid(reason, field=unknown.field)
            if len(self._unknown_assets) < _MOST_WAITING:
                self._unknown_assets[code] = refusal
            raise refusal from None
        self._assets.add(code)
        return True

    def _reject(self, number: int, fault: Fault | Refusal, cells: Sequence[Cell]) -> None:
        """Count a rejected row, and keep its cells so that it can be mended and sent again."""
        if isinstance(fault, Refusal):
            column = self._layout.reader.header_of(fault.field)
            fault = Fault(column, with_field(fault.field, fault.reason))
        column = fault.column and fault.column.replace("\x00", "")
        self.tally["rejected_count"] += 1
        if len(self.rejected) < MOST_REJECTS_SHOWN:
            self.rejected.append(Reject(row=number, column=column, reason=fault.reason))
        if number == self._last_rejected:  # another month of the same row
            return
        self._last_rejected = number
        mark = self._mapping.decimal or "."
        kept = [
            read_text(cell) if isinstance(cell, str) else str(cell).replace(".", mark)
            for cell in cells
        ]
        self._rejects.append(
            {"import_id": self._import_id, "row": number, "column": column, "cells": kept}
            | {"reason": fault.reason.replace("\x00", ""), "messages": [fault.reason]}
        )

    def _flush(self) -> None:
        """Write out the rows and the rejections that are still held in memory."""
        self._store.flush()
        if self._repairs:
            self._repairs.flush()
        keep_rows(self._change, RejectedRow, self._rejects)
        self._rejects = []
