import math

import numpy as np
import pytest
from scipy import stats

from tests.api import hour, refused


def failing(api, code, gaps, **fields):
    api.asset(code, **fields)
    for at in np.cumsum(gaps):
        api.report(code, "corrective", float(at))


def test_the_plain_fit_of_stored_lives_is_the_reference_fit(api):
    api.asset()
    api.report("P1", "corrective", 100)
    for at in (150, 350):
        api.report("P1", "preventive", at, renews=True)
    found = api.read("/estimates", asset="P1", law="weibull", as_of=hour(650))
    assert (found["law"]["shape"], found["law"]["scale"]) == pytest.approx((1.32690, 488.455), 1e-5)
    assert (found["failures"], found["suspensions"], found["exposure_hours"]) == (1, 3, 650)


def test_the_listed_lives_give_the_same_fit_in_the_calculator(api):
    failing(api, "P1", [300, 500, 420, 380, 610])
    asked = {"asset": "P1", "as_of": hour(2400)}
    rows = [
        {k: one[k] for k in ("lower", "upper", "entry")} for one in api.items("/lives", **asked)
    ]
    calculated = api.ask("/calc/fit", observations=rows, law="lognormal")
    assert calculated["law"] == pytest.approx(
        api.read("/estimates", law="lognormal", **asked)["law"]
    )
    assert calculated["phase"] == "wear_out"
    assert calculated["survival_curve"][-1]["survival"] == 0


@pytest.mark.parametrize("law", [{}, {"law": "weibull"}])
def test_no_failure_gives_a_lower_bound_and_no_point(api, law):
    api.asset()
    found = api.read("/estimates", asset="P1", as_of=hour(1000), **law)
    assert (found["mttf_hours"], found["law"], found["failures"]) == (None, None, 0)
    assert found["mttf_interval"] == [pytest.approx(1000 / math.log(10)), None]
    assert found["warnings"]


@pytest.mark.parametrize("subject", [{"asset": "P1"}, {"component": "GEARBOX"}])
def test_nothing_at_all_gives_nulls_with_a_reason(api, subject):
    api.component()
    api.asset(in_service_since=None)
    found = api.read("/estimates", **subject)
    assert (found["mttf_hours"], found["mttf_interval"], found["exposure_hours"]) == (None, None, 0)
    assert found["warnings"]


def test_one_failure_gives_a_wide_interval_and_no_runaway_shape(api):
    failing(api, "P1", [1000])
    pooled = api.read("/estimates", asset="P1", as_of=hour(1100))
    low, high = pooled["mttf_interval"]
    assert low < 1100 < high
    assert high > 3 * low
    plain = api.read("/estimates", asset="P1", law="weibull", as_of=hour(1100))
    assert plain["law"] == {"name": "exponential", "mean": pytest.approx(1100)}
    assert "maximum" in plain["warnings"][0]


def test_a_new_position_learns_from_its_peers_and_an_odd_line_leaves_them(api):
    api.component()
    spread = stats.weibull_min(3).ppf((np.arange(12) * 5 % 12 + 0.5) / 12) / math.gamma(4 / 3)
    for line, mean in [("A", 400), ("B", 400), ("C", 400), ("SLOW", 1600)]:
        api.asset(line, "line")
        gaps = mean * spread
        failing(
            api, f"{line}/G", gaps, parent=line, component="GEARBOX", retired_at=hour(gaps.sum())
        )
    api.asset("A/NEW", parent="A", component="GEARBOX", in_service_since=hour(20_000))
    found = {
        one["asset"]: one
        for one in api.read("/estimates", component="GEARBOX", as_of=hour(20_000))["positions"]
    }
    assert found["A/NEW"]["mttf_hours"] == pytest.approx(400, rel=0.15)
    assert found["SLOW/G"]["mttf_hours"] == pytest.approx(1600, rel=0.15)
    assert [code for code, one in found.items() if one["differs"]] == ["SLOW/G"]


def test_a_named_population_replaces_the_component_as_the_pool(api):
    api.component()
    api.asset("P1", component="GEARBOX", population="wet")
    api.asset("P2", component="GEARBOX")
    api.asset("P3", population=" WET ")
    assert [one["asset"] for one in api.read("/estimates", asset="P1")["positions"]] == ["P1", "P3"]
    assert [one["asset"] for one in api.read("/estimates", asset="P2")["positions"]] == ["P2"]


def test_failures_that_come_faster_raise_the_trend_warning(api):
    failing(api, "P1", [2000, 1000, 400, 200, 100, 50, 40, 30, 20])
    found = api.read("/estimates", asset="P1", as_of=hour(3850))
    assert found["trend"]["direction"] == "worsening"
    assert "Laplace" in " ".join(found["warnings"])


def test_an_implausible_silence_names_the_field_that_mends_it(api):
    failing(api, "P1", [300] * 6)

    def warned(as_of):
        return "retired_at" in " ".join(
            api.read("/estimates", asset="P1", as_of=hour(as_of))["warnings"]
        )

    assert (warned(2400), warned(20_000)) == (False, True)
    assert api.read("/estimates", asset="P1")["trend"]["direction"] is None
    api.amend("/assets/1", retired_at=hour(1900))
    assert not warned(20_000)


def test_an_estimate_needs_one_known_subject(api):
    refused(api.get("/estimates"), 422, "asset or component")
    refused(api.get("/estimates", asset="nowhere"), 422, "asset", "nowhere")
    backwards = {"observations": [{"lower": 5, "upper": 2}]}
    refused(api.post("/calc/fit", backwards), 422, "observations.0.upper")


def test_a_machines_own_records_and_those_of_its_positions_are_told_apart(api):
    api.asset("M", "machine")
    api.asset(parent="M")
    api.make("/failures", asset="M", occurred_at=hour(50))
    api.report("P1", "corrective", 51, 55)

    def warnings(asset):
        return " ".join(api.read("/estimates", asset=asset, as_of=hour(500))["warnings"])

    assert "file a corrective report on M itself" in warnings("P1")
    assert "see /availability" in warnings("M")
    assert "see /availability" not in warnings("P1")
    api.report("M", "corrective", 51, 55)
    assert "has been failed" not in warnings("P1")
