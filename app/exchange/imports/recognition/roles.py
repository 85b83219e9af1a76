"""Guesses which columns hold a work order's number, type, status, cost, texts or other fields.

`free` lists the columns not yet assigned to a field. A header's "meanings" are tags for its words,
such as "cost" or "machine", and `column.says(...)` tells whether it has any of those given.
"""

from typing import get_args

from app.exchange.imports.kind import Field
from app.exchange.imports.recognition.profiles import ColumnProfile, best_column
from app.exchange.imports.recognition.values import choice_of, log_entry_of, status_of
from app.exchange.imports.recognition.words import UNKNOWN, meanings_of
from app.exchange.sheets.numbers import unit_in
from app.history.interventions.schemas import InterventionType
from app.history.stops.schemas import StopCategory

WORK_TYPES: tuple[str, ...] = get_args(InterventionType)
STOP_CATEGORIES: tuple[str, ...] = get_args(StopCategory)
_MOST_TYPES = 60
_LONGEST_LABEL = 500
_OF_THINGS = (
    "machine",
    "part",
    "location",
    "place",
    "item",
    "cost",
    "priority",
    "person",
    "centre",
)

_SAID = {
    "code": "task machine location item part id",
    "title": "description name",
    "last_done_at": "changed",
    "name": "name description",
    "asset": "machine location line",
    "component": "item part",
    "component_name": "name description",
    "parent": "parent",
    "kind": "type",
    "action": "type",
    "quantity": "quantity",
    "unit_cost": "price cost",
    "lead_time_days": "lead",
    "store": "store",
    "serial": "serial",
    "lot": "lot",
    "hours": "meter running hours value",
    "value": "meter value",
    "in_service_since": "installed",
    "good": "good",
    "scrap": "scrap",
    "total": "produced total quantity",
    "product": "product",
    "ideal_cycle_seconds": "cycle",
    "cause": "cause",
    "mode": "mode failure",
    "technician": "person",
    "work_done": "action",
    "finding": "result",
    "waiting_hours": "waiting",
}
"""Field: the meanings that point to it, the strongest first."""

_NOT_SAID = {
    "code": "name description parent type maker serial order",
    "component": "name description type quantity maker",
    "name": "parent type maker",
    "component_name": "type maker store",
    "total": "good scrap planned due rate time hours cost",
    "unit_cost": "total",
    "mode": "notes description status priority",
    "technician": "reported changed notification user notes description",
    "cause": "waiting",
    "work_done": "type status",
}
"""Field: the meanings that rule a column out."""


def fits(field: Field, column: ColumnProfile) -> bool:
    """Tell whether a column's cells can be values of a field."""
    if not column.counts:
        return False
    match field.type:
        case "instant":
            return column.could_be_date
        case "number" | "whole":
            return column.is_number
        case "hours":
            return column.is_number or column.is_duration
        case "flag":
            return column.is_flag
        case "choice":
            return column.share(lambda text: choice_of(text, field.choices)) >= 0.9
        case "json":
            return column.share(lambda text: text.startswith(("[", "{"))) >= 0.9
    return not column.is_date


