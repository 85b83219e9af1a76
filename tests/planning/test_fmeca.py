import random

import pytest

from tests.api import hour, refused
from tests.exchange.importing import counts, imported

WEARING = {"name": "weibull", "shape": 2.5, "scale": 1000}
PLAN = {"inspection_cost": 0.02, "undetected_cost_per_hour": 0.01, "law": WEARING}
PLAN |= {"preventive_cost": 3, "failure_cost": 5}
THRESHOLD_AGE = 548.825  # 1000 (-ln 0.8) ** (1 / 2.5)


@pytest.fixture
def api(api):
    api.component()
    api.asset(component="GEARBOX")
    return api


def mode(api, name="seizure", **fields):
    fields = {"component": "GEARBOX", "severity": 5, "detection": 2, **fields}
    return api.make("/failure-modes", mode=name, **fields)


def sheet(api, **params):
    return api.read("/fmeca", component="gearbox", **params)


def due(api):
    return {one["kind"]: one for one in api.items("/due")}


def test_occurrence_comes_from_the_history_of_every_position_and_is_otherwise_typed(api):
    api.asset("P2", component="GEARBOX")
    mode(api, "Crack", severity=10, occurrence=2)
    mode(api, "Rust")
    mode(api, "Seizure", occurrence=1)
    api.make("/failures", asset="P1", occurred_at=hour(1000), mode="seizure")
    api.report("P1", "corrective", 1000, mode="SEIZURE")  # the same breakdown
    api.report("P2", "inspection", 1500, finding="degraded")
    api.report("P2", "condition_based", 1500, renews=True, mode="seizure")
    api.report("P2", "preventive", 1800, renews=True, mode="crack")  # replaced while sound
    api.report("P2", "corrective", 2000, mode="Leak")
    api.report("P1", "corrective", 2500)
    found = sheet(api, as_of=hour(4000))
    fields = ("mode", "failures", "mtbf_hours", "occurrence", "occurrence_source", "rank")
    assert [tuple(one[name] for name in fields) for one in found["items"]] == [
        ("Seizure", 2, 4000, 6, "history", 60),
        ("Crack", 0, None, 2, "typed", 40),
        ("Rust", 0, None, None, None, None),
    ]
    assert "type its occurrence" in found["items"][2]["reason"]
    assert {one["mode"]: one["failures"] for one in found["unlisted_modes"]} == {"Leak": 1, None: 1}
    earlier = api.items("/fmeca", component="GEARBOX", as_of=hour(900), limit=1)
    assert [one["rank"] for one in earlier] == [40, 10, None]


def test_the_policy_follows_from_sign_wear_and_consequence(api):
    cases = [
        ({"warning_sign": "Noise", "warning_hours": 200, "wears_out": True}, "warning_sign"),
        ({"wears_out": True}, "age_replacement"),
        ({"wears_out": True, "consequence": "legal"}, "reliability_threshold"),
        ({"hidden": True}, "inspection"),
        ({"consequence": "safety"}, "redesign"),
        ({"consequence": "environmental"}, "redesign"),
        ({}, "run_to_failure"),
    ]
    for number, (fields, _) in enumerate(cases):
        mode(api, f"mode {number}", **fields)
    assert [one["policy"] for one in sheet(api)["items"]] == [policy for _, policy in cases]


def test_the_history_tells_a_wearing_mode_from_a_random_one_on_fast_and_slow_lines(api):
    api.asset("SLOW", "line")
    api.asset("P2", parent="SLOW", component="GEARBOX")
    api.asset("FAST", "line")
    api.amend("/assets/1", parent="FAST")
    rng, end, rows = random.Random(1), 8000, ["asset,type,started_at,mode"]
    for asset, scale in (("P1", 100), ("P2", 700)):
        at = 0
        while at < end:
            ages = {"wear": rng.weibullvariate(scale, 3), "shock": rng.expovariate(0.7 / scale)}
            name = min(ages, key=ages.get)
            at += ages[name]
            rows.append(f"{asset},corrective,{hour(at)},{name}")
    imported(api, "\n".join(rows))
    mode(api, "wear")
    mode(api, "shock")
    policies = {one["mode"]: one["policy"] for one in sheet(api, as_of=hour(end))["items"]}
    assert policies == {"wear": "age_replacement", "shock": "run_to_failure"}


