"""Stores an import's valid rows: each creates a record, amends one, or is a duplicate.

A source key is a row's id in the system that it comes from, such as a work order number. A
fingerprint is a hash of a record's columns. In `put`, `number` is the row's number in the file.
"""

from collections.abc import Collection
from typing import Any, Literal

from pydantic_core import to_jsonable_python
from sqlalchemy import select

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.messages import Message
from app.base.schemas import checked
from app.base.tables import Record, key_of
from app.exchange.imports._known import Known, Window
from app.exchange.imports._values import Path
from app.exchange.imports.kind import SOURCE_KEY, Kind, Logged, Named, Values
from app.exchange.imports.rehearsal.changes import keep_rows
from app.exchange.imports.tables import VOIDED_IMPORTS, ImportedAmendment, SourceKey

Outcome = Literal["created", "updated", "duplicates"]
_LONGEST_KEY = 200
_NO_BREAK_SPACES = str.maketrans("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "  ")
_ERASED = 0
"""The fingerprint that a redaction leaves on a key: its row must not bring the text back."""


def fields_of(record: Record, names: Collection[str]) -> Values:
    """Return a record's fields as JSON, in the form that an amendment takes."""
    fields: Values = to_jsonable_python({name: getattr(record, name) for name in names})
    return fields


class _Store:
    def __init__(self, change: Change, kind: Kind, import_id: int) -> None:
        self._change = change
        self._kind = kind
        self._import_id = import_id
        self.last_columns: Values = {}
        """For a logged kind, the columns of the row that was put last."""

    def prepare(self, rows: list[Values]) -> None:
        """Look up at once what these rows will need."""

    def flush(self) -> None:
        """Insert the rows that are buffered in memory."""

    def _body(self, values: Values) -> Any:
        """Validate a row as its kind's request body, with fallbacks for what it leaves out."""
        return checked(self._kind.body, self._kind.fallbacks(values) | values)

    def _amend(self, record: Record, values: Values) -> Outcome:
        """Amend a record with the row's filled fields; return "duplicates" if nothing changed.

        The old and new values are saved, so that the import can be undone.
        """
        if self._kind.amend is None:
            raise Conflict(
                Message(
                    "import.cannot_amend",
                    "{record} {id} exists with other values and cannot be amended;"
                    " void it, or take the row out",
                    record=record.record_name(),
                    id=record.id,
                )
            )
        model, rule = self._kind.amend
        names = [name for name in model.model_fields if name != "reason" and hasattr(record, name)]
        for name in values.keys() - names:
            if key_of(str(values[name])) != key_of(str(getattr(record, name))):
                raise Conflict(
                    Message("import.fixed_field", "never changes once it is stored; leave it out"),
                    field=name,
                )
        before, version = fields_of(record, names), record.version
        given = {name: values[name] for name in names if name in values}
        reason = f"import {self._import_id}"
        with self._change.attempt():
            rule(self._change, record, checked(model, given | {"reason": reason}))
        if record.version == version:
            return "duplicates"
        after = {k: new for k, new in fields_of(record, names).items() if new != before[k]}
        row = {"record_id": record.id, "before": {k: before[k] for k in after}, "after": after}
        keep_rows(self._change, ImportedAmendment, [row | {"import_id": self._import_id}])
        return "updated"


class NamedStore(_Store):
    """Stores records that have an identity, such as a code, one by one."""

    def __init__(self, change: Change, kind: Kind, import_id: int, named: Named) -> None:
        super().__init__(change, kind, import_id)
        self._named = named
        self._seen: dict[int, tuple[int, int]] = {}

    def put(self, values: Values, number: int) -> Outcome:
        """Create the row's record, or amend the one that it names."""
        body = self._body(values)
        record = self._named.find(self._change.session, body)
        others = {name: value for name, value in values.items() if name not in self._named.fields}
        content = hash(repr(others))
        if record is None:
            with self._change.attempt():
                record = self._kind.create(self._change, body)
            outcome: Outcome = "created"
        elif record.id in self._seen:
            earlier, its_content = self._seen[record.id]
            if content != its_content:
                raise _repeated(earlier, self._named.fields[-1])
            return "duplicates"
        elif all(getattr(record, name) == getattr(body, name) for name in others):
            outcome = "duplicates"
        else:
            outcome = self._amend(record, others)
        self._seen[record.id] = (number, content)
        return outcome


class LoggedStore(_Store):
    """Stores records of what happened. New rows are held back and stored together."""

    def __init__(
        self,
        change: Change,
        kind: Kind,
        import_id: int,
        logged: Logged,
        window: Window | None,
        source: str | None,
    ) -> None:
        """Load the fingerprints of the stored records in the time range `window` (None for all).

        `source` names the system that the file comes from, and is None if it has no source keys.
        """
        super().__init__(change, kind, import_id)
        self._logged = logged
        self._source = source
        self._known = Known(change.session, kind.table, logged, window, source is not None)
        self._record = kind.table.record_name()
        self._held: list[Values] = []
        self._held_keys: dict[str, tuple[int, int]] = {}  # key: place among the held, fingerprint
        self._keys: dict[str, tuple[int, int]] = {}  # key: record, fingerprint of its last row
        self._new_keys: dict[str, tuple[int, int]] = {}
        self._seen: dict[int, tuple[int, int]] = {}  # hash of a key: its row here, fingerprint

    def prepare(self, rows: list[Values]) -> None:
        """Look up which of these rows' source keys were imported before, in one query."""
        given = (row[SOURCE_KEY] for row in rows if SOURCE_KEY in row)
        keys = {key for text in given for key in (self._key(text), self._order_key(text)) if key}
        query = select(SourceKey.key, SourceKey.record_id, SourceKey.fingerprint).where(
            SourceKey.key.in_([key for key in keys if key.isprintable()]),
            SourceKey.record == self._record,
            SourceKey.import_id.not_in(VOIDED_IMPORTS),
        )
        found = self._change.session.execute(query.order_by(SourceKey.import_id)) if keys else ()
        self._keys = {key: (record_id, fingerprint) for key, record_id, fingerprint in found}

    def put(self, values: Values, number: int) -> Outcome:
        """Create the row's record, unless its source key or its values match a stored one.

        A known source key with changed values amends its record.
        """
        given = values.pop(SOURCE_KEY, None)
        body = self._body(values)
        self.last_columns = columns = self._logged.columns(self._change, body)
        if given is not None:
            return self._put_keyed(given, values, body, columns, number)
        if self._known and self._claim(body, columns):
            return "duplicates"
        self._create(body, columns)
        return "created"

    def flush(self) -> None:
        """Insert the rows held back, and record their source keys."""
        if self._held:
            ids = self._change.add_rows(self._kind.table, self._held)
            self._new_keys |= {key: (ids[at], mark) for key, (at, mark) in self._held_keys.items()}
            self._held, self._held_keys = [], {}
        if self._new_keys:
            shared = {"import_id": self._import_id, "record": self._record}
            rows = [
                shared | {"key": key, "record_id": record_id, "fingerprint": fingerprint}
                for key, (record_id, fingerprint) in self._new_keys.items()
            ]
            keep_rows(self._change, SourceKey, rows)
            self._new_keys = {}

    def _key(self, given: str) -> str:
        """Return a source key as it is stored: normalised, after the name of its source."""
        return f"{self._source}:{key_of(given).translate(_NO_BREAK_SPACES)}"

    def _order_key(self, given: str) -> str | None:
        """Return the work order's key for an `order/task` source key; None for any other key.

        An earlier import may have stored the same row under the order's number alone.
        """
        has_task = isinstance(given, Path) and len(given.parts) > 1
        return self._key(given.rpartition("/")[0]) if has_task else None

    def _claim(self, body: Any, columns: Values, fingerprint: int | None = None) -> int | None:
        """Return the id of a stored record that equals this row and no earlier one has matched.

        Failing an exact match, it tries the kind's alternative columns, and then ignores columns
        from which personal data was erased. Returns None if nothing matches.
        """
        known = self._known
        record_id = known.claim(fingerprint or known.fingerprints.of(columns))
        if record_id is None and (other := self._logged.otherwise(body)):
            record_id = known.claim(known.fingerprints.of(columns | other))
        for erased in known.erasures if record_id is None else ():
            if record_id := known.claim(known.fingerprints.of(columns | dict.fromkeys(erased))):
                break
        return record_id

    def _create(self, body: Any, columns: Values) -> int | None:
        """Buffer a new record and return None, or, if it has side effects, store it at once.

        It then returns the record's id.
        """
        if not self._logged.has_effects(body):
            if self._logged.admit:
                self._logged.admit(self._change.session, columns)
            self._held.append(columns)
            return None
        self.flush()
        with self._change.attempt():
            return self._kind.create(self._change, body).id

    def _put_keyed(
        self, given: str, values: Values, body: Any, columns: Values, number: int
    ) -> Outcome:
        """Store a row that has a source key: the same key with other values amends its record."""
        key = self._key(given)
        if len(key) > 2 * _LONGEST_KEY or not key.isprintable():
            reason = Message(
                "import.bad_key", "must be up to {most} printable characters", most=_LONGEST_KEY
            )
            raise Invalid(reason, field=SOURCE_KEY)
        fingerprint = self._known.fingerprints.of(columns)
        if earlier := self._seen.get(hash(key)):
            if earlier[1] != fingerprint:
                raise _repeated(earlier[0], SOURCE_KEY)
            return "duplicates"
        last, of_order = self._keys.get(key), self._keys.get(self._order_key(given) or "")
        outcome: Outcome = "duplicates"
        if last and last[1] not in (fingerprint, _ERASED):
            if self._logged.admit:
                self.flush()  # the amendment is checked against the rows before it too
            outcome = self._amend(self._change.session.get_one(self._kind.table, last[0]), values)
            self._new_keys[key] = (last[0], fingerprint)
        elif last is None and of_order and of_order[1] == fingerprint:
            self._new_keys[key] = of_order
        elif last is None:
            if (record_id := self._claim(body, columns, fingerprint)) is None:
                outcome, record_id = "created", self._create(body, columns)
            if record_id is None:
                self._held_keys[key] = (len(self._held) - 1, fingerprint)
            else:
                self._new_keys[key] = (record_id, fingerprint)
        self._seen[hash(key)] = (number, fingerprint)
        return outcome


def _repeated(row: int, field: str) -> Conflict:
    """Return the refusal of a row that contradicts an earlier one of the same file."""
    if field == SOURCE_KEY:
        reason = Message(
            "import.key_repeated",
            "row {row} is for the same record and says otherwise; keep one of them, or map"
            " `source_key` to columns that tell them apart, or to null",
            row=row,
        )
    else:
        reason = Message(
            "import.record_repeated",
            "row {row} is for the same record and says otherwise; keep one of them",
            row=row,
        )
    return Conflict(reason, field=field)
