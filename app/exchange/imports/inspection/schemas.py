from typing import Annotated, Any

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Code, Reply, Text
from app.exchange.imports.schemas import Mapping

Answer = Text | Annotated[dict[Text, Code], Field(max_length=1000)]


class ImportAnswers(Body):
    answers: dict[Code, Answer] = Field({}, max_length=100)
    """By a question's id: a choice's id, the text that it asks for, or {value: choice's id}."""


class ImportChoice(Reply):
    id: str
    label: MessageText
    mapping: dict[str, Any]
    """The entries of the mapping that this choice sets, for all of the question's `values`."""
    kind: str | None = None
    """The kind that it sets. After another kind or sheet, inspect again with the answer."""


class ImportValue(Reply):
    """One of a column's values, which can be given its own answer."""

    value: str
    rows: int
    examples: list[str]
    """Typical descriptions of its rows."""
    proposed: str
    """The id of the choice that the mapping holds for it."""


class ImportQuestion(Reply):
    id: str
    text: MessageText
    proposed: str | None
    """The answer that the mapping holds: a choice's id, or text. Null where each value has one."""
    choices: list[ImportChoice]
    samples: list[str] = Field(default_factory=list)
    values: list[ImportValue] = Field(default_factory=list)
    sets: str | None = None
    """Where any text is an answer: the entry of the mapping that takes it, as `defaults.asset`."""


class InspectedColumn(Reply):
    header: str
    fields: list[str]
    """What it feeds under the proposed mapping."""
    samples: list[str]


class ImportInspection(WithWarnings):
    """How Cadenza would import a file. Send `kind` and `mapping` to POST /imports as they are."""

    kind: str
    mapping: Mapping
    questions: list[ImportQuestion]
    """What the file does not settle. The mapping already holds an answer to each."""
    rows: int
    sheets: list[str]
    columns: list[InspectedColumn]
