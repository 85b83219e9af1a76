"""Turns a schema into the controls of a form, and a record's values into words."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, StringConstraints
from starlette.datastructures import UploadFile

from app.base.instants import check_zone
from app.base.tables import Coded, Record, record_tables
from app.base.translation import label, translate
from app.base.translation.translator import in_sentence
from app.web import wording
from app.web.shapes import NamedValue, alternatives, constraints, is_model

Control = Literal[
    "text", "area", "number", "flag", "maybe", "choice", "choices", "day", "instant", "zone",
    "picker", "reference", "file", "lines", "group", "rows",
]  # fmt: skip

_LONGEST_LINE = 500
_MONEY_WORDS = frozenset({"cost", "price", "margin"})
_RECORD_NAMED_BY_FIELD = {"assignee": "account", "into": "asset", "to_store": "store"}


@dataclass(frozen=True)
class FormField:
    """One field of a schema, with the control that edits it."""

    name: str
    control: Control
    required: bool = False
    options: tuple[str, ...] = ()
    inner: tuple["FormField", ...] = ()
    """The fields of a group, or of each of its rows."""
    target: str = ""
    """The kind of record that a picker or a reference names."""
    variants: tuple[str, ...] = ()
    """In a group of several kinds, such as a law, those that have this field."""

    @property
    def is_nested(self) -> bool:
        return self.control in ("group", "rows")

    @property
    def is_money(self) -> bool:
        return self.control == "number" and bool(_MONEY_WORDS & set(self.name.split("_")))

    @property
    def title(self) -> str:
        """The field's label, with the plant's currency if it is money."""
        if self.is_money:
            return f"{label(self.name)} ({wording.currency_symbol()})"
        return label(self.name)


@cache
def fields_of(model: type[BaseModel], table: type[Record] | None = None) -> tuple[FormField, ...]:
    """Describe a schema's fields. `table` tells by its foreign keys what they refer to."""
    return tuple(
        replace(_field(name, info.rebuild_annotation(), table), required=info.is_required())
        for name, info in model.model_fields.items()
    )


def _field(name: str, annotation: Any, table: type[Record] | None) -> FormField:
    """Choose the form control for a schema's field from its type."""
    shapes = list(alternatives(annotation))
    shape, origin = shapes[0], get_origin(shapes[0])
    if origin is dict:
        return FormField(name, "rows", inner=fields_of(NamedValue))
    if origin in (list, tuple):
        item = _field(name, get_args(shape)[0], None)
        as_list: dict[Control, Control] = {"group": "rows", "choice": "choices"}
        return replace(item, control=as_list.get(item.control, "lines"))
    if is_model(shape):
        inner = fields_of(shape) if len(shapes) == 1 else _fields_of_union(shapes)
        return FormField(name, "group", inner=inner)
    if origin is Literal:
        options = tuple(str(option) for choices in shapes for option in get_args(choices))
        return FormField(name, "choice", options=options)
    if shape is bool:
        return FormField(name, "maybe" if type(None) in get_args(annotation) else "flag")
    target = referred_table(table, name)
    if shape is int and target:
        return FormField(name, "reference", target=target.record_name())
    if shape is str:
        return _text_field(name, annotation, target)
    if isinstance(shape, type) and issubclass(shape, UploadFile):
        return FormField(name, "file")
    plain: dict[Any, Control] = {datetime: "instant", date: "day", int: "number", float: "number"}
    return FormField(name, plain.get(shape, "text"))


def _text_field(name: str, annotation: Any, target: type[Record] | None) -> FormField:
    """Choose the control for a text field: a picker, a time zone, a text area or one line."""
    target = target or record_tables().get(_RECORD_NAMED_BY_FIELD.get(name, name))
    if target and issubclass(target, Coded):
        return FormField(name, "picker", target=target.record_name())
    if name in ("serial", "lot"):
        return FormField(name, "picker", target=name)
    for rule in constraints(annotation):
        if isinstance(rule, AfterValidator) and rule.func is check_zone:
            return FormField(name, "zone")
        if isinstance(rule, StringConstraints) and (rule.max_length or 0) > _LONGEST_LINE:
            return FormField(name, "area")
    return FormField(name, "text")


def _fields_of_union(models: list[type[BaseModel]]) -> tuple[FormField, ...]:
    """Merge the fields of a discriminated union, noting which variants have each field."""
    merged: dict[str, FormField] = {}
    for model in models:
        tags = tuple(field.options[0] for field in fields_of(model) if len(field.options) == 1)
        for field in fields_of(model):
            known = merged.get(field.name, replace(field, options=()))
            options = tuple(dict.fromkeys(known.options + field.options))
            variants = () if len(field.options) == 1 else known.variants + tags
            merged[field.name] = replace(known, options=options, variants=variants)
    return tuple(merged.values())


def referred_table(table: type[Record] | None, name: str) -> type[Record] | None:
    """Return the kind of record that the column `<name>_id` points to, if there is one."""
    column = table.__table__.columns.get(f"{name}_id") if table else None
    targets = [key.column.table for key in column.foreign_keys] if column is not None else []
    return next((found for found in record_tables().values() if found.__table__ in targets), None)


def written(field: FormField, value: Any) -> str:
    """Write a field's value in the reader's language, with a line for each item of a list."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if value is None:
        return ""
    if isinstance(value, list):
        between = ", " if field.control == "choices" else "\n"
        return between.join(written(field, item) for item in value)
    if isinstance(value, dict):
        return _group_written(field, value)
    if isinstance(value, bool):
        return wording.yes_or_no(value)
    if field.control in ("instant", "day"):  # the log and nested values hold them as text
        read = datetime.fromisoformat(value) if isinstance(value, str) else value
        return wording.when(read) if field.control == "instant" else wording.day(_day_of(read))
    if isinstance(value, int | float):
        write = wording.price if field.is_money else wording.reading
        return str(value) if field.control == "reference" else write(value)
    return label(value) if field.options else str(translate(value))


def _day_of(value: date) -> date:
    return value.date() if isinstance(value, datetime) else value


def _group_written(field: FormField, values: dict[str, Any]) -> str:
    """Write a group of fields as one line of text, leaving out the empty ones."""
    if field.inner == fields_of(NamedValue):
        plain = FormField("value", "text")
        return "\n".join(f"{name}: {written(plain, value)}" for name, value in values.items())
    texts = [(inner, written(inner, values.get(inner.name))) for inner in field.inner]
    named = [(in_sentence(inner.title), text.replace("\n", "; ")) for inner, text in texts if text]
    return " · ".join(
        [text for _title, text in named[:1]] + [": ".join(pair) for pair in named[1:]]
    )


def title_of(record: Record) -> str:
    """Name a record in a few words, by its code and name or else by what it is about."""
    names = ("code", "name", "title", "number", "serial", "lot", "filename", "asset", "component")
    found = [getattr(record, name, None) for name in names]
    words = list(dict.fromkeys(text for text in found if isinstance(text, str)))[:2]
    numbered = [] if isinstance(record, Coded) else [f"{label(record.record_name())} {record.id}"]
    return " · ".join(numbered + words)
