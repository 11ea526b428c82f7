"""The seven load models that rest on forecasting.timeseries."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.replays import table_inputs
from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES, Distribution
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.models import sarimax
from forecasting.models.stations import Stations
from tests.simulated import FIRST_DAY, inputs_of, simulation
from validation.scores import pinball

ON_RESIDUALS = ["smoothing", "sarimax", "setar", "star", "markov"]
ON_ERRORS = ["garch", "sv"]
WORLD = simulation(310)
INPUTS = inputs_of(WORLD)
QUICK = {"sarimax": {"order": [1, 0, 1], "seasonal_order": [1, 0, 0]}, "markov": {"lags": [1, 24]}}


def day(number):
    return FIRST_DAY + dt.timedelta(days=number)


def record_of(history, inputs, view):
    return history.record(view.issue_time, inputs.timeline.outcomes("load", view.issue_time))


def predict(name, view, settings=None):
    model = models.create(name, QUICK.get(name, {}) | (settings or {}))
    return model.predict(view, record_of(ForecastHistory(), INPUTS, view))


def run(model, inputs, numbers):
    """The raw forecasts of the last 40 of those days, their outcomes, and the last view and record."""
    history, forecasts, outcomes = ForecastHistory(), [], []
    for number in numbers:
        view = inputs.view(day(number))
        record = record_of(history, inputs, view)
        prediction = model.predict(view, record)
        history.append(
            Forecast(view.targets, prediction.distribution, prediction.distribution, prediction.notes)
        )
        forecasts.append(prediction.distribution)
        outcomes.append(WORLD.truth["load"].reindex(view.targets.steps.times))
    return Distribution.concatenate(forecasts[-40:]), np.concatenate(outcomes[-40:]), view, record


@cache
def replayed(name):
    return run(models.create(name, QUICK.get(name)), INPUTS, range(195 if name in ON_ERRORS else 260, 300))


def loss(forecasts, outcomes):
    return pinball(outcomes, forecasts.quantile(PERCENTILES), PERCENTILES).mean()


def width(distribution):
    return np.ptp(distribution.quantile([0.05, 0.95]), axis=1)


@pytest.mark.parametrize("name", ON_RESIDUALS + ON_ERRORS)
def test_it_beats_seasonal_naive_and_is_roughly_calibrated_raw(name):
    forecasts, outcomes, *_ = replayed(name)
    assert loss(forecasts, outcomes) < 0.7 * loss(*replayed("seasonal-naive")[:2])
    assert 0.6 < np.mean(np.abs(forecasts.cdf(outcomes) - 0.5) < 0.45) < 0.99


@pytest.mark.parametrize("name", ON_RESIDUALS + ON_ERRORS)
def test_a_fresh_instance_agrees_with_a_warm_one(name):
    forecasts, _, view, record = replayed(name)
    fresh = models.create(name, QUICK.get(name)).predict(view, record).distribution
    np.testing.assert_allclose(fresh.knots, forecasts.knots[-len(fresh) :], rtol=1e-9)


@cache
def awkward_view():
    """Quarter hours with gaps and no weather, issued at 17:30 for three days across the autumn change."""
    world = simulation(310, step_minutes=15)
    table = world.truth.loc["2021-07-15":].copy()
    table.loc[np.random.default_rng(0).random(len(table)) < 0.03, "load"] = np.nan
    table.loc["2021-08-20":"2021-08-24", "load"] = np.nan
    inputs = table_inputs(table, Clock("Europe/Paris", 15, dt.time(17, 30)), None, horizon_days=3)
    view = replace(inputs, rest_of_day=True).view(dt.date(2021, 10, 29))
    return view, world.truth["load"][view.targets.steps.times].to_numpy()


@pytest.mark.parametrize("name", ON_RESIDUALS + ON_ERRORS)
def test_any_step_horizon_and_issue_time_with_gaps_and_without_weather(name):
    view, outcomes = awkward_view()
    prediction = predict(name, view)
    assert len(prediction.distribution) == 26 + 3 * 96 + 4
    assert prediction.weather_effect is None
    errors = np.abs(prediction.distribution.median / outcomes - 1)
    assert errors[:4].mean() < 0.03
    assert np.median(errors) < 0.15


@pytest.mark.parametrize("name", ON_RESIDUALS)
def test_the_latest_load_counts_and_a_late_feed_widens_the_forecast(name):
    view = replace(INPUTS, rest_of_day=True).view(day(100))
    model, record = models.create(name, QUICK.get(name)), record_of(ForecastHistory(), INPUTS, view)
    age = (view.issue_time - view.steps.times) / pd.Timedelta(hours=1)
    usual, raised, late = (
        model.predict(replace(view, load=load), record).distribution[:3]
        for load in (view.load, view.load + 300 * (age <= 6), np.where(age <= 120, np.nan, view.load))
    )
    assert 100 < (raised.median - usual.median).mean() < 400
    assert (width(late) > 1.3 * width(usual)).all()


@pytest.mark.parametrize("name", ON_RESIDUALS + ON_ERRORS)
def test_a_week_of_history_is_too_little(name):
    with pytest.raises(TooLittleHistory):
        predict(name, INPUTS.view(day(7)))


def test_load_that_resumed_after_the_usual_refit_is_enough():
    table = WORLD.truth.copy()
    table.loc["2021-01-05":"2021-06-01", "load"] = np.nan
    view = inputs_of(WORLD, table=table).view(day(200))
    outcomes = table["load"][view.targets.steps.times].to_numpy()
    assert predict("smoothing", view).distribution.median == pytest.approx(outcomes, rel=0.1)


@pytest.mark.parametrize("name", ON_RESIDUALS)
def test_a_constant_load_is_forecast_as_such(name):
    view = inputs_of(WORLD, table=WORLD.truth.assign(load=500.0)).view(day(60))
    assert predict(name, view).distribution.quantile([0.01, 0.99]) == pytest.approx(500, abs=5)


@pytest.mark.parametrize(
    ("name", "variants"),
    [
        (
            "smoothing",
            [
                {"form": "simple"},
                {"form": "double"},
                {"seasons": [24, 168]},
                {"adjust": False},
                {"level": 0.9},
            ],
        ),
        ("sarimax", [{"benchmark": name} for name in ("naive", "drift", "seasonal-naive", "ar1")]),
        (
            "sarimax",
            [{"selection": "none"}, {"order": [0, 1, 1]}, {"seasonal_order": [0, 1, 1], "season": 168}],
        ),
        ("star", [{"transition": "exponential"}, {"delays": [48]}]),
        ("markov", [{"regimes": 3}]),
    ],
)
def test_each_variant_is_a_different_sound_forecast(name, variants):
    view = INPUTS.view(day(100))
    medians = [predict(name, view, settings).distribution.median for settings in [{}, *variants]]
    assert len(np.unique(medians, axis=0)) == len(medians)
    assert np.abs(medians / WORLD.truth["load"][view.targets.steps.times].to_numpy() - 1).max() < 0.15


def test_regions_come_as_notes_and_hold_their_probability():
    prediction = predict("setar", INPUTS.view(day(100)), {"region": 0.8})
    low, high = (
        prediction.distribution.cdf(prediction.notes[side]) for side in ("region_low", "region_high")
    )
    assert np.nansum(high - low, axis=1) == pytest.approx(0.8, abs=0.04)


def test_sarimax_reads_many_noisy_stations_with_gaps_through_their_components():
    rng, table = np.random.default_rng(0), WORLD.truth.copy()
    cloud = rng.normal(size=len(table))
    names = [f"station {number}" for number in range(30)]
    stations = cloud[:, None] + rng.normal(size=(len(table), 30))
    table[names] = np.where(rng.random(stations.shape) < 0.05, np.nan, stations)
    table["load"] += 1000 * cloud
    view = inputs_of(WORLD, table=table, weather=("temperature", *names)).view(day(200))
    assert list(Stations(2).condense(view).weather) == ["temperature", "component 1", "component 2"]
    single = replace(view, weather={name: view.weather[name] for name in ("temperature", names[0])})
    outcomes = table["load"][view.targets.steps.times]
    many, one = (
        predict("sarimax", v, {"components": 1}).distribution.median - outcomes for v in (view, single)
    )
    assert many.std() < 0.8 * one.std()


def test_a_member_moves_the_regression_as_if_it_were_the_central_forecast():
    view, weights = replace(INPUTS, foresight=None).view(day(200)), np.arange(1.0, 5)
    temperature = np.append(
        view.weather["temperature"][: -view.members["temperature"].shape[1]], view.members["temperature"][0]
    )
    member = replace(view, weather={"temperature": temperature})
    moved = view.by_step((sarimax._variables(member) - sarimax._variables(view)) @ weights)[
        view.first_target :
    ]
    assert np.abs(moved).max() > 1
    assert sarimax._member_effect(view, weights)[:, 0] == pytest.approx(moved)


@pytest.mark.parametrize("name", ON_RESIDUALS + ON_ERRORS)
def test_colder_members_raise_the_winter_load(name):
    view = replace(INPUTS, foresight=None).view(day(70))
    members = view.members["temperature"].mean(axis=0) + np.array([[-3], [3]])
    effect = predict(
        name,
        replace(view, members={"temperature": members}),
        {"selection": "all"} if name == "sarimax" else {},
    )
    assert effect.weather_effect[:, 0].mean() > 100 > -100 > effect.weather_effect[:, 1].mean()


@cache
def stormy_inputs():
    """Ten days of errors six times the usual, then twenty calm ones, and so on."""
    table = WORLD.truth.copy()
    stormy = (WORLD.steps.day - WORLD.steps.day[0]) % 30 < 10
    table["load"] += 5 * stormy * (table["load"] - table["expected_load"])
    return inputs_of(WORLD, table=table)


@pytest.mark.parametrize(("name", "settings"), [("garch", {"form": "gjr", "shape": "normal"}), ("sv", {})])
def test_the_spread_follows_recent_errors_around_the_mean_models_median(name, settings):
    mean = {"mean": "sarimax", "mean_settings": {"benchmark": "ar1"}}
    forecasts, _, view, record = run(models.create(name, settings | mean), stormy_inputs(), range(120, 270))
    daily = width(forecasts).reshape(40, 24).mean(axis=1)  # issued on days 230..269
    assert daily[15:20].mean() > 1.5 * daily[-5:].mean()
    alone = models.create(mean["mean"], mean["mean_settings"]).predict(view, record)
    assert forecasts.median[-24:] == pytest.approx(alone.distribution.median)


@pytest.mark.parametrize("name", ON_ERRORS)
def test_with_stale_load_the_spread_is_at_least_the_mean_models(name):
    forecasts, _, view, record = replayed(name)
    alone = models.create("additive").predict(view, record).distribution
    assert not np.allclose(width(alone), width(forecasts)[-24:])
    recent = view.steps.times > view.issue_time - pd.Timedelta(days=5)
    stale = replace(view, load=np.where(recent, np.nan, view.load), labels=("stale-load",))
    ours, alone = (models.create(model).predict(stale, record).distribution for model in (name, "additive"))
    assert (width(ours) >= width(alone)).all()


def test_further_days_get_the_spread_of_their_own_errors():
    inputs = inputs_of(WORLD, horizon_days=3, weather=())
    model = models.create("garch", {"mean": "sarimax", "mean_settings": {"benchmark": "naive"}})
    forecasts, *_ = run(model, inputs, range(100, 190))
    by_lead = width(forecasts).reshape(40, 3, 24).mean(axis=(0, 2))
    assert by_lead[0] < by_lead[1] < by_lead[2]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("smoothing", {"form": "triple"}),
        ("smoothing", {"seasons": [24, 100]}),
        ("smoothing", {"level": float("nan")}),
        ("smoothing", {"adjust": "no"}),
        ("sarimax", {"order": [1, 0]}),
        ("sarimax", {"order": [1, 3, 0]}),
        ("sarimax", {"criterion": ["aic"]}),
        ("sarimax", {"components": True}),
        ("garch", {"mean": "sv"}),
        ("garch", {"mean_settings": {"colour": 1}}),
        ("sv", {"mean_settings": 3}),
        ("setar", {"lags": []}),
        ("setar", {"region": 90}),
        ("star", {"delays": [0]}),
        ("markov", {"regimes": 1}),
        ("markov", {"paths": 1e3}),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, settings):
    with pytest.raises(InputError, match=f"cannot be used: .*{next(iter(settings))}"):
        models.create(name, settings)
