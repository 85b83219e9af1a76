"""Proposes the mapping (import settings) for a table of work orders, failures, stops or counts.

`proposal.feed` assigns columns to a field, and `proposal.free` lists the unassigned columns.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from app.base.messages import Message, verbatim
from app.base.tables import key_of
from app.exchange.imports._shapes import rows_of_this_kind
from app.exchange.imports.inspection import meanings
from app.exchange.imports.inspection.proposal import Entries, MappingProposal, feeding
from app.exchange.imports.inspection.schemas import ImportChoice, ImportQuestion
from app.exchange.imports.kind import (
    ASSET_NAME,
    DURATION,
    DURATION_UNIT,
    FAILED_AT,
    FALLBACK_START,
    SOURCE_KEY,
    STATUS,
)
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.recognition import roles, times
from app.exchange.imports.recognition.assets import AssetChoice, asset_choices, find_name
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.cells import read_text
from app.exchange.sheets.table import SheetTable


@dataclass(frozen=True)
class Surroundings:
    """What is known besides the table: the file's name, and the plant's existing assets."""

    file_stem: str
    asset_keys: Collection[str]
    lines: list[str]
    """Some of the plant's lines and machines, to offer where the file names no asset."""
    placement: Entries
    """Settings that put new assets under the plant's only site, or else in its time zone."""


def propose_events(
    proposal: MappingProposal, name: str, table: SheetTable, around: Surroundings
) -> None:
    """Add to `proposal` the columns and questions for a table of the kind of record `name`.

    The fields that are easiest to recognise go first, so that the rest have fewer candidates.
    """
    fields = KINDS[name].fields
    if only := rows_of_this_kind(name, proposal.columns, Mapping()):
        proposal.set({"only": only})
        proposal.columns = [column for column in proposal.columns if column.header not in only]
    _propose_times(proposal, name)
    for column in proposal.free:  # named as the API names it, it counts however many cells are bad
        if column.header in fields and column.header.endswith("_at"):
            proposal.feed(column.header, [column])
    if name == "production_counts":
        for field in ("good", "scrap", "ideal_cycle_seconds", "total", "product"):
            proposal.feed(field, [roles.find_by_words(field, fields[field], proposal.free)])
    status = work_type = None
    if name in ("interventions", "failures"):
        key = roles.find_order_number(proposal.free)
        proposal.feed(SOURCE_KEY, key if key and _tells_rows_apart(table, key) else [])
        proposal.feed(STATUS, [status := roles.find_status(proposal.free)])
    if name == "interventions":
        proposal.feed("cost", roles.find_cost(proposal.free))
        proposal.feed("type", [work_type := roles.find_type(proposal.free)])
    category = roles.find_category(proposal.free) if name == "stops" else None
    propose_asset(proposal, around, [column for column in proposal.free if column is not category])
    for field in ("cause", "technician", "work_done", "waiting_hours", "finding"):
        if field in fields:
            free = [column for column in proposal.free if column is not work_type]
            proposal.feed(field, [roles.find_by_words(field, fields[field], free)])
    descriptions = roles.find_descriptions(proposal.free)
    proposal.feed("notes", descriptions)
    if "mode" in fields:
        proposal.feed("mode", [roles.find_by_words("mode", fields["mode"], proposal.free)])
    told = [*proposal.headers_of("notes"), *proposal.headers_of("work_done")]
    told += [*proposal.headers_of("mode"), *proposal.headers_of("cause")]
    described_in = next((c for h in told for c in proposal.columns if c.header == h), None)
    if name == "interventions":
        meanings.propose_types(proposal, table, work_type, described_in, around.file_stem)
    if name == "stops":
        meanings.propose_categories(proposal, table, category, described_in)
    if status:
        meanings.propose_statuses(proposal, table, status, described_in)


