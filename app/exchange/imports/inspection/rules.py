"""Inspects a file, and proposes its kind of record, sheet and mapping (import settings).

Nothing is stored. A column "feeds" the field that is read from it, and is "free" if it feeds none.
"""

from pathlib import PurePosixPath
from typing import IO

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.messages import Listing, Message
from app.base.schemas import checked
from app.exchange.imports import _columns
from app.exchange.imports._layout import has_months_as_columns
from app.exchange.imports._reader import RowReader
from app.exchange.imports._shapes import month_columns
from app.exchange.imports.inspection import events, formats, kinds
from app.exchange.imports.inspection.opening import open_table
from app.exchange.imports.inspection.proposal import MappingProposal, feeding
from app.exchange.imports.inspection.schemas import (
    Answer,
    ImportChoice,
    ImportInspection,
    ImportQuestion,
    InspectedColumn,
)
from app.exchange.imports.kind import FAILED_AT, FALLBACK_START, SOURCE_KEY, Kind
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.recognition import roles, times
from app.exchange.imports.recognition.profiles import ColumnProfile, profile
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.formats import Undecided
from app.exchange.sheets.limits import NoTable, PastLimit
from app.exchange.sheets.table import SheetTable
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of

_MOST_OFFERED = 8
_PROSE_WORDS = 4


def surroundings(session: Session, file_name: str | None) -> events.Surroundings:
    """Gather what helps to read a file: its name, and the codes that the plant already has."""
    live = Asset.voided_at.is_(None)
    tops = select(Asset.code).where(live, Asset.kind.in_(("line", "machine")))
    name = "".join(filter(str.isprintable, file_name or "")).replace("\\", "/")
    sites = session.scalars(select(Asset.code).where(live, Asset.kind == "site").limit(2)).all()
    zone = zone_of(session, None).key
    placement = {"timezone": zone} if zone != "UTC" else {}
    return events.Surroundings(
        placement={"create_under": sites[0]} if len(sites) == 1 else placement,
        file_stem=PurePosixPath(name).stem.strip()[:100],
        asset_keys=set(session.scalars(select(Asset.code_key).where(live))),
        lines=list(session.scalars(tops.order_by(Asset.kind, Asset.id).limit(_MOST_OFFERED))),
    )


def inspect_file(
    file: IO[bytes],
    around: events.Surroundings,
    kind: str | None = None,
    answers: dict[str, Answer] | None = None,
) -> ImportInspection:
    """Propose a kind and a mapping, with a question for each thing that the file leaves open.

    The mapping holds the given `answers`, and the proposed answer to every other question. Only a
    file that holds no table is refused.
    """
    proposal, name = MappingProposal(answers or {}), kind and kind_name(kind)
    try:
        table = open_table(file, proposal, name)
    except PastLimit as refusal:
        why = Message(
            "inspect.past_limit",
            "The file cannot be imported as it is: {reason}",
            reason=refusal.reason,
        )
        nothing = {"questions": [], "rows": 0, "sheets": [], "columns": [], "warnings": [why]}
        return ImportInspection(kind=name or "interventions", mapping=Mapping(), **nothing)
    with table:
        return _inspect_table(table, proposal, around, name)


def _inspect_table(
    table: SheetTable, proposal: MappingProposal, around: events.Surroundings, name: str | None
) -> ImportInspection:
    """Choose the kind, map the columns, and ask what remains."""
    proposal.columns = columns = profile(table)
    _refuse_prose(columns)
    if name is None:
        name, *others = kinds.likely_kinds(columns, f"{around.file_stem} {table.sheet or ''}")
        if others and (choice := proposal.ask(kinds.kind_question([name, *others], name))):
            name = choice.id
    kind = KINDS[name]
    proposal.set({"create_assets": "asset" in kind.fields or kind.describes_components})
    proposal.set(around.placement if "asset" in kind.fields else {})
    if _columns.is_own_export(table.headers):
        proposal.set({"create_assets": name in kinds.EVENT_KINDS})
        _take_usual_headers(proposal, kind)
    elif name in kinds.EVENT_KINDS:
        events.propose_events(proposal, name, table, around)
        _take_usual_headers(proposal, kind, leaving=("asset", "type", "category", "notes"))
    else:
        _propose_list(proposal, name, table, around)
    proposal.columns = columns
    _ask_for_missing(proposal, kind)
    mapping = _settled(proposal, kind, table)
    return ImportInspection(
        kind=name,
        mapping=mapping,
        questions=proposal.questions,
        rows=table.rows,
        sheets=table.sheets,
        columns=[
            InspectedColumn(
                header=column.header,
                fields=[
                    field for field in kind.fields if column.header in proposal.headers_of(field)
                ],
                samples=column.examples(3),
            )
            for column in columns
        ],
        warnings=[*proposal.warnings, *_table_warnings(table, columns)],
    )


def _refuse_prose(columns: list[ColumnProfile]) -> None:
    """Refuse a text whose lines are sentences, and not rows."""
    filled = [column for column in columns if column.counts]
    if len(filled) <= 1 and len(columns) <= 2:
        words = filled[0].mean_words if filled else len(columns[0].header.split())
        if words >= _PROSE_WORDS:
            raise NoTable(Message("sheet.is_prose", "this is text, not a table"))


