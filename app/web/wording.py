"""How figures, instants and reasons are written on a page. A missing figure is a dash.

`current()` is the translator of this request, with its reader's language, zone and currency.
"""

from datetime import date, datetime, timedelta, tzinfo

from babel.numbers import get_currency_symbol
from markupsafe import Markup

from app.base.instants import now
from app.base.translation import _, current, ngettext, translate
from app.base.translation.translator import NOTHING


def number(value: float | None) -> str:
    """Write three significant digits, but never round the whole part."""
    return current().number(value)


def amount(value: float | None) -> str:
    """Write money in the plant's currency."""
    return current().money(value)


def price(value: float) -> str:
    """Write money as it was entered, with its cents and without a currency."""
    has_cents = value != round(value) and value == round(value, 2)
    return current().digits(value, ",.2f") if has_cents else reading(value)


def currency_symbol() -> str:
    return get_currency_symbol(current().currency or "XXX", current().language)


def reading(value: float | None, unit: str | None = None) -> str:
    """Write a measurement or a quantity to ten significant digits at most, with any unit."""
    if value is None:
        return NOTHING
    digits = current().digits(value, ",.10g")
    return f"{digits}\N{NO-BREAK SPACE}{unit}" if unit else digits


def hours(value: float | None) -> str:
    return NOTHING if value is None else f"{number(value)}\N{NO-BREAK SPACE}h"


def duration(span: timedelta) -> str:
    """Write a duration in minutes, or in hours from two hours on."""
    minutes = round(span / timedelta(minutes=1))
    return f"{minutes}\N{NO-BREAK SPACE}min" if minutes < 120 else hours(minutes / 60)


def percent(share: float | None, decimals: int = 1) -> str:
    return NOTHING if share is None else current().digits(share, f".{decimals}%")


def yes_or_no(value: object) -> str:
    return _("Yes") if value else _("No")


def shortened(text: str, longest: int) -> str:
    """Cut a text to so many characters, and mark the cut with an ellipsis."""
    return text if len(text) <= longest else f"{text[:longest]}…"


def path(code: str) -> Markup:
    """Write a code so that it may wrap after its slashes."""
    return Markup("/<wbr>").join(code.split("/"))


def strong(text: str) -> Markup:
    """Make a value bold, to be passed into a translated sentence."""
    return Markup("<strong>{}</strong>").format(text)


def link(text: str, address: str) -> Markup:
    """Make a value a link, to be passed into a translated sentence."""
    return Markup('<a href="{}">{}</a>').format(address, text)


def _local(instant: datetime, zone: tzinfo | None) -> datetime:
    return instant.astimezone(zone or current().zone)


def _local_day(instant: date, zone: tzinfo | None) -> date:
    return _local(instant, zone).date() if isinstance(instant, datetime) else instant


def day(instant: date | None, zone: tzinfo | None = None, pattern: str = "d MMM y") -> str:
    """Write the local day. `pattern` is a Unicode one, such as `EEE d` or `MMM y`."""
    if instant is None:
        return NOTHING
    return current().pattern(_local_day(instant, zone), pattern)


def when(instant: datetime | None, zone: tzinfo | None = None) -> str:
    """Write the local day and time."""
    return current().instant(instant and _local(instant, zone))


def from_today(instant: date, zone: tzinfo | None = None) -> str:
    """Say how many days away a date is, such as "tomorrow" or "3 days ago"."""
    days = (_local_day(instant, zone) - _local_day(now(), zone)).days
    if abs(days) <= 1:
        return (_("yesterday"), _("today"), _("tomorrow"))[days + 1]
    if days > 0:
        return ngettext("in {count:,} day", "in {count:,} days", days)
    return ngettext("{count:,} day ago", "{count:,} days ago", -days)


def field_name(field: str) -> str:
    """Name the last field of a path: `shifts.0.start` is "Start"."""
    return current().field(field)


def sentence(reason: str) -> str:
    """Translate a refusal's reason or a warning, and give it a capital and a full stop."""
    text = translate(reason)
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '?', '!')) else '.'}"