def find_by_words(name: str, field: Field, free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column whose header means what a field's name does, and whose cells fit it."""
    if name.startswith("every."):
        unit = name.removeprefix("every.").removeprefix("operating_")
        intervals = (column for column in free if column.says("interval") and column.is_number)
        return next((column for column in intervals if unit_in(column.header) == unit), None)
    said, own = _SAID.get(name, "").split(), meanings_of(name)
    scores = {}
    for column in free:
        ranks = [rank for rank, meaning in enumerate(said) if column.says(meaning)]
        is_namesake = column.meanings == own and len(own) > 1 and UNKNOWN not in own
        if (ranks or is_namesake) and not column.says(*_NOT_SAID.get(name, "").split()):
            is_label = name in ("cause", "mode", "technician", "work_done", "name")
            if fits(field, column) and (not is_label or _is_label(column, name)):
                scores[column] = 20 - min(ranks, default=0) - len(column.meanings - {"id"}) / 4
    return best_column(scores)


def find_order_number(free: list[ColumnProfile]) -> list[ColumnProfile]:
    """Return the columns that identify a work order: any site, the number, and any task number.

    The list is empty if no column holds an order number.
    """
    scores = {
        column: column.fill
        + column.distinct / len(column.texts)
        + 0.1 * column.says("notification")
        for column in free
        if column.says("order", "notification")
        and column.meanings <= {"order", "notification", "notes", "id", "maintenance"}
        and (column.mean_words < 1.5 or column.is_number)
        and column.share(lambda text: any(map(str.isdigit, text))) > 0.9
    }
    order = best_column(scores)
    if order is None:
        return []
    sites = [column for column in free if column.meanings == {"site", "id"}]
    return [*sites[:1], order, *find_task_number(free)]


def find_task_number(free: list[ColumnProfile]) -> list[ColumnProfile]:
    """Find the column that numbers the tasks within each order, if there is one."""
    numbered = (column for column in free if column.says("task") and column.is_whole)
    return [column for column in numbered if column.meanings <= {"task", "running", "id"}][:1]


def find_type(free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that tells repairs from other work, by name or as a yes or no."""
    scores = {}
    for column in free:
        if type_if_yes(column):
            scores[column] = 2.5
        elif 0 < column.distinct <= _MOST_TYPES and (column.is_text or column.is_whole):
            known = column.share(lambda text: choice_of(text, WORK_TYPES))
            is_of_work = column.says("order", "notification", "maintenance", "task")
            is_type = column.says("type") and not column.says(*_OF_THINGS, "failure", "stop")
            if column.says("description", "notes", "cause", "failure", "status", "action"):
                known *= 0.4 if is_type or column.says("action") else 0.0
            if column.mean_words <= 4:
                score = 2.4 * known + is_type * (
                    1.3 + 1.3 * is_of_work + 0.2 * column.says("order")
                )
                scores[column] = score * column.fill
    return best_column(scores, 1.2)


def type_if_yes(column: ColumnProfile) -> str | None:
    """Return the type of work that a yes stands for, in a column such as "Breakdown"."""
    if not column.is_flag:
        return None
    if column.says("corrective", "failure"):
        return "corrective"
    is_pm = column.meanings == {"maintenance"} and "pm" in column.header.lower()
    return "preventive" if column.says("preventive", "planned") or is_pm else None


def find_category(free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that sorts stops into kinds, or else the one that gives their causes."""
    scores = {}
    for column in free:
        if column.is_text and not column.says(*_OF_THINGS, "notes"):
            known = column.share(lambda text: choice_of(text, STOP_CATEGORIES))
            named = 2 * column.says("type") + 1.5 * column.says("cause", "failure")
            has_faults = column.share(lambda text: choice_of(text, STOP_CATEGORIES) == "machine")
            named += column.says("stop") + 2 * (has_faults > 0)
            if column.distinct <= _MOST_TYPES or column.repeats:
                scores[column] = (named + 2 * known) * column.fill
    return best_column(scores, 0.9)


def find_status(free: list[ColumnProfile], *, named_only: bool = False) -> ColumnProfile | None:
    """Find the column that says whether each order was carried out."""
    scores = {}
    for column in free:
        if column.is_text and not column.says("machine", "part", "description", "notes"):
            known = column.share(lambda text: not text[-1].isdigit() and status_of(text))
            if column.says("status"):
                if known >= 0.5 or (not named_only and not column.says("user") and known > 0):
                    scores[column] = 1 + known - 0.5 * column.says("user")
            elif (
                not named_only
                and column.distinct <= 12
                and column.meanings <= {UNKNOWN, "task"}
                and known >= 0.9
                and column.share(lambda text: status_of(text) == "done") > 0.3
            ):
                scores[column] = known
    return best_column(scores)


def find_cost(free: list[ColumnProfile]) -> list[ColumnProfile]:
    """Find the total cost, or else the partial costs that add up to it."""
    unwanted = ("planned", "centre", "id", "type", "unit", "rate", "hours", "quantity", "stop")
    costs = [
        column
        for column in free
        if column.is_number
        and (column.says("cost") or column.is_money or column.meanings == {"value", "total"})
        and not column.says(*unwanted)
    ]
    partial = [cost for cost in costs if cost.says("labour", "part", "item")]
    whole = best_column(
        {
            cost: 1 + 2 * cost.says("total") + cost.says("actual") - 0.5 * cost.says(UNKNOWN)
            for cost in costs
            if cost not in partial and (cost.says("total") or not (partial and cost.says(UNKNOWN)))
        }
    )
    return [whole] if whole else costs[:16]


def find_descriptions(free: list[ColumnProfile]) -> list[ColumnProfile]:
    """Find what was written about each row: its fullest description, then its notes."""
    texts = [column for column in free if column.is_text and not column.says(*_OF_THINGS)]
    described = {
        column: column.distinct * (1.2 if column.says("order", "notification") else 1)
        for column in texts
        if column.says("description")
        or (
            column.meanings <= {UNKNOWN, "failure", "maintenance", "task"} and column.mean_words > 3
        )
    }
    notes = [column for column in texts if column.says("notes")]
    return list(dict.fromkeys(filter(None, (best_column(described), *notes[:1]))))


def find_mixed_log(columns: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that labels the rows of a log in which runs and stops alternate."""
    for column in columns:
        if column.is_text and column.distinct <= 12 and column.fill > 0.95:
            entries = set(map(log_entry_of, column.counts))
            if {"run", "stop"} <= entries and not column.says("cause", "notes", "description"):
                is_category = column.says("type") and column.says("stop")
                return None if is_category else column
    return None


def _is_label(column: ColumnProfile, name: str) -> bool:
    """Tell whether a column's values could fill the text field `name`."""
    is_short = name == "work_done" or max(map(len, column.counts)) <= _LONGEST_LABEL
    return is_short and (column.is_text or (column.is_whole and column.says("id", "person")))