def _take_usual_headers(
    proposal: MappingProposal, kind: Kind, leaving: tuple[str, ...] = ()
) -> None:
    """Map the free columns that bear a field's usual name, if their cells fit it.

    If `leaving` is given, its fields, the source key and fields of time are mapped only from a
    header that is exactly the field's name.
    """
    is_export = _columns.is_own_export([column.header for column in proposal.columns])
    by_index = {column.index: column for column in proposal.columns}
    everything = [
        by_index.get(at) or ColumnProfile(at, "", ()) for at in range(max(by_index, default=-1) + 1)
    ]
    for field, indexes in _columns.choose_columns(kind, Mapping(), everything).items():
        found, about = [everything[index] for index in indexes], kind.fields[field]
        is_doubtful = leaving and (
            field in (*leaving, SOURCE_KEY) or about.type in ("instant", "hours")
        )
        is_exact = found[0].header.lower() == field
        if is_export or (
            (is_exact or not is_doubtful)
            and field not in proposal.mapping.get("defaults", {})
            and all(column in proposal.free for column in found)
            and roles.fits(about, found[0])
        ):
            proposal.feed(field, found)


def _propose_list(
    proposal: MappingProposal, name: str, table: SheetTable, around: events.Surroundings
) -> None:
    """Map a table whose kind is not in `EVENT_KINDS`, by known headers and then by their words."""
    kind = KINDS[name]
    has_months = name == "stock_movements" and has_months_as_columns(table.headers)
    if kind.describes_components:
        proposal.set({"create_components": True, "months_as_columns": has_months or None})
    months = month_columns(table.headers) if kind.describes_components else {}
    proposal.columns = [column for column in proposal.columns if column.index not in months]
    if name in ("readings", "counter_readings"):
        proposal.feed("read_at", times.find_timing(proposal.free).start)
        proposal.feed(
            "counter",
            [c for c in proposal.free if c.is_text and c.says("meter")][:1]
            * ("counter" in kind.fields),
        )
        events.propose_asset(proposal, around, [c for c in proposal.free if not c.says("value")])
    if proposal.columns:
        _take_usual_headers(proposal, kind)
    for field, about in sorted(kind.fields.items(), key=lambda item: not item[1].required):
        if about.type == "instant" and field in ("moved_at", "started_at") and not has_months:
            proposal.feed(field, times.find_timing(proposal.free).start)
        elif field not in (FAILED_AT, FALLBACK_START) and not proposal.headers_of(field):
            proposal.feed(field, [roles.find_by_words(field, about, proposal.free)])
    if has_months:
        proposal.feed("component", proposal.free[:1])
    elif name == "stock_movements" and not proposal.headers_of("action"):
        proposal.set({"defaults": {"action": "issue", "historic": True}})
        proposal.warnings.append(
            Message(
                "inspect.taken_as_issues",
                "No column tells receipts from issues, so every row is taken as a past issue.",
            )
        )
    elif name == "assets" and not proposal.headers_of("kind"):
        proposal.set({"defaults": {"kind": "machine"}})


def _ask_for_missing(proposal: MappingProposal, kind: Kind) -> None:
    """Offer the columns that could feed each required field which has none."""
    if proposal.mapping.get("months_as_columns"):
        return
    fed = {field: [0] for field in proposal.mapping["columns"] if proposal.headers_of(field)}
    given = Mapping.model_construct(defaults=proposal.mapping.get("defaults", {}))
    for field in _columns.missing_fields(kind, given, fed):
        fitting = [column for column in proposal.free if roles.fits(kind.fields[field], column)]
        choices = [
            ImportChoice(
                id=column.header,
                label=Message(
                    "inspect.column",
                    "{header}, such as {examples}",
                    header=column.header,
                    examples=Listing(column.examples(3)),
                ),
                mapping=feeding(field, [column]),
            )
            for column in fitting[:_MOST_OFFERED]
        ]
        if choices:
            text = Message("inspect.ask_column", "Which column holds the {field}?", field=field)
            proposal.ask(
                ImportQuestion(id=field, text=text, proposed=choices[0].id, choices=choices)
            )
        else:
            proposal.warnings.append(
                Message(
                    "inspect.nothing_fits",
                    "No column seems to hold the {field}, without which no row can be imported.",
                    field=field,
                )
            )


def _settled(proposal: MappingProposal, kind: Kind, table: SheetTable) -> Mapping:
    """Return the final mapping, after adding a question for each format that is still ambiguous.

    A field that the import would map by itself, but that the proposal leaves out, is set to null.
    """
    proposal.mapping["values"] = {
        field: cells for field, cells in proposal.mapping.get("values", {}).items() if cells
    }
    while True:
        mapping = checked(Mapping, proposal.mapping)
        columns = _columns.choose_columns(kind, mapping, proposal.columns)
        unwanted = [field for field in columns if not proposal.headers_of(field)]
        if unwanted:
            proposal.set({"columns": dict.fromkeys(unwanted)})
            continue
        try:
            RowReader(kind, mapping, table, columns)
        except Undecided as undecided:
            column = proposal.columns[table.headers.index(undecided.header)]
            proposal.ask(formats.format_question(undecided.field or "", column, table.delimiter))
            continue
        except Invalid as refusal:
            proposal.warnings.append(refusal.reason)
        return mapping


def _table_warnings(table: SheetTable, columns: list[ColumnProfile]) -> list[Message]:
    """Warn of a table with no rows, or whose first row is data and not a header."""
    if not table.rows:
        return [Message("import.no_rows", "The file has no rows below its header.")]
    if any(
        column.is_date and ColumnProfile(0, "date", [column.header]).is_date for column in columns
    ):
        reason = Message(
            "inspect.no_header",
            "The first row looks like data, and would be lost. Add a row of headers above it.",
        )
        return [reason]
    return []
