"""Loads and drivers as operators have them, against a simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.features.breaks import find_shifts, shifted_levels
from forecasting.features.weather import soft_clip
from forecasting.models.structure import Structure

CLOCK, FIRST = Clock("UTC"), pd.Timestamp("2023-01-02")  # a Monday
STEPS = CLOCK.steps(FIRST.date(), (FIRST + pd.Timedelta(days=799)).date())
DAY, HOUR = STEPS.day - STEPS.day[0], STEPS.slot


def noise(seed, keep=0.9):
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], np.random.default_rng(seed).normal(size=len(DAY)))


TEMPERATURE = (
    11 - 8 * np.cos(2 * np.pi * DAY / 365) + 3 * np.sin(np.pi * (HOUR - 9) / 12) + 3 * noise(0, 0.985)
)
PLAIN = (
    100
    * (1 + 0.2 * np.sin(np.pi * (HOUR - 8) / 12))
    * np.where(DAY % 7 < 5, 1.03, 0.9)
    * (1 + 0.02 * noise(1))
)
HEATED = PLAIN * (1 + 0.025 * np.maximum(15 - TEMPERATURE, 0))
SUN = np.maximum(np.sin(np.pi * (HOUR - 6) / 12), 0) * np.random.default_rng(2).uniform(200, 900, 800)[DAY]


def view_of(load, day, **drivers):
    """For the delivery `day`, as of 09:00 on the day before."""
    end = 24 * (day + 1)
    known = np.where(np.arange(end) < end - 39, load[:end], np.nan)
    weather = {name: values[:end] for name, values in drivers.items()}
    return View(CLOCK, STEPS.times[end - 39], STEPS[:end], end - 24, known, weather=weather)


def predict(view, name="additive"):
    return models.create(name).predict(view, Record({}, np.arange(0)))


def error(load, days, **drivers):
    model, nothing = models.create("additive"), Record({}, np.arange(0))
    medians = [model.predict(view_of(load, day, **drivers), nothing).distribution.median for day in days]
    return np.abs(np.array(medians) - load.reshape(-1, 24)[days]).mean()


@pytest.mark.parametrize("name", ["blend", "smoothing", "linear"])
@pytest.mark.parametrize(("factor", "until"), [(1.4, 999), (2.5, 999), (0.5, 999), (0.05, 999), (0, 152)])
def test_a_new_level_is_followed_within_a_week_with_a_spread_in_proportion(name, factor, until):
    load = PLAIN * np.where((DAY >= 140) & (until > DAY), factor, 1)
    day = 158 if until < 999 else 147
    forecast, truth = predict(view_of(load, day), name).distribution, load[day == DAY]
    assert np.abs(forecast.median - truth).mean() < 0.06 * truth.mean() + 1
    assert (forecast.quantile(0.99) < 1.5 * truth + 15).all()


@pytest.mark.parametrize("days_on", [6, 7, 8, 9])
def test_a_blackout_that_is_being_mended_is_no_new_level(days_on):
    served = np.ones(800)
    served[140:147] = 0.45, 0.55, 0.75, 0.82, 0.88, 0.88, 0.88
    load, day = PLAIN * served[DAY], 140 + days_on
    forecast, truth = predict(view_of(load, day), "blend").distribution, load[day == DAY]
    assert forecast.median.mean() > 0.88 * truth.mean()
    assert (forecast.quantile(0.99) > truth).all()


def test_a_fall_that_the_weekend_does_not_share_stands_on_saturday():
    residual, off = 0.02 * noise(3).reshape(-1, 24)[:307], np.arange(307) % 7 >= 5
    residual[301:306] -= 0.3
    assert find_shifts(residual, off, 0.02, 5, ongoing=True) == [301]


def test_a_shift_is_dated_and_measured_and_noise_has_none():
    residual, off = 0.02 * noise(3).reshape(-1, 24), np.arange(800) % 7 >= 5
    assert find_shifts(residual, off, 0.02, 5, ongoing=True) == []
    residual[300:] += 0.3
    residual[400:402] += 0.3
    assert find_shifts(residual, off, 0.02, 5, ongoing=True) == [300]
    levels = shifted_levels(residual, off, [300], 0)
    assert not levels[:299].any()
    assert levels[300:].mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("base", [PLAIN, PLAIN * ((HOUR >= 6) & (HOUR < 20))])
def test_peaks_at_unforeseeable_hours_are_in_the_tail_of_those_hours_alone(base):
    rng = np.random.default_rng(4)
    load = base + 70 * ((rng.random(800) < 0.2)[DAY] & (rng.integers(9, 16, 800)[DAY] == HOUR))
    forecast, usual = predict(view_of(load, 200)).distribution, base[DAY == 200]
    assert np.abs(forecast.median - usual).max() < 10
    assert (forecast.quantile(0.999) > usual + 60)[9:16].all()
    assert (forecast.quantile(0.999) < usual + 25)[:4].all()


def test_a_weekly_peak_is_in_the_median():
    load = PLAIN + 150 * ((DAY % 7 == 4) & (HOUR == 10))
    assert predict(view_of(load, 200)).distribution.median[10] == pytest.approx(load[200 * 24 + 10], rel=0.1)


@pytest.mark.parametrize("name", ["blend", "seasonal-naive"])
def test_a_load_that_is_zero_at_night_is_forecast_so(name):
    load = PLAIN * ((HOUR >= 6) & (HOUR < 20))
    forecast = predict(view_of(load, 150, temperature=TEMPERATURE), name).distribution
    assert np.abs(forecast.quantile([0.01, 0.99])[:6]).max() < 2
    assert np.abs(forecast.median - load[DAY == 150]).mean() < 4


@pytest.mark.parametrize("name", ["blend", "seasonal-naive", "smoothing", "sarimax", "linear", "setar"])
@pytest.mark.parametrize("level", [0.0, -0.003])
def test_a_constant_load_is_forecast_as_that_constant(name, level):
    forecast = predict(view_of(np.full(len(DAY), level), 70, temperature=TEMPERATURE), name).distribution
    np.testing.assert_allclose(forecast.quantile([0.01, 0.99]), level, rtol=0.01, atol=1e-3 * (level == 0))


@pytest.mark.parametrize("value", [-40, 60, -999])
def test_absurd_weather_gives_no_absurd_forecast(value):
    view = view_of(HEATED, 480, temperature=np.where(DAY == 480, value, TEMPERATURE))
    forecast = predict(view, "blend").distribution
    assert forecast.median.max() < 1.5 * HEATED.max()
    assert forecast.quantile(0.99).max() < 2.5 * HEATED.max()


def test_growing_rooftop_solar_is_forecast_from_irradiance():
    load, days = PLAIN - 0.2 * SUN * DAY / 800, np.arange(770, 790, 2)
    assert load[DAY > 770].min() < 0
    assert error(load, days, temperature=TEMPERATURE, irradiance=SUN) < 1.6 * error(PLAIN, days)


@pytest.mark.parametrize("weather", [{}, {"temperature": TEMPERATURE}])
def test_a_plan_with_a_linear_effect_is_learnt_with_or_without_temperature(weather):
    plan, days = np.repeat(np.random.default_rng(5).uniform(0, 1, len(DAY) // 8), 8), np.arange(200, 220, 2)
    assert error(PLAIN + 150 * plan, days, **weather, plan=plan) < 1.3 * error(PLAIN, days)


def test_useless_short_and_gappy_drivers_do_no_harm():
    days = np.arange(420, 448, 2)
    others = {"humidity": 70 + 9 * noise(6), "wind_speed": np.where(DAY % 20 < 9, np.nan, noise(7))}
    others["plan"] = np.where(DAY < 380, np.nan, noise(8))
    alone = error(HEATED, days, temperature=TEMPERATURE)
    assert error(HEATED, days, temperature=TEMPERATURE, **others) < 1.02 * alone
    assert error(PLAIN, days, temperature=np.where(DAY < 380, np.nan, TEMPERATURE)) < 1.01 * error(
        PLAIN, days
    )


def test_a_member_moves_the_load_as_its_drivers_together_would():
    view = view_of(HEATED - 0.05 * SUN, 200, temperature=TEMPERATURE, irradiance=SUN)
    members = {name: values[-24:] * np.array([[0.7], [1.3]]) for name, values in view.weather.items()}
    parts = Structure().decompose(replace(view, members=members))
    weather = {name: np.append(values[:-24], members[name][0]) for name, values in view.weather.items()}
    moved = Structure().decompose(replace(view, weather=weather)).expected - parts.expected
    assert moved[-12] > 3
    np.testing.assert_allclose(parts.weather_effect[:, 0], moved[-24:], atol=1e-4)  # single precision


def test_a_declared_holiday_is_forecast_like_the_ones_before():
    closed = np.array([30, 72, 114, 150])
    view = view_of(PLAIN * np.where(np.isin(DAY, closed), 0.7, 1), 150)
    declared = replace(view, holidays=tuple(STEPS.day[0] + closed))
    assert predict(declared).distribution.median.mean() < 0.8 * predict(view).distribution.median.mean()


def test_the_fallback_serves_hours_that_were_never_metered_and_a_late_feed():
    view = view_of(np.where((HOUR == 3) | (DAY % 7 == 5) | (DAY > 30), np.nan, PLAIN), 40)
    forecast, truth = predict(view, "seasonal-naive").distribution, PLAIN[DAY == 40]
    assert ((forecast.quantile(0.01) < truth) & (truth < forecast.quantile(0.99))).all()
    assert forecast.quantile(0.99).max() < 2 * PLAIN.max()


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.floats(0.01, 100))
def test_the_soft_bound_keeps_order_and_stays_within_its_margin(values, margin):
    bounded = soft_clip(np.sort(values), -1, 2, margin)
    assert (np.diff(bounded) >= 0).all()
    assert -1 - margin <= bounded[0] <= bounded[-1] <= 2 + margin
