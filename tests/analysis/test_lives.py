"""One hand-worked case for each way in which records become lives. Assets run round the clock."""

import pytest

from tests.api import hour


def lives(api, as_of, asset="P1"):
    found = api.items("/lives", asset=asset, as_of=hour(as_of))
    return [(one["outcome"], one["entry"], one["lower"], one["upper"]) for one in found]


def test_a_failure_at_a_known_instant_is_exact_and_its_repair_starts_a_new_life(api):
    api.asset()
    api.make("/failures", asset="P1", occurred_at=hour(100))
    api.report("P1", "corrective", 104, 110)
    assert lives(api, 500) == [("failed", 0, 100, 100), ("running", 0, 390, None)]


def test_a_corrective_report_alone_implies_a_failure_at_its_start(api):
    api.asset()
    api.report("P1", "corrective", 104, 110)
    assert lives(api, 110) == [("failed", 0, 104, 104)]


def test_found_failed_lies_between_the_last_good_inspection_and_the_finding(api):
    api.asset()
    api.report("P1", "inspection", 100, finding="ok")
    api.report("P1", "inspection", 200, finding="degraded")
    api.report("P1", "inspection", 300, finding="failed")
    api.make("/failures", asset="P1", detected_at=hour(301))
    api.report("P1", "corrective", 302, 310)
    api.make("/failures", asset="P1", detected_at=hour(400))
    assert lives(api, 500) == [("found_failed", 0, 200, 300), ("found_failed", 0, 0, 90)]


def test_replacing_after_a_degraded_finding_is_an_end_of_life(api):
    api.asset()
    api.report("P1", "inspection", 100, finding="degraded")
    api.report("P1", "condition_based", 150, renews=True)
    api.report("P1", "inspection", 200, finding="degraded")
    api.report("P1", "inspection", 220, finding="ok")
    api.report("P1", "preventive", 250, renews=True)
    assert lives(api, 250) == [("degraded", 0, 150, 150), ("replaced", 0, 100, None)]


def test_replacing_a_sound_part_or_retiring_the_machine_is_a_survival(api):
    api.asset("M", "machine", retired_at=hour(400))
    api.asset(parent="M")
    api.report("P1", "preventive", 50, 52)
    api.report("P1", "preventive", 150, 160, renews=True)
    assert lives(api, 900) == [("replaced", 0, 148, None), ("retired", 0, 240, None)]


def test_a_hidden_failure_may_have_happened_since_the_last_inspection(api):
    api.asset(hidden_failures=True)
    assert lives(api, 500) == []
    api.report("P1", "inspection", 120)
    assert lives(api, 500) == [("running", 0, 120, None)]


def test_a_repair_without_renewal_counts_and_the_life_goes_on(api):
    api.asset()
    api.report("P1", "corrective", 100, 110, renews=False)
    api.report("P1", "corrective", 300, 305)
    assert lives(api, 305) == [("failed", 0, 100, 100), ("failed", 100, 290, 290)]


def test_records_that_begin_late_give_an_entry_age(api):
    api.asset(observed_since=hour(1000))
    api.make("/failures", asset="P1", detected_at=hour(1500))
    assert lives(api, 2000) == [("found_failed", 1000, 1000, 1500)]


def test_an_unknown_age_counts_for_the_rate_and_not_for_ageing(api):
    api.asset(in_service_since=None, observed_since=hour(0))
    for at in (700, 800, 1000, 1300):
        api.report("P1", "corrective", at)
    asked = {"asset": "P1", "as_of": hour(1400)}
    assert [one["age_known"] for one in api.items("/lives", **asked)] == [False] + 4 * [True]
    constant, ageing = (
        api.read("/estimates", law=law, **asked) for law in ("exponential", "weibull")
    )
    assert (constant["failures"], constant["mttf_hours"]) == (4, pytest.approx(1400 / 4))
    assert (ageing["failures"], ageing["exposure_hours"]) == (3, 700)


def test_a_failure_that_opens_the_records_ends_no_life(api):
    api.asset(in_service_since=None)
    api.report("P1", "corrective", 700)
    api.report("P1", "corrective", 800)
    assert lives(api, 800) == [("failed", 0, 100, 100)]
    assert "no life ends" in " ".join(api.read("/estimates", asset="P1")["warnings"])


def fit(api, asset, at, serial, kind="preventive"):
    api.report(asset, kind, at, installed_part={"component": "GEARBOX", "serial": serial})


