"""The pass over a file's rows that stores them and accounts for every one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import insert

from app.base.change import Change
from app.base.errors import Refusal
from app.base.lookup import by_code, find
from app.base.schemas import Body, Code, checked
from app.exchange.imports._bodies import Bodies, create_path
from app.exchange.imports._reader import Fault, RowReader
from app.exchange.imports._stores import LoggedStore, NamedStore
from app.exchange.imports.kind import Kind, Values
from app.exchange.imports.schemas import MOST_REJECTS_SHOWN, Mapping, Reject
from app.exchange.imports.tables import RejectedRow
from app.exchange.sheets.cells import Cell, read_text
from app.exchange.sheets.table import Batch
from app.plant.assets.rules import MAX_DEPTH
from app.plant.assets.tables import Asset

_MOST_WAITING = 50_000
_WAITING_AT_ONCE = 2000


class _AssetName(Body):
    asset: Code


@dataclass(frozen=True)
class _Waiting:
    number: int
    values: Values
    cells: list[Cell]


class Run:
    def __init__(
        self,
        change: Change,
        import_id: int,
        kind: Kind,
        mapping: Mapping,
        reader: RowReader,
        bodies: Bodies,
        store: NamedStore | LoggedStore,
    ) -> None:
        self.tally: Counter[str] = Counter()
        self.rejected: list[Reject] = []
        self._change = change
        self._import_id = import_id
        self._kind = kind
        self._mapping = mapping
        self._reader = reader
        self._bodies = bodies
        self._store = store
        self._assets: set[str | None] = {None}
        self._unknown_assets: dict[str, Refusal] = {}
        self._waiting: list[_Waiting] = []
        self._rejects: list[dict[str, Any]] = []

    def take(self, batch: Batch) -> None:
        rows = self._reader.rows(batch)
        self._store.prepare([row for row in rows if isinstance(row, dict)])
        for index, (number, row) in enumerate(zip(batch.numbers, rows, strict=True)):
            fault = row if isinstance(row, Fault) else self._put(row, number)
            if fault is None:
                continue
            cells = [column[index] for column in batch.columns]
            if isinstance(row, dict) and self._may_wait(fault):
                self._waiting.append(_Waiting(number, row, cells))
            else:
                self._reject(number, fault, cells)
        self._flush()

    def finish(self) -> None:
        """Try again the rows that waited for later ones, for as long as that helps."""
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

    def _may_wait(self, fault: Fault | Refusal) -> bool:
        waits = isinstance(fault, Refusal) and fault.field and fault.field == self._kind.may_wait
        return bool(waits) and len(self._waiting) < _MOST_WAITING

    def _put(self, row: Values, number: int) -> Refusal | None:
        try:
            if row.get("asset") in self._assets or self._finds_asset(row["asset"]):
                self.tally[self._store.put(self._bodies.settle(row), number)] += 1
                return None
            self._store.flush()  # or undoing the attempt could take earlier rows with it
            with self._change.attempt():  # a rejected row leaves no asset behind
                created = create_path(self._change, row["asset"], self._mapping.timezone)
                self.tally[self._store.put(self._bodies.settle(row), number)] += 1
            self.tally["assets_created"] += created
        except Refusal as refusal:
            return refusal.with_traceback(None)
        return None

    def _finds_asset(self, code: str) -> bool:
        """False for an asset that is to be created; one that is not to be is refused."""
        if code in self._unknown_assets:
            raise self._unknown_assets[code]
        name = checked(_AssetName, {"asset": code}).asset
        if self._mapping.create_assets and find(self._change.session, Asset, name) is None:
            return False
        try:
            by_code(self._change.session, Asset, name)
        except Refusal as refusal:
            refusal.reason += ', or set "create_assets" in the mapping'
            if len(self._unknown_assets) < _MOST_WAITING:
                self._unknown_assets[code] = refusal
            raise
        self._assets.add(code)
        return True

    def _reject(self, number: int, fault: Fault | Refusal, cells: Sequence[Cell]) -> None:
        if isinstance(fault, Refusal):
            named = f"{fault.field}: " if fault.field else ""
            fault = Fault(self._reader.header_of(fault.field), named + fault.reason)
        reject = Reject(row=number, column=_clean(fault.column), reason=_clean(fault.reason) or "")
        self.tally["rejected_count"] += 1
        if len(self.rejected) < MOST_REJECTS_SHOWN:
            self.rejected.append(reject)
        kept = [
            read_text(cell)
            if isinstance(cell, str)
            else str(cell).replace(".", self._mapping.decimal or ".")
            for cell in cells
        ]
        self._rejects.append(reject.model_dump() | {"import_id": self._import_id, "cells": kept})

    def _flush(self) -> None:
        self._store.flush()
        if self._rejects:
            self._change.session.connection().execute(insert(RejectedRow), self._rejects)
            self._rejects = []


def _clean(text: str | None) -> str | None:
    return text and text.replace("\x00", "")
