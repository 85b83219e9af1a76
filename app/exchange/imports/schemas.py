from datetime import date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from app.base.messages import Message, MessageText, WithWarnings
from app.base.schemas import (
    Amendment,
    Body,
    Code,
    Count,
    Flag,
    Label,
    Number,
    RecordReply,
    Reply,
    Text,
    Zone,
)
from app.exchange.sheets.dates import DateOrder
from app.exchange.sheets.numbers import DecimalMark, DurationUnit

MOST_REJECTS_SHOWN = 10_000
_MOST_FIELDS = 100
_Headers = Annotated[list[Label], Field(min_length=1, max_length=16)]
_Value = Text | Flag | Count | Number
_Kept = Annotated[list[_Value], Field(max_length=10_000)]
_Translations = Annotated[dict[Text, _Value], Field(max_length=10_000)]


def _one_character(delimiter: str) -> str:
    """Refuse a delimiter that is not one character, or is a quote or a line break."""
    if len(delimiter) != 1 or delimiter in '"\r\n\x00':
        raise ValueError(
            Message(
                "mapping.bad_delimiter",
                'must be one character that can part cells, such as ";" or "\\t"',
            )
        )
    return delimiter


_Delimiter = Annotated[str, Field(max_length=20), AfterValidator(_one_character)]


class Mapping(Body):
    """How to read a file. Whatever is left out is recognised from the file itself."""

    columns: dict[Code, Label | _Headers | None] = Field({}, max_length=_MOST_FIELDS)
    """Field: header. Several headers make a path for `asset`, a date and a time for an instant,
    a sum for a number and lines for text. Null leaves the field out."""
    values: dict[Code, _Translations] = Field({}, max_length=_MOST_FIELDS)
    """Field: {cell: value}."""
    defaults: dict[Code, _Value] = Field({}, max_length=_MOST_FIELDS)
    """For a field that is absent or blank, or whose cell its `values` table does not translate
    and that is not recognised either."""
    only: Annotated[dict[Label, _Kept], Field(max_length=_MOST_FIELDS)] | None = None
    """Header: the cells whose rows are imported, with "" for a blank. Other rows are skipped."""
    timezone: Zone | None = None
    """Of instants without an offset, and of assets that are created. Otherwise the asset's."""
    create_assets: Flag = False
    create_under: Code | None = None
    """The site or area in which to put the machines and lines that are created."""
    component_from_path: Flag = False
    """A position that is created holds the component that its path's last column names."""
    create_components: Flag | None = None
    """By default as `create_assets` for months as columns and for stocking rules, else false."""
    faults_as_failures: Flag = False
    """For stops: each of category `machine` is also stored as a repair, and so as a failure."""
    months_as_columns: Flag | None = None
    """For stock movements: each month's column gives the quantity issued in it."""
    strict: Flag = False
    """One bad row stores none."""
    source: Code | None = None
    """The system that the file comes from, where two may use the same `source_key`."""
    sheet: Label | Count | None = None
    """A name, or a number from 1."""
    header_row: Annotated[int, Field(strict=True, ge=1, le=1000)] | None = None
    encoding: Code | None = None
    delimiter: _Delimiter | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    duration_unit: DurationUnit | None = None


class SavedMappingIn(Body):
    name: Code
    kind: Code = "interventions"
    mapping: Mapping


class SavedMappingAmendment(Amendment):
    mapping: Mapping


class SavedMappingOut(SavedMappingIn, RecordReply):
    pass


class Reject(Reply):
    row: int
    """As a spreadsheet numbers it, titles and header included."""
    column: str | None
    """Null where no single column is at fault."""
    reason: MessageText


class FarOffDate(Reply):
    day: date
    rows: int
    first_row: int


class Defaulted(Reply):
    """The rows in which a field took its default."""

    field: str
    value: Any
    rows: int
    cells: dict[str, int]
    """The commonest cells that it took, with their rows; "" stands for a blank."""


class ImportSummary(Reply):
    """What was understood, over the rows that were not rejected."""

    first_day: date | None
    last_day: date | None
    assets: int
    failures: int
    """Rows that tell of one: repairs, failures, and faults that are taken as failures."""
    downtime_hours: float
    """The sum of the rows' own times, in which overlaps count twice."""
    cost: float
    types: dict[str, int]
    """Rows by type of work, or by category of stop."""
    assumed_repairs: list[str]
    """The file's order types that were taken for repairs without a `values` table saying so."""
    defaulted: list[Defaulted]


class _Tally(Reply):
    kind: str
    rows: int
    """Always the sum of `created`, `updated`, `duplicates` and `rejected_count`."""
    created: int
    updated: int
    duplicates: int
    rejected_count: int
    assets_created: int
    mapping: Mapping
    """As given, with all that was recognised. It can be edited, sent again or saved."""


class ImportReport(_Tally, WithWarnings):
    """What an import did, or in a dry run would do."""

    dry_run: bool
    rejected: list[Reject]
    """The first 10,000; the import's rejects hold them all."""
    skipped_rows: list[int]
    """Totals, repeated headers and the rows of `filtered_rows` and `merged_rows`, all of which are
    no part of `rows`. The first 1000."""
    filtered_rows: int
    """How many rows `only` left out."""
    merged_rows: int
    """How many rows of scrap were added to the count of the run in which they fall."""
    components_created: int
    summary: ImportSummary
    headers: list[str]
    ignored_columns: list[str]
    sheets: list[str]
    sample: list[dict[str, Any]]
    """The first rows, as they were read."""
    translated: dict[str, dict[str, str]]
    """Field: {cell: value}, for the values that were recognised without a `values` table."""
    far_off_dates: list[FarOffDate]


class ImportOut(_Tally, RecordReply):
    """An import is voided when it is undone."""

    file_name: str | None
    imported_at: datetime
    imported_by: str


class ImportResult(ImportReport, ImportOut):
    pass


class Undoing(Body):
    reason: Label = "imported by mistake"


class Undone(ImportOut, WithWarnings):
    voided: int
    restored: int
    """Records that it had amended, and that now read as before."""


class ImportField(Reply):
    name: str
    type: str
    required: bool
    choices: list[str]


class ImportKind(Reply):
    kind: str
    fields: list[ImportField]
