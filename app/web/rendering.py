"""Templates and static files. Every value is escaped, and a name that is missing is an error."""

from collections.abc import Callable, Mapping
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from app import __version__
from app.web import wording

_HERE = Path(__file__).parent
STATIC_FILES = {path.name: path.read_bytes() for path in (_HERE / "static").iterdir()}
_STAMPS = {name: sha256(content).hexdigest()[:12] for name, content in STATIC_FILES.items()}

_NOTICES = {
    "saved": "Saved.",
    "signed_out": "You are signed out.",
    "password": "Your password is changed, and your other devices are signed out.",
    "report": "Report filed. Thank you.",
    "request": "Request raised.",
}
"""What `?done=` may say after a form is saved; a link cannot put other words on a page."""


def _in_zone(write: Callable[[Any, ZoneInfo], str]) -> Callable[..., str]:
    """A filter that takes the page's `zone`, unless it is given another."""

    @pass_context
    def in_zone(context: Context, instant: Any, zone: ZoneInfo | None = None) -> str:
        return write(instant, zone or context["zone"])

    return in_zone


_templates = Environment(
    loader=FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals |= {"static": lambda name: f"/static/{name}?v={_STAMPS[name]}"}
_templates.globals["policies"] = wording.POLICIES
_templates.globals["zones"] = cache(lambda: sorted(available_timezones() - {"localtime"}))
for _plain in (
    *(wording.number, wording.amount, wording.hours, wording.duration, wording.percent),
    *(
        wording.reading,
        wording.counted,
        wording.path,
        wording.words,
        wording.field_name,
        wording.mend,
        wording.sentence,
    ),
):
    _templates.filters[_plain.__name__] = _plain
for _zoned in (wording.day, wording.when, wording.from_today):
    _templates.filters[_zoned.__name__] = _in_zone(_zoned)


def render(request: Request, template: str, status: int, shown: Mapping[str, Any]) -> HTMLResponse:
    frame = {
        "actor": None,
        "zone": None,
        "demo": request.app.state.settings.demo,
        "version": __version__,
        "notice": _NOTICES.get(request.query_params.get("done", "")) if status == 200 else None,
    }
    return HTMLResponse(_templates.get_template(template).render(frame | dict(shown)), status)
