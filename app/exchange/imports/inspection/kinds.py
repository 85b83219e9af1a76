"""Guesses which kind of record a table holds, and scores a workbook's sheets for import."""

import math

from app.base.messages import Message
from app.exchange.imports._columns import choose_columns, missing_fields
from app.exchange.imports._layout import has_months_as_columns
from app.exchange.imports.inspection.schemas import ImportChoice, ImportQuestion
from app.exchange.imports.kind import Kind
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.recognition import roles, times
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.recognition.values import choice_of
from app.exchange.imports.recognition.words import meanings_of
from app.exchange.imports.schemas import Mapping

EVENT_KINDS = ("interventions", "failures", "stops", "production_counts")

_LABELS = {
    "interventions": Message("inspect.kind_work", "Work that was done, such as repairs"),
    "failures": Message("inspect.kind_failures", "Failures, whose repairs are in another file"),
    "stops": Message("inspect.kind_stops", "Stops of a line or a machine"),
    "production_counts": Message("inspect.kind_counts", "Counts of what was produced"),
}
_EXPORTED = {"id", "version", "voided_at", "void_reason"}


def likely_kinds(columns: list[ColumnProfile], title: str) -> list[str]:
    """List the kinds that a table could hold, likeliest first; only one where it is plain.

    `title` is the name of the file and of the sheet.
    """
    if named := _named_as_the_api(columns):
        return [named]
    if has_months_as_columns([column.header for column in columns]):
        return ["stock_movements"]
    filled = [column for column in columns if column.counts] or columns
    if not times.event_dates(filled) and not any(column.says("start") for column in columns):
        return [_likeliest_list(columns)]
    return _kinds_of_event(filled, meanings_of(title))


def kind_question(kinds: list[str], proposed: str) -> ImportQuestion:
    """Ask which of some kinds of event a table holds."""
    choices = [ImportChoice(id=kind, label=_LABELS[kind], mapping={}, kind=kind) for kind in kinds]
    text = Message("inspect.ask_kind", "What does this file hold?")
    return ImportQuestion(id="kind", text=text, proposed=proposed, choices=choices)


def sheet_merit(columns: list[ColumnProfile], rows: int, sheet: str, kind: str | None) -> float:
    """Score a sheet as the one to import: a long table of dated events is the likeliest.

    A sheet that may hold `kind`, the kind of record that the user asked for, gets a large bonus.
    """
    if not rows or len(columns) < 2:
        return 0.0
    found = likely_kinds(columns, sheet)
    timing = times.find_timing(columns)
    merit = 1 + 2 * math.log10(rows) + 3 * bool(timing.start or timing.end)
    merit += 1.5 * (found[0] in EVENT_KINDS[:3]) + any(column.says("machine") for column in columns)
    merit += any(not column.is_number for column in timing.end)
    return merit + 10 * (kind in found)


def _named_as_the_api(columns: list[ColumnProfile]) -> str | None:
    """Return the kind whose field names make up most of the headers, or None.

    A kind in `EVENT_KINDS` is returned only for one of Cadenza's own exports.
    """
    headers = {column.header.lower() for column in columns}
    is_export = headers >= _EXPORTED
    headers -= _EXPORTED

    def fit(kind: Kind) -> float:
        """Score a kind by the share of headers that are its fields; 0 without a required one."""
        given = {name: [0] for name in headers & kind.fields.keys()}
        if missing_fields(kind, Mapping(), given):
            return 0.0
        return len(given) / max(len(headers), 1) + len(given) / len(kind.fields) / 100

    name = max(KINDS, key=lambda name: fit(KINDS[name]))
    is_plain = fit(KINDS[name]) >= (0.5 if is_export else 0.8)
    return name if is_plain and (is_export or name not in EVENT_KINDS) else None


def _likeliest_list(columns: list[ColumnProfile]) -> str:
    """Return the kind that can use most of an undated table's columns, or else `interventions`."""

    def merit(name: str) -> float:
        """Score a kind by the columns that it can use, less a penalty for missing fields."""
        kind = KINDS[name]
        found = choose_columns(kind, Mapping(), columns)
        fed = {index for indexes in found.values() for index in indexes}
        for field, about in kind.fields.items():
            free = [column for column in columns if column.index not in fed]
            if field not in found and (column := roles.find_by_words(field, about, free)):
                found[field] = [column.index]
                fed.add(column.index)
        code = columns[found["code"][0]] if "code" in found else None
        about_what = ("machine", "location") if name == "assets" else ("item", "part")
        needed = sum(about.required for about in kind.fields.values())
        score = len(fed) + needed / 2 + bool(code and code.says(*about_what))
        return score - 10 * len(missing_fields(kind, Mapping(defaults={"kind": "machine"}), found))

    name = max((name for name in KINDS if name not in EVENT_KINDS), key=merit)
    return name if merit(name) > 2 else "interventions"


def _kinds_of_event(columns: list[ColumnProfile], title: frozenset[str]) -> list[str]:
    """List the kinds that a dated table could hold, likeliest first.

    `title` holds the meanings of the words in the file's and the sheet's name.
    """

    def has_figure(*meanings: str) -> bool:
        """Tell whether a column of numbers has a header with one of these meanings."""
        return any(column.is_number and column.says(*meanings) for column in columns)

    def said(*meanings: str) -> bool:
        """Tell whether the title or any header has one of these meanings."""
        return not title.isdisjoint(meanings) or any(column.says(*meanings) for column in columns)

    timing, work_type = times.find_timing(columns), roles.find_type(columns)
    is_typed = work_type is not None and (
        work_type.is_flag or any(choice_of(text, roles.WORK_TYPES) for text in work_type.counts)
    )
    is_order = bool(roles.find_order_number(columns) or roles.find_cost(columns))
    has_span = bool(timing.duration or (timing.start and timing.end))
    if roles.find_mixed_log(columns):
        return ["production_counts", "stops"] if has_figure("good", "produced") else ["stops"]
    if has_figure("good", "scrap", "produced") and not (is_typed or said("cause")):
        return ["production_counts"]
    if (
        has_figure("quantity")
        and said("item", "part", "store")
        and not is_typed
        and (said("item", "store") or not said("machine", "location"))
    ):
        return ["stock_movements"]
    if (has_figure("meter") or (has_figure("running") and len(columns) <= 4)) and not (
        work_type or is_order or said("failure", "cause", "description", "part", "stop")
    ):
        return ["readings"]
    if is_order:
        return ["interventions"]
    dating = [*timing.start, *timing.end, *filter(None, [roles.find_category(columns)])]
    is_of_stops = "stop" in title or any(column.says("stop") for column in dating)
    if has_span and (is_of_stops or _has_production_losses(columns)):
        return ["stops"]
    if is_typed:
        return ["interventions"]
    if has_span:
        is_work = said("failure", "corrective", "maintenance", "person", "action") or work_type
        return ["interventions", "stops"] if is_work else ["stops", "interventions"]
    if said("failure") and not (work_type or said("corrective", "action", "person", "replace")):
        return ["failures", "interventions"]
    return ["interventions"]


def _has_production_losses(columns: list[ColumnProfile]) -> bool:
    """Tell whether the rows include changeovers, or waits for material or people."""
    category = roles.find_category(columns)
    losses = ("setup", "material", "people")
    share = category and category.share(
        lambda text: choice_of(text, roles.STOP_CATEGORIES) in losses
    )
    return (share or 0) > 0.1
