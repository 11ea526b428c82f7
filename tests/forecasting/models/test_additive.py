"""The additive model, and all that the blend must do as well."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.replays import table_inputs
from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.models import regression
from forecasting.models.structure import Structure
from forecasting.pipeline.replay import days_between
from tests.simulated import FIRST_DAY, inputs_of, simulation

NO_RECORD = Record({}, np.arange(0))
DAY = dt.date(2021, 6, 15)
both = pytest.mark.parametrize("name", ["additive", "blend"])
world = cache(simulation)


def predict(view, name="additive"):
    return models.create(name).predict(view, NO_RECORD)


def width(distribution):
    return distribution.quantile(0.95) - distribution.quantile(0.05)


def relative_error(view, table, name="additive"):
    truth = table["load"].loc[view.targets.steps.times].to_numpy()
    return np.abs(predict(view, name).distribution.median - truth).mean() / np.abs(truth).mean()


def test_it_comes_close_to_the_simulators_truth():
    truth, inputs, model = world(800).truth, inputs_of(world(800)), models.create("additive")
    views = [inputs.view(day) for day in days_between(dt.date(2022, 5, 1), dt.date(2023, 3, 1))[::3]]
    forecast = Distribution.concatenate([model.predict(view, NO_RECORD).distribution for view in views])
    known = pd.concat([truth.loc[view.targets.steps.times] for view in views])
    load = known["load"].to_numpy()
    assert np.abs(load - forecast.median).mean() < 1.15 * (load - known["expected_load"]).abs().mean()
    assert 0.85 < (np.abs(forecast.cdf(load) - 0.5) < 0.45).mean() < 0.95


@both
def test_a_fresh_model_agrees_with_a_warm_one_across_refits_and_revisions(name):
    inputs, warm = inputs_of(world(200), horizon_days=2), models.create(name)
    for day in days_between(DAY - dt.timedelta(days=18), DAY):
        warm.predict(inputs.view(day), NO_RECORD)
    view = inputs.view(DAY)
    old = np.arange(len(view.load)) // 24 == 100
    variants = [
        view,
        replace(view, load=view.load * np.where(old, 1.05, 1)),
        replace(view, weather={"temperature": view.weather["temperature"] + 3 * old}),
        replace(view, country="US"),
        replace(view, load=np.where(np.arange(len(old)) < view.first_target - 20, view.load, np.nan)),
    ]
    seen = [warm.predict(variant, NO_RECORD).distribution.knots for variant in variants]
    for variant, knots in zip(variants, seen, strict=True):
        np.testing.assert_allclose(knots, predict(variant, name).distribution.knots, rtol=1e-9)
    assert not any(np.allclose(knots, seen[0], rtol=1e-7) for knots in seen[1:])


@both
def test_spoiling_what_is_unknown_changes_nothing(name):
    table = world(200).truth.copy()
    issue_time = world(200).clock.issue_time(DAY)
    table.loc[issue_time:, "load"] = 1.0
    table.loc[table.index > issue_time, "temperature"] = 60.0
    first, second = (
        predict(replace(inputs_of(world(200), table=given), foresight=None).view(DAY), name)
        for given in (None, table)
    )
    np.testing.assert_array_equal(first.distribution.knots, second.distribution.knots)
    np.testing.assert_array_equal(first.weather_effect, second.weather_effect)


@pytest.mark.parametrize(
    ("step", "day", "hours"),
    [(15, dt.date(2021, 3, 27), 23), (30, dt.date(2021, 10, 30), 25), (60, dt.date(2021, 10, 31), 24)],
)
def test_every_step_and_the_clock_changes(step, day, hours):
    zone = world((day - FIRST_DAY).days + 3, step_minutes=step)
    view = inputs_of(zone).view(day)
    assert len(view.targets) == hours * 60 // step
    assert relative_error(view, zone.truth, "blend") < 0.04


def test_an_intraday_forecast_starts_narrow():
    clock = Clock("Europe/Paris", 60, dt.time(14))
    inputs = table_inputs(world(200).truth, clock, "FR", weather=["temperature"], horizon_days=15)
    view = replace(inputs, rest_of_day=True).view(DAY)
    widths = width(predict(view, "blend").distribution)
    assert view.targets.lead[0] == 0
    assert widths[0] < 0.7 * widths[24]


def test_a_late_feed_widens_the_forecast():
    table = world(200).truth.copy()
    wander = np.random.default_rng(0).normal(0, 40, len(table)).cumsum()
    table["load"] += wander
    view = inputs_of(world(200), table=table).view(DAY)
    late = replace(
        view, load=np.where(np.arange(len(view.load)) < view.first_target - 135, view.load, np.nan)
    )
    assert width(predict(late).distribution).mean() > 1.25 * width(predict(view).distribution).mean()


@both
def test_four_weeks_are_enough_and_three_are_not(name):
    inputs = inputs_of(world(200), horizon_days=15)
    assert relative_error(inputs.view(FIRST_DAY + dt.timedelta(days=28)), world(200).truth, name) < 0.06
    for days in 0, 21:
        with pytest.raises(TooLittleHistory):
            predict(inputs.view(FIRST_DAY + dt.timedelta(days=days)), name)


@both
def test_the_size_of_the_load_does_not_matter(name):
    view = inputs_of(world(200)).view(DAY)
    small, large = (predict(replace(view, load=view.load * by), name).distribution for by in (1e-5, 10))
    np.testing.assert_allclose(small.knots * 1e6, large.knots, rtol=1e-6)


def with_gaps(table):
    rng = np.random.default_rng(0)
    table[["load", "temperature"]] = table[["load", "temperature"]].mask(rng.random((len(table), 2)) < 0.1)
    table.loc["2021-02-01":"2021-02-20", "load"] = np.nan
    table.loc["2021-03-10":"2021-03-30", "temperature"] = np.nan


def with_zeros_and_a_blackout(table):
    table.loc["2021-06-15 06:00":"2021-06-15 06:00", "load"] = 0
    table.loc["2021-05-30":"2021-05-31", "load"] *= 0.3


def with_load_around_zero(table):
    table["load"] -= 9000


def with_cooling(table):
    table["temperature"] = 40 - table["temperature"]


@pytest.mark.parametrize(
    "change", [with_gaps, with_zeros_and_a_blackout, with_load_around_zero, with_cooling]
)
def test_awkward_histories(change):
    table, plain = world(200).truth.copy(), world(200).truth
    change(table)
    view = inputs_of(world(200), table=table).view(DAY)
    expected = plain["expected_load"] - (9000 if change is with_load_around_zero else 0)
    error = predict(view, "blend").distribution.median - expected.loc[view.targets.steps.times]
    assert error.abs().mean() < 250


def test_no_weather_and_no_country():
    view = replace(inputs_of(world(200), weather=()).view(DAY), country=None)
    assert relative_error(view, world(200).truth, "blend") < 0.06


def test_further_weather_is_used_only_if_it_is_forecast():
    table = world(200).truth.assign(load=lambda t: t["load"] + t["wind"])
    both_known = inputs_of(world(200), weather=("temperature", "wind"), table=table).view(DAY)
    without = inputs_of(world(200), table=table).view(DAY)
    assert width(predict(both_known).distribution).mean() < 0.6 * width(predict(without).distribution).mean()
    wind = np.where(np.isnan(both_known.load), np.nan, both_known.weather["wind"])
    observed_only = replace(both_known, weather={**both_known.weather, "wind": wind})
    np.testing.assert_array_equal(
        predict(observed_only).distribution.knots, predict(without).distribution.knots
    )


def test_unseen_cold_raises_the_load_and_widens_the_forecast():
    view = inputs_of(world(800), horizon_days=3).view(dt.date(2023, 1, 17))
    temperature = view.weather["temperature"].copy()
    temperature[view.first_target :] = np.nanmin(temperature) - 10
    usual, cold = (
        predict(v).distribution[-24:] for v in (view, replace(view, weather={"temperature": temperature}))
    )
    assert 1.15 < (cold.median / usual.median).mean() < 1.9
    assert (width(cold) > width(usual)).all()


def test_three_yearly_shutdowns_teach_a_good_part_of_the_fourth_before_it_begins():
    table = world(1200).truth.copy()
    closed = (table.index.month == 2) & (table.index.day >= 8) & (table.index.day <= 16)
    shut = table.assign(load=table["load"] * np.where(closed, 0.92, 1))
    eve = dt.date(2024, 2, 5)
    medians = [
        predict(inputs_of(world(1200), horizon_days=8, table=t).view(eve)).distribution.median[-24:]
        for t in (shut, table)
    ]
    assert 0.08 / 3 < 1 - (medians[0] / medians[1]).mean() < 0.08  # so few years are shrunk


def test_a_members_effect_is_that_of_forecasting_with_it():
    view = replace(inputs_of(world(800), horizon_days=3), foresight=None).view(dt.date(2023, 1, 17))
    parts = Structure().decompose(view)
    temperature = view.weather["temperature"].copy()
    temperature[-view.members["temperature"].shape[1] :] = view.members["temperature"][20]
    alone = Structure().decompose(replace(view, weather={"temperature": temperature}, members={}))
    assert alone.weather_effect is None
    moved = (alone.expected - parts.expected)[view.first_target :]
    np.testing.assert_allclose(parts.weather_effect[:, 20], moved, atol=0.01)  # single precision
    np.testing.assert_array_equal(np.isnan(parts.residual), np.isnan(view.load))


def test_the_daily_update_equals_a_fit_on_all_days():
    rng = np.random.default_rng(0)
    design, known, penalty = rng.normal(size=(3, 5, 150)), rng.random((3, 150)) < 0.9, np.ones(4)
    early, state = regression.innovations(design[..., :100], known[:, :100])
    gram, moments = (
        regression.gram(early, np.ones((3, 100))) + np.diag(penalty),
        regression.moments(early, early[:, -1]),
    )
    no_outliers = np.full((3, 1), 100.0)
    posterior = regression.Posterior(
        np.linalg.solve(gram, moments[..., None])[..., 0], np.linalg.inv(gram), no_outliers, state
    )
    posterior.updated(2 * design[..., 100:], known[:, 100:])  # days that were then corrected leave no trace
    updated, _ = posterior.updated(design[..., 100:], known[:, 100:])
    for slot in range(3):
        rows = pd.DataFrame(design[slot][:, known[slot]].T)
        fading = rows.ewm(alpha=1 - regression.FADING, adjust=False).mean()
        usual = (regression.DAY_BEFORE * rows + (1 - regression.DAY_BEFORE) * fading).shift()
        changes = (rows - usual).dropna().to_numpy()
        x, y = changes[:, :-1], changes[:, -1]
        np.testing.assert_allclose(updated[slot], np.linalg.solve(x.T @ x + np.eye(4), x.T @ y))
