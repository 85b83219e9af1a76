"""A small plant with something on every page, and a walk through all its pages."""

import re
from datetime import UTC, datetime, timedelta
from importlib import import_module
from pkgutil import iter_modules
from urllib.parse import urljoin

import pytest
from fastapi.routing import iter_route_contexts

from app.base.http.admission import gate_of
from app.web.rendering import STATIC_FILES
from app.web.routes import root_router
from tests.web import furnishings

both_engines = pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
PHOTO = STATIC_FILES["icon-192.png"]


def ago(hours):
    return (datetime.now(UTC) - timedelta(hours=hours)).isoformat()


def furnish(api, mark=""):
    """`mark` goes into every text that the API takes."""

    def text(name):
        return name + mark

    def asset(code, kind, **fields):
        return api.asset(text(code), kind, name=text(code), in_service_since=ago(9000), **fields)

    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    shift = {"days": days, "start": "00:00", "end": "24:00", "name": text("All day")}
    api.make("/calendars", code=text("C"), timezone="Europe/Rome", shifts=[shift])
    gearbox, seal, pump, line = text("GB"), text("SEAL"), text("PUMP"), text("LINE")
    api.make("/components", code=gearbox, name=text("Gearbox"), tracking="serial", unit_cost=9)
    api.make("/components", code=seal, name=text("Seal"), tracking="lot")
    api.make("/stocking-rules", component=gearbox, lead_time_days=90)
    asset("SITE", "site", calendar=text("C"))
    asset("LINE", "line", parent=text("SITE"))
    for code in (text("FILLER"), text("CAPPER")):
        asset(code.removesuffix(mark), "machine", parent=line)
        api.make("/ratings", asset=code, ideal_cycle_seconds=1, buffer_after=10)
    api.make("/ratings", asset=line, ideal_cycle_seconds=1)
    held = {"component": gearbox, "population": text("pumps"), "hidden_failures": True}
    asset("PUMP", "position", parent=text("FILLER"), **held)
    asset("VALVE", "position", parent=text("CAPPER"), component=seal)
    written = {name: text(name) for name in ("technician", "mode", "cause", "work_done", "notes")}
    for number, hours in enumerate((7000, 5200, 3100, 1500)):
        when = {"type": "corrective", "started_at": ago(hours), "ended_at": ago(hours - 2)}
        part = {"component": gearbox, "serial": text(f"S{number}")}
        api.make("/interventions", asset=pump, installed_part=part, **when, **written)
        lot = {"component": seal, "lot": text("L1")}
        api.make("/interventions", asset=text("VALVE"), installed_part=lot, **when)
    api.make("/part-movements", part=1, to="repairer", location=text("Works"), moved_at=ago(5000))
    api.make("/failures", asset=pump, occurred_at=ago(7001), notes=text("Seized"))
    window = {"asset": line, "started_at": ago(30), "ended_at": ago(29)}
    api.make("/stops", **window, category="machine", cause=text("Jam"))
    api.make("/production-counts", **window | {"ended_at": ago(20)}, good=20_000, scrap=100)
    for code in (pump, text("VALVE")):
        costs = {"inspection_cost": 200, "undetected_cost_per_hour": 20, "stop_cost": 150}
        costs |= {"preventive_cost": 500, "failure_cost": 9000}
        api.make("/plans", asset=code, current_interval_hours=900, duration_hours=1, **costs)
    cleaning = {"started_at": ago(-30), "ended_at": ago(-33), "purpose": text("Cleaning")}
    api.make("/planned-stops", asset=line, **cleaning)
    play = {"name": text("play"), "unit": text("mm")}
    api.make("/measurement-limits", component=gearbox, warning_limit=4, failure_limit=6, **play)
    for hours, value in ((1300, 2.0), (1100, 3.0), (900, 4.0)):
        seen = {"type": "inspection", "finding": "ok", "measurements": [play | {"value": value}]}
        api.make("/interventions", asset=pump, started_at=ago(hours), **seen)
    steps = {"steps": [text("Look")], "tools": [text("Torch")], "notes": text("Mind the step")}
    setting = {"name": text("Torque"), "value": text("45"), "unit": text("Nm")}
    api.make("/procedures", asset=pump, title=text("Check"), settings=[setting], **steps)
    api.make("/work-requests", asset=pump, description=text("Noisy"))
    sent = {"data": {"asset": pump, "title": text("Manual")}, "files": {"file": ("m.txt", b"Oil")}}
    assert api.request("POST", "/documents", **sent).status_code == 201
    for module in iter_modules(furnishings.__path__):
        import_module(f"{furnishings.__name__}.{module.name}").furnish(api, text)


def orders(mark=""):
    """A file with two good rows and one bad."""
    cell = mark.replace('"', '""')
    return (
        f'asset,type,started_at,notes,"Extra{cell}"\n'
        f'"PUMP{cell}",inspection,{ago(1000)},"Fine{cell}",1\n'
        f'"PUMP{cell}",inspection,{ago(950)},,2\n'
        f'"NONE{cell}","odd{cell}","soon{cell}",,3\n'
    )


def page_routes(method):
    """The routes of the pages that need an account."""
    routes = iter_route_contexts(root_router.routes)
    return [route for route in routes if method in route.methods and gate_of(route)]


def every_page(visitor, *starts):
    """Follow every link, and yield each page once: for one choice of days, one record a kind."""
    waiting, seen = ["/", *starts], set()
    while waiting:
        path = waiting.pop()
        same = re.sub(r"[?&]+((days|first|policy|\w*sort)=.*)?$", "", path)
        same = re.sub(r"(^/records/[\w-]+/)\d+|[?&](back|excel|voided)=.*", r"\1", same)
        if same in seen or not re.match(r"/(?!docs)", path):
            continue
        seen.add(same)
        page = visitor.open(path)
        assert page.status == 200, (path, page.text)
        if "text/html" in page.response.headers["content-type"]:
            links = page.all("a", "href") + page.all("div", "data-later")
            waiting += [urljoin(path, link).partition("#")[0] for link in links]
        yield page
