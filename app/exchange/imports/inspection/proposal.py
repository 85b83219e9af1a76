"""Collects a proposed mapping (the settings for importing a file) and the questions about it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.base.errors import Invalid
from app.base.messages import Listing, Message
from app.exchange.imports.inspection.schemas import (
    Answer,
    ImportChoice,
    ImportQuestion,
    ImportValue,
)
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.sheets.cells import read_text, spaced
from app.exchange.sheets.table import SheetTable

Entries = dict[str, Any]
"""Part of a mapping, as JSON."""

_MOST_DESCRIPTIONS = 300
_EXAMPLES = 3


@dataclass
class ValueCount:
    """One value of a column, in all its spellings, over the whole table."""

    text: str
    rows: int = 0
    descriptions: Counter[str] = field(default_factory=Counter)


class MappingProposal:
    """A mapping being built. A question takes its answer from `answers`, or else its proposal."""

    def __init__(self, answers: dict[str, Answer]) -> None:
        self.mapping: Entries = {"columns": {}}
        self.questions: list[ImportQuestion] = []
        self.warnings: list[Message] = []
        self.columns: list[ColumnProfile] = []
        self._answers = answers

    @property
    def free(self) -> list[ColumnProfile]:
        """The columns that are not empty and are not yet mapped to a field."""
        taken = {
            header
            for field_name in self.mapping["columns"]
            for header in self.headers_of(field_name)
        }
        return [column for column in self.columns if column.header not in taken and column.counts]

    def headers_of(self, field_name: str) -> list[str]:
        headers = self.mapping["columns"].get(field_name)
        return [headers] if isinstance(headers, str) else headers or []

    def set(self, entries: Entries) -> None:
        self.mapping = merged(self.mapping, entries)

    def feed(self, field_name: str, columns: Sequence[ColumnProfile | None]) -> None:
        """Map a field to these columns, if there are any and it has none yet."""
        if (found := [column for column in columns if column]) and not self.headers_of(field_name):
            self.set(feeding(field_name, found))

    def ask(self, question: ImportQuestion) -> ImportChoice | None:
        """Record a question, and apply its given or proposed answer to the mapping.

        Returns the selected choice, or None if the answer is free text.
        """
        answer = self._answers.get(question.id) or question.proposed
        choice = next((choice for choice in question.choices if choice.id == answer), None)
        if choice:
            self.set(choice.mapping)
        elif question.sets and isinstance(answer, str) and answer.strip():
            part, name = question.sets.split(".")
            self.set({part: {name: answer.strip()}})
        else:
            raise _no_such_choice(question.id, [choice.id for choice in question.choices])
        self.questions.append(question.model_copy(update={"proposed": answer}))
        return choice

    def ask_of_values(
        self,
        question_id: str,
        text: Message,
        guesses: Sequence[tuple[ValueCount, str]],
        labels: dict[str, Message],
        entries_for: Callable[[dict[str, str]], Entries],
    ) -> dict[str, str]:
        """Record a question on what each of a column's values means, and apply the answers.

        `guesses` pairs each value with the id of its proposed choice, and `labels` gives each
        choice's text by id. Returns {value: choice's id}, which `entries_for` turns into mapping
        entries.
        """
        answer = self._answers.get(question_id, {})
        given = (
            {spaced(cell): to for cell, to in answer.items()} if isinstance(answer, dict) else {}
        )
        for_all = answer if isinstance(answer, str) else None
        chosen = {
            value.text: given.get(spaced(value.text)) or for_all or guess
            for value, guess in guesses
        }
        if not set(chosen.values()) <= labels.keys():
            raise _no_such_choice(question_id, list(labels))
        self.set(entries_for(chosen))
        choices = [
            ImportChoice(id=name, label=label, mapping=entries_for(dict.fromkeys(chosen, name)))
            for name, label in labels.items()
        ]
        values = [
            ImportValue(
                value=value.text,
                rows=value.rows,
                examples=[text[:120] for text, _ in value.descriptions.most_common(_EXAMPLES)],
                proposed=chosen[value.text],
            )
            for value, _ in guesses
        ]
        self.questions.append(
            ImportQuestion(id=question_id, text=text, proposed=None, choices=choices, values=values)
        )
        return chosen


def feeding(field_name: str, columns: Sequence[ColumnProfile]) -> Entries:
    """Return the entry that maps a field to some columns."""
    headers = [column.header for column in columns]
    return {"columns": {field_name: headers if len(headers) > 1 else headers[0]}}


def merged(entries: Entries, more: Entries) -> Entries:
    """Return a deep merge of two sets of mapping entries, in which `more` wins."""
    result = dict(entries)
    for name, value in more.items():
        are_both_tables = isinstance(value, dict) and isinstance(result.get(name), dict)
        result[name] = merged(result[name], value) if are_both_tables else value
    return result


def count_values(
    table: SheetTable, column: ColumnProfile, described_in: ColumnProfile | None
) -> list[ValueCount]:
    """Count a column's values over the whole table, commonest first. A blank is "".

    Each value also gets a count of the texts that its rows have in the column `described_in`.
    """
    found: dict[str, ValueCount] = defaultdict(lambda: ValueCount(""))
    for batch in table.batches():
        cells = batch.columns[column.index]
        descriptions = batch.columns[described_in.index] if described_in else [""] * len(cells)
        for (cell, description), rows in Counter(zip(cells, descriptions, strict=True)).items():
            text = (read_text(cell) or "").replace("\x00", "")[:500]
            value = found[spaced(text)]
            value.text, value.rows = value.text or text, value.rows + rows
            if (said := read_text(description)) and len(value.descriptions) < _MOST_DESCRIPTIONS:
                value.descriptions[said] += rows
    return sorted(found.values(), key=lambda value: -value.rows)


def _no_such_choice(question_id: str, choices: list[str]) -> Invalid:
    reason = Message(
        "inspect.no_such_choice", "must be one of {choices}", choices=Listing(map(repr, choices))
    )
    return Invalid(reason, field=f"answers.{question_id}")
