"""Converts an import's mapping to and from form fields, and reads the user's answers.

A mapping says which column of a file fills which field, and how cell values are translated. The
importer asks questions where it cannot tell that from the file.
"""

from typing import Any

from app.base.schemas import checked
from app.exchange.imports.inspection.schemas import Answer
from app.exchange.imports.kind import Kind
from app.exchange.imports.mappings import json_object
from app.exchange.imports.schemas import Mapping
from app.web.forms import Form

_SETTINGS = (
    *("timezone", "create_assets", "create_under", "component_from_path", "faults_as_failures"),
    *("strict", "source", "sheet", "header_row", "encoding", "date_order", "decimal"),
    "duration_unit",
)
_CARRIED = {"delimiter", "only", "months_as_columns", "create_components"}
"""Settings that have no control of their own, and pass through the form unchanged."""

_MOST_TRANSLATIONS_SHOWN = 200


def show_mapping(form: Form, mapping: Mapping, translated: dict[str, dict[str, str]]) -> None:
    """Put the mapping in the form, with the translations that the importer found by itself."""
    columns = {
        field: [names] if isinstance(names, str) else names or []
        for field, names in mapping.columns.items()
    }
    rows = [
        {"field": field, "cell": cell, "value": value}
        for field in dict.fromkeys([*mapping.values, *translated])
        for cell, value in {
            **dict(list(translated.get(field, {}).items())[:_MOST_TRANSLATIONS_SHOWN]),
            **mapping.values.get(field, {}),
        }.items()
    ]
    defaults = {
        field: str(value) if isinstance(value, float) else value  # as a cell, not by the locale
        for field, value in mapping.defaults.items()
    }
    parts = {"columns": columns, "defaults": defaults, "values": rows}
    carried = {"carried": mapping.model_dump_json(include=_CARRIED), "name": form["name"]}
    form.replace(mapping.model_dump(include=set(_SETTINGS)) | parts | carried)


def typed_mapping(form: Form, kind: Kind) -> Mapping:
    """Read the mapping from the form. A field with no column is left out."""
    columns: dict[str, Any] = {
        field: [name for name in form.typed.get(f"columns.{field}[]", ()) if name] or None
        for field in kind.fields
    }
    defaults = {field: text for field in kind.fields if (text := form[f"defaults.{field}"].strip())}
    values: dict[str, dict[str, str]] = {}
    for row in range(form.rows("values")):
        field, cell, value = (form[f"values.{row}.{part}"] for part in ("field", "cell", "value"))
        if field and value:
            values.setdefault(field, {})[cell] = value
    sheet = form["sheet"] or None  # a name, even if it reads as a number
    carried = checked(Mapping, json_object(form["carried"], "mapping")).model_dump(include=_CARRIED)
    given = {"columns": columns, "defaults": defaults, "values": values, "sheet": sheet}
    return form.body(Mapping, **given, **carried)


def typed_answers(form: Form) -> dict[str, Answer]:
    """Read the answers by question id. One asked per cell value gives a dictionary by value."""
    answers: dict[str, Any] = {}
    for row in range(form.rows("asked")):
        question, answer = form[f"asked.{row}.id"], form[f"asked.{row}.answer"]
        if f"asked.{row}.value" not in form.typed:
            answers[question] = answer
        elif isinstance(by_value := answers.setdefault(question, {}), dict):
            by_value[form[f"asked.{row}.value"]] = answer
    return answers
