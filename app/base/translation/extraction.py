"""Collects every text that needs a translation: messages, pages' texts and labels."""

import ast
import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from jinja2 import Environment, nodes

from app.base.schemas import Body, RecordReply, Reply
from app.base.tables import record_tables
from app.base.translation.catalogues import LABEL, LOCALE_FOLDER, Key
from app.features import feature_modules

T = TypeVar("T")

ROOT = LOCALE_FOLDER.parents[1]


@dataclass(frozen=True)
class Text:
    """One use of a text in the source. `path` is relative to the project's root."""

    context: str | None
    template: str
    plural: str | None
    path: str
    is_message: bool = False

    @property
    def key(self) -> Key:
        return self.context, self.template


@cache
def all_texts() -> list[Text]:
    """Find every use of a text, in the order of the files."""
    texts = list(_labels())
    for path in sorted((ROOT / "app").rglob("*")):
        if path.suffix in (".py", ".html", ".txt"):
            calls = _python_calls if path.suffix == ".py" else _template_calls
            place = path.relative_to(ROOT).as_posix()
            for function, arguments in calls(path.read_text(encoding="utf-8")):
                texts += _texts_of_call(function, arguments, place)
    return sorted(texts, key=lambda text: text.path)


def _python_calls(source: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield each call's function name and positional arguments, with None for what is computed.

    A constant given as `field=` is yielded as if it were a call of `field`.
    """
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: call.lineno):
        if isinstance(call.func, ast.Name):
            given = [node.value if isinstance(node, ast.Constant) else None for node in call.args]
            yield call.func.id, given
            for keyword in call.keywords:
                if keyword.arg == "field" and isinstance(keyword.value, ast.Constant):
                    yield "field", [keyword.value.value]


def _template_calls(source: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield each function call in a template: its name and its constant arguments."""
    for call in Environment(autoescape=True).parse(source).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name):
            given = [node.value if isinstance(node, nodes.Const) else None for node in call.args]
            yield call.node.name, given


def _texts_of_call(function: str, arguments: list[Any], path: str) -> list[Text]:
    """Return the translatable text in a call of `_`, `Message` or their like, if any."""
    match function, arguments:
        case "_" | "N_", [str(template)]:
            return [Text(None, template, None, path)]
        case "ngettext", [str(singular), str(plural), _]:
            return [Text(None, singular, plural, path)]
        case "pgettext", [str(context), str(template)]:
            return [Text(context, template, None, path)]
        case "label", [str(name)]:
            return [Text(LABEL, name, None, path)]
        case "field", [str(name)] if path.startswith("app/web/"):  # shown before a form's fault
            return [Text(LABEL, name.rpartition(".")[2], None, path)]
        case "Message", [str(code), str(template), *plural]:
            return [Text(code, template, plural[0] if plural else None, path, is_message=True)]
    return []


def _labels() -> Iterator[Text]:
    """Yield the names of all kinds of record, of their fields and bodies', and of all choices."""
    feature_modules("routes")
    for name, table in record_tables().items():
        yield Text(LABEL, name, None, _path_of(table))
        yield Text(LABEL, table.__tablename__, None, _path_of(table))
    for model in (*_subclasses(Body), *_subclasses(Reply)):
        if not model.__module__.startswith("app."):
            continue
        path = _path_of(model)
        for name, field in model.model_fields.items():
            names = [field.alias or name] if issubclass(model, Body | RecordReply) else []
            for found in (*names, *_choices(field.annotation)):
                yield Text(LABEL, found, None, path)


def _subclasses(base: type[T]) -> Iterator[type[T]]:
    """Yield every class that derives from `base`, at any depth."""
    for subclass in base.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _choices(annotation: Any) -> Iterator[str]:
    """Yield the identifier-like strings of every `Literal` inside an annotation."""
    for inner in get_args(annotation):
        if get_origin(annotation) is not Literal:
            yield from _choices(inner)
        elif isinstance(inner, str) and inner.isidentifier():
            yield inner


def _path_of(defined: type) -> str:
    return Path(inspect.getfile(defined)).relative_to(ROOT).as_posix()
