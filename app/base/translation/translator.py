"""Writes templates, messages, numbers and dates in one language."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from numbers import Integral, Real
from string import Formatter
from typing import Any

from babel.dates import format_date
from babel.numbers import format_currency, get_decimal_symbol, get_group_symbol
from markupsafe import Markup, escape

from app.base.accounts.roles import Language
from app.base.translation.catalogues import LABEL, Key, translations
from app.reliability.messages import Listing, Message

NOTHING = "\N{EN DASH}"

_CHOICE_PARAMETERS = frozenset(
    {"category", "finding", "kind", "kinds", "law", "method", "own_role", "place", "policy"}
    | {"priority", "record", "records", "role", "state", "status", "tracking", "type"}
)
"""Parameters that hold one of the API's names, for which a reader gets the label."""


@dataclass(frozen=True)
class Translator:
    """A reader's language, with the plant's zone and its currency, such as `EUR`."""

    language: Language = "en"
    zone: tzinfo = UTC
    currency: str | None = None

    def template(self, key: Key, plural: str | None = None, count: Any = 1) -> str:
        """Return the translation of `key`, a context and an English template, to suit `count`.

        It falls back to the English catalogue's rewording, and then to the template itself.
        """
        forms = (
            translations(self.language).get(key)
            or translations("en").get(key)
            or (key[1], plural or key[1])
        )
        return forms[0] if count == 1 else forms[-1]

    def message(self, text: str) -> str:
        """Translate a `Message`. Any other text is returned as it is."""
        if not isinstance(text, Message):
            return text
        count = text.parameters["count"] if text.plural else 1
        template = self.template((text.code, text.template), text.plural, count)
        return self.fill(template, text.parameters)

    def label(self, name: str) -> str:
        """Name a field, a choice or a kind of record: `line_stopped` is "Line stopped"."""
        found = self.template((LABEL, name))
        return found if found != name else name.replace("_", " ").replace(".", " ").capitalize()

    def field(self, path: str) -> str:
        """Name the last field of a path: `shifts.0.start` is "Start"."""
        names = [name for name in path.split(".") if not name.isdigit()]
        return self.label(names[-1]) if names else path

    def fill(self, template: str, parameters: Mapping[str, Any]) -> str:
        """Put values into a template. If any of them is HTML, the rest is escaped to match."""
        parts = []
        for literal, name, spec, conversion in Formatter().parse(template):
            parts.append(literal)
            if name is not None:
                value = Formatter().get_field(name, (), parameters)[0]
                parts.append(self._parameter(name, value, spec or "", conversion == "r"))
        if any(isinstance(part, Markup) for part in parts):
            return Markup("").join(map(escape, parts))
        return "".join(parts)

    def _parameter(self, name: str, value: Any, spec: str, quoted: bool) -> str:
        """Format one parameter of a message in this language, according to its type and name."""
        if isinstance(value, Listing):
            items = (self._parameter(name, item, spec, quoted) for item in value)
            return value.separator.join(items)
        if isinstance(value, Message | Markup):
            return self.message(value)
        if isinstance(value, str):
            if name in ("field", "fields") or name.endswith(("_field", "_fields")):
                value, quoted = self.field(value), True
            elif spec == "label" or (name in _CHOICE_PARAMETERS and value.isidentifier()):
                value, quoted = in_sentence(self.label(value)), False
            return f"“{value}”" if quoted else value
        if isinstance(value, date):
            return self._date(value, spec)
        if isinstance(value, Real) and not isinstance(value, bool):
            return self._figure(value, spec)
        return NOTHING if value is None else str(value)

    def _figure(self, value: Any, spec: str) -> str:
        """Format a number in this language: as money, as a plain number or by a format spec."""
        if spec == "money":
            return self.money(value)
        if spec == "number":
            return self.number(value)
        return self.digits(value, spec or ("" if isinstance(value, Integral) else ",.12g"))

    def _date(self, value: date, spec: str) -> str:
        """Write as much of a date as its `strftime` spec shows, in the language's own manner."""
        has_day = not spec or any(code in spec for code in ("%d", "%-d", "%F"))
        if isinstance(value, datetime) and (not spec or "%H" in spec):
            return self.instant(value) if has_day else f"{self.local(value):%H:%M}"
        if has_day:
            return self.day(value)
        return self.pattern(value, "y" if spec == "%Y" else "MMM y")

    def digits(self, value: float, spec: str) -> str:
        """Format a number by a `str.format` spec, with the language's separators."""
        marks = get_decimal_symbol(self.language) + get_group_symbol(self.language)
        return format(value, spec).translate(str.maketrans(".,", marks))

    def number(self, value: float | None) -> str:
        """Write three significant digits, but never round the whole part."""
        if value is None:
            return NOTHING
        return self.digits(value, ",.0f" if 99.95 <= abs(value) < 1e12 else ".3g")

    def money(self, value: float | None) -> str:
        """Format an amount in the plant's currency, with cents only if it is below 10."""
        if value is None:
            return NOTHING
        amount = round(value, 0 if abs(value) >= 10 else 2) + 0
        if not abs(amount) < 1e12 or self.currency is None:
            return self.number(amount)
        digits = "#,##0" if amount == int(amount) else "#,##0.00"
        layout = f"¤{digits}" if self.language == "en" else f"{digits}\N{NO-BREAK SPACE}¤"
        return format_currency(amount, self.currency, layout, self.language, currency_digits=False)

    def local(self, instant: datetime) -> datetime:
        """Convert a UTC instant to the plant's zone. One in any other zone is returned as it is."""
        return instant.astimezone(self.zone) if instant.tzinfo == UTC else instant

    def pattern(self, day: date, pattern: str) -> str:
        """Write a date by a Unicode pattern, such as `EEE d MMM`."""
        local = self.local(day).date() if isinstance(day, datetime) else day
        return format_date(local, pattern, self.language)

    def day(self, day: date | None) -> str:
        return NOTHING if day is None else self.pattern(day, "d MMM y")

    def instant(self, instant: datetime | None) -> str:
        """Write a day and a time. In the hour that the clocks repeat, add the zone's name."""
        if instant is None:
            return NOTHING
        local = self.local(instant)
        first, second = local.replace(fold=0).utcoffset(), local.replace(fold=1).utcoffset()
        repeated = first is not None and second is not None and first > second
        return f"{self.day(local.date())}, {local:%H:%M}" + (f" {local:%Z}" if repeated else "")


