import numpy as np
import pandas as pd
import pytest
from scipy import stats

from forecasting.core.clock import Clock
from forecasting.core.errors import InputError
from forecasting.core.record import ForecastHistory
from forecasting.core.variables import with_ensembles
from forecasting.core.view import Targets
from forecasting.ensembles.coupling import PATHS
from forecasting.ensembles.methods import METHODS, calibrate_ensemble
from forecasting.ensembles.replay import recalibrate_table
from forecasting.ensembles.transform import SoftCap
from tests.ensemble_tables import crps, prices, table_of, tails, temperatures

START = pd.Timestamp("2021-06-01 09:00", tz="UTC")


def forecast(members, day=0, history=None, outcome=0.0, **options):
    history, at = history or ForecastHistory(), START + pd.Timedelta(days=day)
    targets = Targets.locate(Clock("UTC"), at, pd.date_range(at, periods=len(members) + 1, freq="3h")[1:])
    record = history.record(at, lambda times: np.where(times <= at.value // 1000, outcome, np.nan))
    made = calibrate_ensemble(members, targets, record, **{"variable": "temperature"} | options)
    history.append(made)
    return made


@pytest.fixture(scope="module")
def replayed():
    table = temperatures(450)
    forecasts = {name: recalibrate_table(table, variable="temperature", method=name)[60:] for name in METHODS}
    return table[60:], forecasts


def test_the_default_nears_emos_where_emos_is_the_true_model(replayed):
    table, forecasts = replayed
    scores = {name: crps(rows) for name, rows in forecasts.items()}
    assert scores["emos"] < scores["raw"]
    assert scores["default"] < 1.03 * scores["emos"]
    assert scores["default"] < scores["thesis"] < scores["raw"]
    assert scores["default"] < 1.15 * table["ideal"].mean()


def test_the_default_beats_the_other_methods_where_the_bias_wanders():
    table = temperatures(200)
    table["observed"] += 2 * np.sin(table.index / 8)
    scores = {
        name: crps(recalibrate_table(table, variable="temperature", method=name)[60:]) for name in METHODS
    }
    assert scores.pop("default") < 0.9 * min(scores.values())


@pytest.mark.parametrize(("method", "uniform"), [("raw", False), ("thesis", True), ("default", True)])
def test_recalibration_makes_the_pit_uniform(replayed, method, uniform):
    assert (stats.kstest(replayed[1][method]["pit"], "uniform").pvalue > 0.01) == uniform


@pytest.mark.slow
def test_each_tail_of_the_default_holds_one_per_cent():
    table = temperatures(800, hours=range(1, 24, 2), seed=1)
    forecasts = recalibrate_table(table, variable="temperature").query("quality == 'ok'")
    assert tails(forecasts) == pytest.approx((0.01, 0.01), abs=3 * np.sqrt(0.01 / len(forecasts)))


@pytest.mark.parametrize("method", ["emos", "default"])
def test_a_few_long_issues_are_corrected_by_pooling_their_leads(method):
    table = temperatures(4, hours=range(4, 24 * 40, 4), every="20D", bias=4)
    last = recalibrate_table(table, variable="temperature", method=method).tail(239)
    assert abs((last["observed"] - last["q50"]).mean()) < 0.4
    assert sum(tails(last)) < (0.1 if method == "emos" else 0.04)


def test_the_first_forecasts_are_wide_enough():
    runs = [recalibrate_table(temperatures(15, seed=seed), variable="temperature") for seed in range(25)]
    assert max(tails(pd.concat(runs))) < 0.02


def test_a_pools_best_member_earns_its_weight():
    table = prices(70, noise=(1, 15, 15))
    forecasts = recalibrate_table(table, variable="price").tail(500)
    mean_error = (table[["m00", "m01", "m02"]].mean(axis=1) - table["observed"]).tail(500).abs().mean()
    assert (forecasts["q50"] - forecasts["observed"]).abs().mean() < 0.7 * mean_error
    assert (forecasts["q50"] < 0).any()


def test_analogues_sharpen_prices_that_cling_to_zero(monkeypatch):
    table = prices(50)
    table["observed"] = table["observed"].clip(lower=0)
    blended = recalibrate_table(table, variable="price").tail(500)
    monkeypatch.setattr("forecasting.ensembles.methods.blend_analogues", lambda knots, *_: knots)
    assert crps(blended) < 0.97 * crps(recalibrate_table(table, variable="price").tail(500))


def test_one_absurd_outcome_does_not_spoil_later_forecasts():
    table = temperatures(120, hours=(6, 12, 18, 24))
    spoilt = table.assign(observed=table["observed"].mask(table.index == 320, 9999))
    clean, dirty = (recalibrate_table(each, variable="temperature").tail(150) for each in (table, spoilt))
    assert crps(dirty) < 1.1 * crps(clean)


def test_nights_stay_dark_and_do_not_narrow_the_days():
    table = temperatures(120, hours=range(0, 24, 3), bias=0)
    night = ~table["valid_time"].dt.hour.between(9, 15)
    values = table.filter(regex=r"m\d|observed")
    table[values.columns] = (10 * values + 400).mask(night, 0, axis=0)
    forecasts = recalibrate_table(table, variable="solar")
    assert (forecasts.loc[night, ["q01", "q99"]] == 0).all(axis=None)
    days = forecasts[~night].tail(250)
    assert days["observed"].between(days["q10"], days["q90"]).mean() == pytest.approx(0.8, abs=0.07)


def test_sun_that_the_members_always_miss_is_learnt():
    issued = pd.date_range("2021-01-01", periods=10, tz="UTC")
    table = table_of(issued, issued + pd.Timedelta(hours=7), np.zeros((10, 3)), np.full(10, 24.0))
    assert recalibrate_table(table, variable="solar")["q50"].iloc[-1] == pytest.approx(24)


def test_the_cap_tames_a_scarcity_member():
    members = np.tile([50.0, 55, 60, 20_000], (8, 1))
    free, capped = (
        forecast(members, variable="price", method="raw", cap=cap) for cap in (None, SoftCap(200))
    )
    assert free.published.quantile(0.8) == pytest.approx(20_000)
    assert capped.published.quantile(0.8) == pytest.approx(398)


def test_steps_beyond_the_horizon_are_left_out():
    members = np.array([[1, 2], [np.nan, 3], [np.nan, np.nan]])
    made = forecast(members)
    assert len(made.targets) == len(made.published) == len(made.members) == 2
    assert made.quality == ("cold-start",)
    with pytest.raises(InputError, match="no value"):
        forecast(members[2:])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("variable", with_ensembles())
@pytest.mark.filterwarnings("error")
def test_any_run_of_ensembles_gives_complete_forecasts(method, variable):
    rng = np.random.default_rng(with_ensembles().index(variable))
    for level in (0.0, 0.01, 50.0, 80_000.0):
        history, outcome = ForecastHistory(), level + rng.choice([0.0, 1.0, -30.0])
        for day in range(6):
            steps, count, spread = rng.integers(1, 25), rng.choice([1, 2, 12, 13, 51]), rng.choice([0, 0.1])
            members = level * (1 + spread * rng.standard_normal((steps, count)))
            members[:, 1:][rng.random((steps, count - 1)) < 0.2] = np.nan
            made = forecast(members, day, history, outcome, variable=variable, method=method)
            assert made.members.shape == (steps, count if count > 1 or method == "raw" else PATHS)
            assert np.isfinite(made.members).all()
            assert np.abs(made.published.median - level).max() < 300 + 10 * level


def test_emos_does_not_take_a_steep_slope_from_means_that_hardly_varied():
    table = temperatures(31)
    table = table.assign(**dict.fromkeys(table.filter(regex=r"m\d"), 10 + table["observed"] / 1000))
    table.loc[30, table.filter(regex=r"m\d").columns] = 12.0
    assert recalibrate_table(table, variable="temperature", method="emos")["q50"].iloc[-1] < 20