def test_a_plan_cannot_adopt_running_to_failure_against_a_critical_mode(api):
    mode(api, "Guard opens", consequence="safety")
    body = {"asset": "P1", **PLAN}
    refused(api.post("/plans", body | {"policy": "run_to_failure"}), 409, "policy", "Guard opens")
    api.make("/plans", **body)
    refused(api.patch("/plans/1", {"policy": "run_to_failure"}), 409, "never")
    compared = {one["policy"]: one for one in api.read("/plans/1/policies")["policies"]}
    assert not compared["run_to_failure"]["applies"]


def test_a_plan_that_already_runs_to_failure_is_inspected_while_the_mode_is_critical(api):
    api.make("/plans", asset="P1", policy="run_to_failure", **PLAN)
    mode(api)
    assert due(api) == {}
    api.amend("/failure-modes/1", consequence="environmental")
    assert list(due(api)) == ["inspection"]
    assert "P1" in sheet(api)["warnings"][0]
    assert "not left to run to failure" in " ".join(api.read("/plans/1/schedule")["warnings"])
    api.amend("/plans/1", inspection_cost=0.03)
    api.void("/failure-modes/1")
    assert due(api) == {}
    assert api.items("/reviews")[0]["optimum_cost_per_year"] is None
    mode(api, consequence="legal")
    assert list(due(api)) == ["inspection"]
    assert api.items("/reviews")[0]["optimum_cost_per_year"] > 0


@pytest.mark.parametrize("policy", ["age_replacement", "fixed_dates"])
def test_a_critical_mode_brings_a_late_replacement_forward(api, policy):
    api.make("/plans", asset="P1", policy=policy, **PLAN)
    assert all(one["age_hours"] > 900 for one in due(api).values())
    mode(api, consequence="safety")
    assert due(api)["replacement"]["age_hours"] == pytest.approx(THRESHOLD_AGE, abs=0.01)
    compared = api.read("/plans/1/policies")
    assert (compared["best"], compared["saving_per_year"]) == ("reliability_threshold", 0)


def test_a_critical_sign_is_looked_for_within_its_warning(api):
    fields = PLAN | {"inspection_cost": 0.5, "warning_hours": 20}
    api.make("/plans", asset="P1", policy="warning_sign", **fields)
    mode(api, consequence="safety")
    assert due(api)["inspection"]["age_hours"] == pytest.approx(20)


def test_a_mode_is_a_record_like_any_other(api):
    mode(api)
    mode(api, "leak")
    body = {"component": "GEARBOX", "mode": " SEIZURE", "severity": 5, "detection": 2}
    refused(api.post("/failure-modes", body), 409, "mode", "amend")
    refused(api.post("/failure-modes", body | {"severity": 11}), 422, "severity")
    refused(api.as_role("technician").post("/failure-modes", body), 403)
    refused(api.patch("/failure-modes/2", {"mode": "Seizure"}), 409, "mode")
    refused(api.patch("/failure-modes/2", {"severity": None}), 422, "severity")
    api.amend("/failure-modes/1", severity=9)
    refused(api.patch("/failure-modes/1", {"severity": 2}, headers={"If-Match": '"1"'}), 412)
    api.void("/failure-modes/2")
    assert [one["severity"] for one in api.items("/failure-modes", component="GEARBOX")] == [9]


def test_a_sheet_is_imported_under_its_usual_headers(api):
    header = "Componente;Modo di guasto;Effetto;Conseguenza;Gravità;Probabilità;Rilevabilità\n"
    rows = "GEARBOX;Grippaggio;Fermo;sicurezza;8;3;{}\nGEARBOX;Perdita;;;12;;1\n"
    assert counts(imported(api, header + rows.format(4), kind="failure_modes")) == (1, 0, 0, 1)
    assert counts(imported(api, header + rows.format(5), kind="failure_modes")) == (0, 1, 0, 1)
    assert [(one["rank"], one["critical"]) for one in sheet(api)["items"]] == [(120, True)]
