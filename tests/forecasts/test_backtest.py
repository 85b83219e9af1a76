import json
from pathlib import Path

import numpy as np
import pytest

from app.reliability.laws import Weibull
from benchmarks import fleets
from tests.api import hour, refused
from tests.forecasts.plants import COSTS, renewals, repaired
from tests.reference import reference_file
from tests.service import run_command

PERIOD = {"from_": hour(6000), "to": hour(12_000), "within_days": 20, "cutoffs": 4}


def wearing_plant(api, positions=24):
    rng = np.random.default_rng(1)
    history = {f"M/{n}": renewals(Weibull(5, 1500), rng, 12_500) for n in range(positions)}
    repaired(api, history)
    return history


def test_the_score_is_that_of_the_forecasts_given_at_the_cutoff(api):
    history = wearing_plant(api, 8)
    result = api.read("/backtest", from_=hour(6000), to=hour(6480), within_days=20)
    assert result["cutoffs"] == [hour(6000)]
    ours, own_rate = [], []
    for item in api.items("/forecasts", within_days=20, as_of=hour(6000)):
        hours = history[item["asset"]]
        past, failed = hours[hours <= 6000], ((hours > 6000) & (hours <= 6480)).any()
        ours.append((item["failure_chance"] - failed) ** 2)
        own_rate.append((1 - np.exp(-480 * (len(past) - 0.5) / (6000 - past[0])) - failed) ** 2)
    assert (result["forecasts"], result["brier"]) == (8, pytest.approx(np.mean(ours)))
    assert result["rivals"][0]["brier"] == pytest.approx(np.mean(own_rate), rel=1e-4)
    assert result["verdict"] == "too_short"


def test_wear_out_beats_the_rivals_and_its_advice_saves_what_it_should(api):
    wearing_plant(api)
    result = api.read("/backtest", **PERIOD)
    assert result["verdict"] == "better"
    assert sum(row["forecasts"] for row in result["calibration"]) == result["forecasts"] == 96
    assert result["bands"][0]["held"] == pytest.approx(0.9, abs=0.08)
    law, ages = Weibull(5, 1500), np.arange(100, 2000)
    best = ((1 + 4 * law.cdf(ages)) / law.restricted_mean(ages)).min()
    assert result["replay"]["saving_share"] == pytest.approx(1 - best * law.mttf / 5, abs=0.1)


def test_a_wrong_law_is_plainly_said_to_do_worse_and_to_lose_money(api):
    wearing_plant(api)
    api.make("/plans/bulk", asset="M", law={"name": "weibull", "shape": 5, "scale": 150}, **COSTS)
    result = api.read("/backtest", **PERIOD)
    assert (result["verdict"], "did not do better" in result["summary"]) == ("worse", True)
    assert "more than running to failure" in result["replay"]["summary"]


def test_records_after_the_period_change_nothing(api):
    wearing_plant(api, 6)
    before = api.read("/backtest", **PERIOD)
    repaired(api, {"M/1": 12_100 + 10 * np.arange(30)})
    assert api.read("/backtest", **PERIOD) == before


def test_a_machine_whose_records_end_is_not_scored_after_them(api):
    repaired(api, {"M/A": 100 * np.arange(1, 11), "N/A": 100 * np.arange(1, 121)})
    result = api.read("/backtest", from_=hour(700), to=hour(1900), within_days=10)
    assert (len(result["cutoffs"]), result["forecasts"]) == (5, 5 + 1)


def test_an_empty_plant_is_too_short_to_tell_and_bad_input_is_named(api):
    result = api.read("/backtest")
    assert (result["verdict"], result["brier"], len(result["rivals"])) == ("too_short", None, 3)
    refused(api.get("/backtest", from_=hour(10), to=hour(5)), 422, "to")
    refused(api.get("/backtest", cutoffs=41), 422, "cutoffs")
    refused(api.get("/backtest", within_days="nan"), 422, "within_days")


@pytest.mark.slow
def test_the_command_gives_the_routes_result(api):
    wearing_plant(api, 6)
    url = api.client.app.state.settings.database_url
    flags = ("--from", hour(6000), "--to", hour(12_000), "--within-days", 20, "--cutoffs", 4)
    result = api.read("/backtest", **PERIOD)
    assert json.loads(run_command(url, "backtest", *flags, "--json").stdout) == result
    assert run_command(url, "backtest", *flags).stdout.startswith(result["summary"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
def test_on_the_excavators_cadenza_is_level_with_the_published_rivals(api):
    fleet = fleets.FLEETS["excavators"]
    fleet.load(api, Path(reference_file("excavators-cleaned.csv")).parent)
    result = fleets.backtest_of(api, fleet)
    rivals = [rival["brier"] for rival in result["rivals"]]
    assert (result["forecasts"], rivals) == (
        1838,
        pytest.approx([0.1447, 0.1259, 0.1258], abs=6e-4),
    )
    assert result["brier"] < min(rivals)
    everywhere, few = result["bands"]
    assert everywhere["held"] >= 0.87
    assert few["held"] >= 0.8
    assert result["replay"]["saving_share"] >= 0
