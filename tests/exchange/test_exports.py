"""Every list can be exported, and what can be imported comes back unchanged."""

import csv
import io
import re

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from app.exchange.imports.catalogue_kinds import CATALOGUE_KINDS
from app.exchange.imports.kinds import KINDS
from tests.api import hour, refused
from tests.exchange.importing import counts, imported

ORDER = (
    *("components", "assets", "parts", "plans", "readings", "failures"),
    *("stops", "production-counts", "interventions", "stock-movements"),
    *("planned-stops", "stop-rules", "measurement-limits", "failure-modes"),
    *("stocking-rules", "tasks", "counter-readings"),
)
AWKWARD = st.sampled_from(["=1+1", "-", "NA", "'+39", "007", "1.234", "Total", 'a "b"; c', "@è"])
CODES = AWKWARD | st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=9)
NOTES = AWKWARD | st.text(st.characters(exclude_characters="\x00", codec="utf-8"), min_size=1)
AMOUNTS = st.just(1.234) | st.floats(1e-3, 1e9)
HOURS = st.integers(0, 10**7).map(lambda thousandths: thousandths / 1000)
REPORTS = st.tuples(
    st.sampled_from(["inspection", "corrective", "preventive"]),
    HOURS,
    st.fixed_dictionaries({}, optional={"notes": NOTES, "cost": AMOUNTS.map(float.__neg__)}),
)


def exported(api, path, form="csv", **filters):
    response = api.get(f"/exports/{path}", format=form, **filters)
    assert response.status_code == 200, response.text
    return response.content


def records(api):
    """Without what tells only of the order of entry."""
    entry = ("id", "version", "intervention", "created_at")
    return {
        path: sorted(
            repr({name: value for name, value in item.items() if name not in entry})
            for item in api.items(f"/{path}")
        )
        for path in ORDER
    }


def fill(api, code, notes, amount, at, reports):
    api.component("GEAR", unit_cost=amount)
    position = api.asset(code, component="GEAR", timezone="Europe/Rome")
    api.asset("The line", "line")
    api.amend(f"/assets/{position['id']}", parent="The line")
    api.make("/parts", component="GEAR", serial=code, initial_hours=amount)
    costs = {"inspection_cost": amount, "undetected_cost_per_hour": 2}
    api.make("/plans", asset=code, law={"name": "weibull", "shape": 2, "scale": 900}, **costs)
    api.make("/failure-modes", component="GEAR", mode=code, severity=7, detection=2, notes=notes)
    api.make("/readings", asset=code, read_at=hour(at), hours=amount, notes=notes)
    api.make("/failures", asset=code, detected_at=hour(at), notes=notes)
    stretch = {"asset": code, "started_at": hour(at), "ended_at": hour(at + 1)}
    api.make("/stops", **stretch, cause=code)
    api.make("/planned-stops", **stretch, purpose=code, notes=notes)
    api.make("/stop-rules", asset=code, stop_cost=amount, longest_stop_hours=amount)
    for owner in ({"asset": code, "direction": "falling"}, {"component": "GEAR", "unit": code}):
        api.make("/measurement-limits", **owner, name=code, failure_limit=-amount)
    api.make("/stocking-rules", component="GEAR", lead_time_days=12.5, order_cost=amount)
    every = {"months": 3, "counter": {"name": code, "units": amount}}
    api.make("/tasks", code=code, title=code, asset=code, every=every, notes=notes)
    api.make("/counter-readings", asset=code, counter=code, value=amount, read_at=hour(at))
    api.make("/production-counts", **stretch, good=90, scrap=3)
    api.make("/stock-movements", action="count", component="GEAR", quantity=amount, lot=code)
    api.make("/interventions", asset=code, type="corrective", started_at="2023-10-29")
    api.report(
        code,
        "preventive",
        at,
        at + 2,
        installed_part={"component": "GEAR", "serial": code},
        materials=[{"component": "GEAR"}],
        measurements=[{"name": code, "value": 7}],
        pauses=[{"started_at": hour(at), "ended_at": hour(at + 1)}],
    )
    for kind, start, fields in reports * 2:
        api.report(code, kind, start, **fields)


def test_the_round_trip_covers_every_kind():
    """The catalogue's own kinds are tried with its tests."""
    assert {path.replace("-", "_") for path in ORDER} == KINDS.keys() - CATALOGUE_KINDS.keys()


@pytest.mark.parametrize(
    ("engine", "form"), [("sqlite", "xlsx"), ("sqlite", "csv"), ("postgresql", "csv")]
)
@settings(
    derandomize=True,
    deadline=None,
    max_examples=4,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(story=st.tuples(CODES, NOTES, AMOUNTS, HOURS, st.lists(REPORTS, max_size=3)))
@pytest.mark.slow
def test_an_export_imports_again_unchanged(new_plant, form, story):
    api = new_plant()
    fill(api, *story)
    before = records(api)
    files = {path: exported(api, path, form) for path in ORDER}
    for path, file in files.items():
        assert counts(imported(api, file, kind=path)) == (0, 0, len(before[path]), 0), path
    api = new_plant()
    api.make("/stores", code="MAIN", name="Main store")
    for path, file in files.items():
        assert imported(api, file, kind=path)["rejected"] == []
    assert records(api) == before


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_an_export_takes_the_list_s_filters_and_goes_through_all_its_pages(api):
    file = "asset,type,started_at\n" + "A,corrective,2024-01-01\n" * 1001 + "B,ok,2024-01-01"
    imported(api, file.replace("ok", "inspection"), {"create_assets": True})
    rows = table(exported(api, "interventions", asset="A", limit=5))
    assert [row["id"] for row in rows] == [str(number) for number in range(1, 1002)]
    refused(api.get("/exports/interventions", asset="Z"), 422, "asset")


def test_a_voided_record_in_an_export_is_not_brought_back(api):
    api.asset()
    api.void(f"/interventions/{api.report('P1', 'corrective', 1)['id']}")
    file = exported(api, "interventions", include_voided=True)
    assert counts(imported(api, file)) == (0, 0, 0, 1)


def test_an_export_needs_the_list_s_own_role(api):
    refused(api.as_role("viewer").get("/exports/accounts"), 403, "admin")
    refused(api.get("/exports/exports/assets"), 404, "not a list")


@pytest.mark.parametrize("engine", ["sqlite"])
def test_every_list_exports_with_its_columns(api):
    lists = api.items("/exports")
    assert {"/events", "/due", "/assets/{id}/versions"} <= {one["path"] for one in lists}
    api.asset()
    for one in lists:
        path = re.sub(r"\{\w+\}", "1", one["path"])
        response = api.get(f"/exports{path}")
        assert response.status_code == api.get(path).status_code, path
        if response.is_success:
            assert response.text.lstrip("\ufeff").splitlines()[0].split(",") == one["columns"]


def test_issues_from_before_the_first_store_are_known_when_their_export_comes_back(api):
    api.component("GB")
    api.asset()
    api.report("P1", "corrective", 1, installed_part={"component": "GB", "serial": "S1"})
    api.amend("/interventions/1", started_at=hour(2))
    api.make("/stores", code="A", name="A")
    api.make("/stock-movements", action="receipt", component="GB", quantity=2, moved_at=hour(3))
    export = api.get("/exports/stock-movements").content
    assert counts(imported(api, export, kind="stock_movements")) == (0, 0, 4, 0)
