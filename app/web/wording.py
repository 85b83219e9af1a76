"""How figures, instants and reasons are written on a page. A missing figure is a dash."""

import re
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from markupsafe import Markup

from app.base.instants import now

NOTHING = "\N{EN DASH}"
POLICIES = {
    "inspection": "Inspect",
    "run_to_failure": "Run to failure",
    "age_replacement": "Replace at an age",
    "fixed_dates": "Replace on fixed dates",
    "warning_sign": "Inspect for a warning sign",
    "reliability_threshold": "Replace at a reliability",
}
_FIELD_NAME = re.compile(r"""('[^']*'|"[^"]*")|\b[a-z]+(?:_[a-z]+)+\b""")
_ON_A_PAGE = (
    ("give the instant with its offset", "choose the time that you mean"),
    (r"; give `\w+` in `overrides`", ""),
    ("give cycle_seconds here, or rate", "rate"),
    ("add a stop rule", "give the plans the cost of the line's stop"),
    ("expected_mttf_hours", "the plan's expected mean life"),
    ("set current_interval_hours", "give it in the plan"),
    ("Set in_service_since", "Edit the asset to say since when it is in service"),
    ("preventive_cost and failure_cost", "costs of a planned replacement and of a failure"),
    ('set "create_assets" in the mapping', "let the import create missing assets"),
    ('under "values" in the mapping', "in the mapping"),
)
"""Mends that name the API's means, and the same for someone who has a form."""
_LACKS_SUBJECT = re.compile(r"(is|has|must|holds|needs|cannot|differs|was) ")


def number(value: float | None) -> str:
    """To three significant digits, but never rounding the whole part."""
    if value is None:
        return NOTHING
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def amount(value: float | None) -> str:
    """Money, whose pennies matter only when there is little else."""
    if value is None:
        return NOTHING
    return f"{value:,.0f}" if 10 <= abs(value) < 1e12 else number(round(value, 2) + 0)


def reading(value: float, unit: str | None = None) -> str:
    """A measurement, with the digits that tell it from its limit."""
    return f"{value:,.7g}\N{NO-BREAK SPACE}{unit}" if unit else f"{value:,.7g}"


def hours(value: float | None) -> str:
    return NOTHING if value is None else f"{number(value)}\N{NO-BREAK SPACE}h"


def duration(span: timedelta) -> str:
    minutes = round(span / timedelta(minutes=1))
    return f"{minutes}\N{NO-BREAK SPACE}min" if minutes < 120 else hours(minutes / 60)


def path(code: str) -> Markup:
    """A code that may wrap after its slashes."""
    return Markup("/<wbr>").join(code.split("/"))


def percent(share: float | None, decimals: int = 1) -> str:
    return NOTHING if share is None else f"{share:.{decimals}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def day(instant: date | None, zone: ZoneInfo) -> str:
    if instant is None:
        return NOTHING
    local = instant.astimezone(zone) if isinstance(instant, datetime) else instant
    return f"{local.day} {local:%b %Y}"


def when(instant: datetime | None, zone: ZoneInfo) -> str:
    """In the hour that the clocks repeat, the zone's abbreviation tells the two apart."""
    if instant is None:
        return NOTHING
    local = instant.astimezone(zone)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{day(local, zone)}, {local:%H:%M}" + (f" {local:%Z}" if repeated else "")


def from_today(instant: datetime, zone: ZoneInfo) -> str:
    days = (instant.astimezone(zone).date() - now().astimezone(zone).date()).days
    near = {-1: "yesterday", 0: "today", 1: "tomorrow"}
    return near.get(days) or (f"in {days:,} days" if days > 0 else f"{-days:,} days ago")


def words(name: str) -> str:
    """`line_stopped` as `Line stopped`."""
    return "OK" if name == "ok" else re.sub(r"[_.]", " ", name).capitalize()


def field_name(field: str) -> str:
    """`shifts.0.start` as `Start`."""
    return words(re.sub(r"\.\d+", "", field).rpartition(".")[2])


def mend(reason: str) -> str:
    """The reason, with a mend that can be made on a page."""
    for for_the_api, instead in _ON_A_PAGE:
        reason = re.sub(for_the_api, instead, reason)
    return reason


def sentence(reason: str) -> str:
    """A refusal's reason, which is written to follow its field's name, standing alone."""
    reason = mend(reason)
    plain = _FIELD_NAME.sub(lambda found: found[1] or found[0].replace("_", " "), reason)
    whole = f"This {plain}" if _LACKS_SUBJECT.match(plain) else plain
    return f"{whole[:1].upper()}{whole[1:].rstrip('.')}."