def propose_asset(
    proposal: MappingProposal, around: Surroundings, free: list[ColumnProfile]
) -> None:
    """Map the asset, asking where it could be named in several ways, or is not named at all."""
    options, is_certain = asset_choices(free, around.asset_keys)
    if not options:
        proposal.ask(_question_of_one_asset(around))
        return
    choices = [_asset_choice(option, free) for option in options]
    if is_certain:
        proposal.set(choices[0].mapping)
        return
    rows = zip(*(column.texts for column in options[0].path), strict=True)
    commonest = Counter("/".join(filter(None, row))[:80] for row in rows if row[0]).most_common(5)
    question = ImportQuestion(
        id="asset",
        text=Message(
            "inspect.ask_asset",
            "What does each row refer to? Lives and dates are worked out for each of these.",
        ),
        proposed=choices[0].id,
        choices=choices,
        samples=[code for code, _ in commonest],
    )
    proposal.ask(question)


def _propose_times(proposal: MappingProposal, name: str) -> None:
    """Map the columns that say when each event began and ended."""
    timing = times.find_timing(proposal.free)
    if name == "failures":
        when = timing.failed or timing.start or timing.end
        is_finding = when and when[0].header.lower().startswith("detect")
        proposal.feed("detected_at" if is_finding else "occurred_at", when)
        return
    proposal.feed("started_at", timing.start)
    proposal.feed("ended_at", timing.end)
    proposal.feed(DURATION, [timing.duration])
    if timing.duration:
        proposal.feed(DURATION_UNIT, [times.find_duration_unit(timing.duration, proposal.free)])
    if name == "interventions":
        proposal.feed(FAILED_AT, timing.failed)
        proposal.feed(FALLBACK_START, [timing.fallback])


def _tells_rows_apart(table: SheetTable, key: list[ColumnProfile]) -> bool:
    """Tell whether no two rows that differ share a key, which would reject one of them."""
    seen: dict[int, int] = {}
    for batch in table.batches():
        for row in zip(*batch.columns, strict=True):
            if (
                cells := tuple(key_of(text) for c in key if (text := read_text(row[c.index])))
            ) and seen.setdefault(hash(cells), hash(row)) != hash(row):
                return False
    return True


def _asset_choice(option: AssetChoice, free: list[ColumnProfile]) -> ImportChoice:
    """Build the answer that offers one set of columns as the asset's code, with its settings."""
    headers = [column.header for column in option.path]
    whole = " / ".join(headers[:-1] or headers)
    example = "/".join(column.examples(1)[0] for column in option.path)
    if option.pools:
        label = Message(
            "inspect.asset_with_parts",
            "Each part in {part!r} of each {whole!r}, such as {example}. Like parts learn from"
            " each other.",
            part=headers[-1],
            whole=whole,
            example=example,
        )
    elif len(headers) > 1:
        label = Message(
            "inspect.asset_within",
            "Each {part!r} within its {whole!r}, such as {example}",
            part=headers[-1],
            whole=whole,
            example=example,
        )
    else:
        label = Message(
            "inspect.asset_whole",
            "Each {whole!r} as a whole, such as {example}",
            whole=whole,
            example=example,
        )
    named_in = find_name(option.path[0], [column for column in free if column not in option.path])
    entries = feeding("asset", option.path) | {"component_from_path": option.pools}
    entries["columns"][ASSET_NAME] = named_in and named_in.header
    return ImportChoice(id=" / ".join(headers), label=label, mapping=entries)


def _question_of_one_asset(around: Surroundings) -> ImportQuestion:
    """Ask for the one asset to which all the rows belong."""
    codes = dict.fromkeys([around.file_stem or "LINE-1", *around.lines])
    return ImportQuestion(
        id="line",
        text=Message(
            "inspect.ask_one_asset",
            "No column names a machine. Which line or machine do all the rows belong to?"
            " Give its code; a new one is created.",
        ),
        proposed=next(iter(codes)),
        choices=[
            ImportChoice(id=code, label=verbatim(code), mapping={"defaults": {"asset": code}})
            for code in codes
        ],
        sets="defaults.asset",
    )
