"""`experts` and `backtest --expert`, with a good and a poor forecast whose errors are known."""

import json

import numpy as np
import pytest

import gridmargin as api
from gridmargin.jobs import day
from gridmargin.jobs.forecast.load import Candidate
from gridmargin.jobs.forecast.outside import unused_experts
from gridmargin.jobs.forecast.publish import forecast
from tests.homes import DAY, configure, site, snapshot
from tests.simulated import FIRST_DAY, simulation

EXPERTS = ["good", "poor"]
IGNORED = "The model additive cannot use experts: it ignores good, poor."


def with_experts(truth):
    rng, load = np.random.default_rng(0), truth["load"]
    table = truth[["load", "temperature", "price"]].assign(
        good=load * rng.normal(1, 0.002, len(load)),
        poor=load * rng.normal(1.05, 0.1, len(load)),
        imbalance_short=truth["price"] + 30,
        imbalance_long=truth["price"] - 10,
    )
    return table.round(2).rename_axis("time")


def cost(load, bought):
    return (30 * (load - bought).clip(lower=0) + 10 * (bought - load).clip(lower=0)).sum()


def backtest(table, first=34, **options):
    return api.backtest(table, timezone="Europe/Paris", start=FIRST_DAY + first * DAY, **options)


@pytest.fixture(scope="module")
def table():
    return with_experts(simulation(50).truth)


def test_a_backtest_compares_each_expert_with_its_own_forecasts(table):
    table = table.copy()
    table.loc[table.index[-5:], "imbalance_long"] = np.nan
    result = backtest(table, expert=EXPERTS)
    good, poor = (result.attrs["experts"][name] for name in EXPERTS)
    steps = table.join(result.set_index("valid_time")["q50"], how="inner")
    assert (good["steps"], good["days"], good["unpriced_steps"]) == (16 * 24, 16, 5)
    assert good["our_mae"] == pytest.approx((steps["q50"] - steps["load"]).abs().mean())
    assert poor["bias"] == pytest.approx((steps["poor"] - steps["load"]).mean())
    priced = steps.iloc[:-5]
    assert poor["cost"] == pytest.approx(cost(priced["load"], priced["poor"]))
    assert poor["our_cost"] == pytest.approx(cost(priced["load"], priced["q50"]))
    assert poor["more_accurate"] == poor["cheaper"] == "ours"
    assert good["weight"] > 0.3 > poor["weight"]
    for said in ("Ours is cheaper than poor", "Weight in the blend", "left out of both costs: 5."):
        assert said in result.attrs["summary"]
    assert not any("cannot use" in note for note in result.attrs["notes"])


def test_a_backtest_says_that_its_model_ignores_the_experts_and_that_there_is_no_cost(table):
    table = table.drop(columns=["price", "imbalance_long", "imbalance_short"]).assign(imbalance_price="none")
    result = backtest(table, 48, expert=EXPERTS, model="additive")
    good = result.attrs["experts"]["good"]
    assert (good["weight"], good["cost"], good["steps"]) == (None, None, 48)
    notes = "\n".join(result.attrs["notes"])
    assert IGNORED in notes and "cost goes without imbalance_price" in notes
    assert "There is no cost: it needs the series price and imbalance_price" in result.attrs["summary"]
    assert "Too few days to test" in result.attrs["summary"]


def test_a_backtest_of_prices_compares_the_experts_with_its_load_forecast(table):
    table = table[["load", "good", "price"]].iloc[18 * 24 :]
    result = backtest(table, 49, variable="price", driver="load", expert="good", model="seasonal-naive")
    good, last = result.attrs["experts"]["good"], table.tail(24)
    assert good["mae"] == pytest.approx((last["good"] - last["load"]).abs().mean())
    assert good["our_mae"] == pytest.approx(table["load"].diff(168).tail(24).abs().mean(), rel=0.5)


def test_a_zone_compares_its_record_and_says_that_its_model_ignores_the_experts(
    tmp_path, gridmargin, caplog, monkeypatch
):
    monkeypatch.setattr(day, "STEPS", [step for step in day.STEPS if step.name in ("forecast", "verify")])
    made = site(tmp_path, days=45, series=("load",), spare_days=4, outside_forecasts=[*EXPERTS, "typo"])
    table, home = with_experts(made.world.truth), api.Home(tmp_path)
    home.ingest(table, [*EXPERTS, "price", "imbalance_short", "imbalance_long"])
    before = snapshot(tmp_path)
    early = gridmargin("experts", "--home", tmp_path)
    assert early.status == 2 and "has no load forecast to compare with: run it first" in early.err
    assert IGNORED[:-1] in gridmargin("doctor", "--home", tmp_path).out and snapshot(tmp_path) == before
    forecast(made.zone_day())
    made.feed(made.day + 2 * DAY, ["load"])
    assert gridmargin("run", "--home", tmp_path, "--date", made.day + 2 * DAY).status == 0
    assert f"test: {IGNORED[:-1]}" in caplog.text

    before = snapshot(tmp_path)
    text, data = (gridmargin("experts", "--home", tmp_path, *more) for more in ([], ["--json"]))
    good, poor, typo = json.loads(data.out)
    assert snapshot(tmp_path) == before and IGNORED[:-1] in text.err and "Weight" not in text.out
    assert (good["more_accurate"], poor["cheaper"], good["weight"]) == ("expert", "ours", None)
    assert good["hindcast_days"] == good["days"] - 1 and f": {good['days'] - 1} of the days" in text.out
    assert typo["steps"] == 0 and "typo: no series of this name" in text.out
    known = table[table.index < made.zone.clock.issue_time(made.day + 2 * DAY)].tail(poor["steps"])
    assert poor["cost"] == pytest.approx(cost(known["load"], known["poor"]), rel=1e-3)

    # The record stands until the changed model has one of its own.
    configure(tmp_path, model="blend", outside_forecasts=EXPERTS)
    changed = home.experts()
    assert changed["our_mae"].tolist() == pytest.approx([good["our_mae"]] * 2) and not changed.attrs["notes"]


def test_a_zone_without_experts_is_told_how_to_get_one(tmp_path, gridmargin):
    configure(tmp_path)
    text, data = (gridmargin("experts", "--home", tmp_path, *more) for more in ([], ["--json"]))
    assert text.status == data.status == 0 and json.loads(data.out) == []
    assert "has no experts" in text.out and "outside_forecasts" in data.err


def test_an_ensemble_that_stands_in_for_the_blend_ignores_the_experts(tmp_path):
    zone = configure(tmp_path, load_from="ensemble", outside_forecasts=EXPERTS)
    assert "from the ensemble, which cannot use experts" in unused_experts(zone, Candidate("blend"))
