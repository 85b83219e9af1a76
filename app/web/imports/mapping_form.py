"""A mapping as form fields, and back."""

from typing import Any

from app.exchange.imports.kind import Kind
from app.exchange.imports.schemas import Mapping
from app.web.forms import Form

_SETTINGS = (
    *("timezone", "create_assets", "strict", "source", "sheet", "header_row", "encoding"),
    *("date_order", "decimal", "duration_unit"),
)


def show_mapping(form: Form, mapping: Mapping, translated: dict[str, dict[str, str]]) -> None:
    """Put the mapping in the form, with the translations that the importer found by itself."""
    columns = {
        field: [names] if isinstance(names, str) else names or []
        for field, names in mapping.columns.items()
    }
    rows = [
        {"field": field, "cell": cell, "value": value}
        for field in dict.fromkeys([*mapping.values, *translated])
        for cell, value in {**translated.get(field, {}), **mapping.values.get(field, {})}.items()
    ]
    parts = {"columns": columns, "defaults": mapping.defaults, "values": rows}
    form.replace(mapping.model_dump(include=set(_SETTINGS)) | parts)


def typed_mapping(form: Form, kind: Kind, saved: Mapping) -> Mapping:
    """After a preview a field with no column is left out; before one, it is looked for."""
    columns: dict[str, Any] = {}
    for field in kind.fields:
        names = [name for name in form.typed.get(f"columns.{field}[]", ()) if name]
        if names or form["previewed"]:
            columns[field] = names or None
    defaults = {field: text for field in kind.fields if (text := form[f"defaults.{field}"].strip())}
    values: dict[str, dict[str, str]] = {}
    for row in range(form.rows("values")):
        field, cell, value = (form[f"values.{row}.{part}"] for part in ("field", "cell", "value"))
        if field and value:
            values.setdefault(field, {})[cell] = value
    sheet = form["sheet"] or None  # a name, even if it reads as a number
    given = {"columns": columns, "defaults": defaults, "values": values, "sheet": sheet}
    return form.body(Mapping, **given, delimiter=saved.delimiter)