def two_positions(api):
    api.component()
    for code in ("P1", "P2"):
        api.asset(code, component="GEARBOX")
    fit(api, "P1", 0, "S1")
    api.report("P1", "inspection", 100, 110)
    fit(api, "P1", 400, "S2")


def test_a_used_serial_takes_its_age_to_another_position(api):
    two_positions(api)
    fit(api, "P2", 600, "S1")
    api.report("P2", "preventive", 600, renews=True, notes="a second report of the same job")
    fit(api, "P2", 700, "S3", "corrective")
    assert lives(api, 700, "P2") == [("replaced", 0, 600, None), ("failed", 390, 490, 490)]


def test_several_reports_at_one_instant_or_on_one_day_end_one_life(api):
    api.asset()
    for kind in ("preventive", "corrective", "corrective"):
        api.report("P1", kind, 100, renews=True)
    for kind in ("preventive", "corrective", "corrective"):
        api.make("/interventions", asset="P1", type=kind, started_at="2024-01-11", renews=True)
    api.report("P1", "corrective", 250, notes="the same day, with its time")
    assert lives(api, 250) == [("failed", 0, 100, 100), ("failed", 0, 140, 140)]


def test_a_failure_that_comes_to_light_during_a_replacement_ends_that_life(api):
    api.asset()
    api.report("P1", "preventive", 100, 108, renews=True)
    api.make("/failures", asset="P1", detected_at=hour(102))
    assert lives(api, 200) == [("found_failed", 0, 0, 100), ("running", 0, 92, None)]


def test_a_fresh_failure_days_later_shows_that_the_last_was_mended(api):
    api.asset()
    for at in (100, 101, 300):
        api.make("/failures", asset="P1", occurred_at=hour(at))
    assert lives(api, 400) == [("failed", 0, 100, 100), ("failed", 100, 300, 300)]


def test_a_failure_told_again_while_its_repair_is_awaited_counts_once(api):
    api.asset()
    for at in (100, 130, 400, 600):
        api.make("/failures", asset="P1", occurred_at=hour(at))
    api.report("P1", "corrective", 140, 142)
    api.report("P1", "corrective", 601, 602)
    ended = [("failed", 0, 100, 100), ("failed", 0, 258, 258), ("failed", 258, 458, 458)]
    assert lives(api, 602) == ended


@pytest.mark.parametrize(
    ("hidden", "finding", "life"),
    [
        (True, "failed", ("found_failed", 0, 100, 800)),
        (True, None, ("failed", 0, 800, 800)),
        (False, "failed", ("failed", 0, 800, 800)),
    ],
)
def test_one_report_may_find_a_hidden_failure_and_mend_it(api, hidden, finding, life):
    api.asset(hidden_failures=hidden)
    api.report("P1", "inspection", 100, finding="ok")
    api.report("P1", "corrective", 800, finding=finding)
    assert lives(api, 800) == [life]


def test_a_timed_record_sharpens_a_repair_known_only_by_its_day(api):
    api.asset()
    for day in ("2024-01-10", "2024-01-10", "2024-01-20"):
        api.make("/interventions", asset="P1", type="corrective", started_at=day)
    api.make("/failures", asset="P1", occurred_at=hour(226))
    api.report("P1", "inspection", 465, finding="failed")
    ended = [("failed", 0, 226, 226), ("found_failed", 0, 0, 239)]
    assert lives(api, 500) == [*ended, ("running", 0, 35, None)]


def test_a_stop_of_the_line_halts_the_age_and_a_sibling_does_not(api):
    api.asset("L", "line")
    api.asset(parent="L")
    api.asset("P2", parent="L")
    api.report("L", "preventive", 10, 30)
    api.report("P2", "corrective", 50, 60)
    api.report("P1", "inspection", 70, 75, stops_asset=False)
    assert lives(api, 100) == [("running", 0, 80, None)]


def test_as_of_sees_only_what_had_happened(api):
    api.asset()
    api.report("P1", "corrective", 100, 120)
    assert lives(api, 90) == [("running", 0, 90, None)]
    assert lives(api, 110) == [("failed", 0, 100, 100)]


def test_amending_or_voiding_a_report_changes_the_lives(api):
    api.asset()
    path = f"/interventions/{api.report('P1', 'corrective', 100)['id']}"
    api.amend(path, started_at=hour(60))
    assert lives(api, 200) == [("failed", 0, 60, 60), ("running", 0, 140, None)]
    api.void(path)
    assert lives(api, 200) == [("running", 0, 200, None)]
