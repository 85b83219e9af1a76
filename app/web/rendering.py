"""Templates and static files. Every value is escaped, and a name that is missing is an error."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo, available_timezones

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from app import __version__
from app.base.instants import now
from app.base.translation import N_, _, current, label, ngettext, pgettext, translate, using
from app.base.translation.translator import in_sentence
from app.features import feature_modules
from app.web import wording
from app.web.addresses import own_path, with_base_path
from app.web.navigation import menu_for

_HERE = Path(__file__).parent
STATIC_FILES = {path.name: path.read_bytes() for path in _HERE.glob("**/static/*")}
"""By name, from `static/` here and in any package of pages."""
_STAMPS = {name: sha256(content).hexdigest()[:12] for name, content in STATIC_FILES.items()}


def static(name: str) -> str:
    """Return a static file's address, with a stamp that changes when the file does."""
    return f"/static/{name}?v={_STAMPS[name]}"


@cache
def _notices() -> dict[str, str]:
    """Return the confirmation messages that `?done=<name>` in an address can show, by name.

    Each package adds its own in `NOTICES`. An address only names one, so it cannot inject text.
    """
    notices = {
        "saved": N_("Saved."),
        "signed_out": N_("You are signed out."),
        "password": N_("Your password is changed, and your other devices are signed out."),
    }
    for pages in feature_modules("pages"):
        notices |= getattr(pages, "NOTICES", {})
    return notices


def _in_zone(write: Callable[..., str]) -> Callable[..., str]:
    """Wrap a date formatter as a Jinja filter whose zone defaults to the page's `zone`."""

    @pass_context
    def in_zone(context: Context, instant: Any, zone: ZoneInfo | None = None, **more: str) -> str:
        return write(instant, zone or context.get("zone"), **more)

    return in_zone


def _changed_query(request: Request, **changes: object) -> str:
    """Return a link to this page with some parameters changed. None removes one."""
    kept = [pair for pair in request.query_params.multi_items() if pair[0] not in changes]
    pairs = [*kept, *changes.items()]
    return "?" + urlencode(
        [pair for pair in pairs if pair[0] not in ("done", "said") and pair[1] is not None]
    )


_templates = Environment(
    loader=FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    # With the context, so that Jinja calls it for each page and not once for a constant.
    finalize=pass_context(lambda _context, value: translate(value)),
)
_templates.globals |= {
    "_": _,
    "ngettext": ngettext,
    "pgettext": pgettext,
    "label": label,
    "labels": lambda names: {name: label(name) for name in names},
    "static": static,
    "currency_symbol": wording.currency_symbol,
    "zones": cache(lambda: sorted(available_timezones() - {"localtime"})),
}


def _for_each_page(write: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a filter so that Jinja runs it for each page.

    Jinja would otherwise apply it to a constant only once, in the first reader's language.
    """
    return pass_context(lambda _context, *values, **options: write(*values, **options))


for _filter in (
    *(wording.number, wording.amount, wording.hours, wording.duration, wording.percent),
    *(wording.reading, wording.path, wording.strong, wording.link, wording.field_name),
    *(wording.sentence, label, translate, in_sentence),
):
    _templates.filters[_filter.__name__] = _for_each_page(_filter)
for _zoned in (wording.day, wording.when, wording.from_today):
    _templates.filters[_zoned.__name__] = _in_zone(_zoned)


def render(request: Request, template: str, status: int, shown: Mapping[str, Any]) -> HTMLResponse:
    """Render a template with the values `shown`, in the reader's language.

    Times appear in `shown["zone"]`, or else in the plant's zone.
    """
    done = request.query_params.get("done", "") if status == 200 else ""
    notice = _notices().get(done)
    frame = {
        "actor": None,
        "zone": None,
        "said": (),
        "demo": request.app.state.settings.demo,
        "version": __version__,
        "notice": notice and _(notice),
        "done": done,
        "drawn_at": now(),
        "language": current().language,
        "here": own_path(request),
        "menu_for": menu_for,
        "query": partial(_changed_query, request),
    }
    with using(replace(current(), zone=shown.get("zone") or current().zone)):
        html = _templates.get_template(template).render(frame | dict(shown))
    return HTMLResponse(with_base_path(request, html), status)