def in_sentence(text: str) -> str:
    """Lower a label's first letter, unless the label starts with an abbreviation."""
    return text if text[:2].isupper() else text[:1].lower() + text[1:]


_ENGLISH = Translator()
_current: ContextVar[Translator] = ContextVar("translator", default=_ENGLISH)


def current() -> Translator:
    """Return the translator of the page or the e-mail that is being written."""
    return _current.get()


@contextmanager
def using(translator: Translator) -> Iterator[None]:
    """Make a translator the current one for a block."""
    token = _current.set(translator)
    try:
        yield
    finally:
        _current.reset(token)


def use(translator: Translator) -> None:
    """Replace the current translator until the end of the enclosing `using` block."""
    _current.set(translator)


def _(template: str, /, **parameters: Any) -> str:
    """Translate a template and fill it in."""
    return pgettext(None, template, **parameters)


def pgettext(context: str | None, template: str, /, **parameters: Any) -> str:
    """Translate a word that has several meanings; `context` tells the translator which."""
    return current().fill(current().template((context, template)), parameters)


def ngettext(singular: str, plural: str, count: float, /, **parameters: Any) -> str:
    """Translate the form that suits `count`, which is also a parameter."""
    template = current().template((None, singular), plural, count)
    return current().fill(template, {"count": count, **parameters})


def N_(template: str) -> str:  # noqa: N802 (gettext's own name)
    """Mark a constant for translation, to be passed to `_` when it is shown."""
    return template


def translate(text: str) -> str:
    """Translate a `Message` into the current language, and leave other text as it is."""
    return current().message(text)


def label(name: str) -> str:
    """Name a field, a choice or a kind of record in the current language."""
    return current().label(name)
