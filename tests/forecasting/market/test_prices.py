import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import market as benchmark
from forecasting.core.distribution import Distribution
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.view import Targets
from forecasting.market.forward import forward
from forecasting.market.prices import MEMBERS, Market, diffusion_members
from forecasting.market.supply_curve import curve_members
from forecasting.pipeline.replay import days_between
from tests.simulated import FIRST_DAY, simulation

DAY = dt.timedelta(days=1)
TODAY = dt.date(2021, 3, 26)  # a Friday, two days before the clocks change
WORLD = simulation(330)
CLOCK, TRUTH = WORLD.clock, WORLD.truth[["load", "price", "wind"]]
WEEK = CLOCK.steps(TODAY + DAY, TODAY + 7 * DAY)


def market_of(table=TRUTH, day=TODAY, clock=CLOCK):
    return Market(benchmark.timeline_of(table, clock), day, "FR")


def issue_of(values, deviation, steps=WEEK, day=TODAY):
    forecast = Distribution.normal(values[steps.times], deviation)
    return Forecast(Targets.locate(CLOCK, CLOCK.issue_time(day), steps.times), forecast, forecast)


def on_curve(market, steps=WEEK, shift=0, deviation=150, **others):
    load = issue_of(WORLD.truth["expected_load"] + shift, deviation, steps, market.day)
    earlier = issue_of(
        WORLD.truth["expected_load"], 150, CLOCK.steps(market.day, market.day), market.day - DAY
    )
    return curve_members(market, steps, {"load": (earlier, load), **others}, "hockey-stick")


@pytest.mark.parametrize("model", [diffusion_members, on_curve])
def test_members_use_the_prices_of_the_issue_day_and_nothing_later(model):
    members = model(market_of(), WEEK)
    assert members.shape == (7 * 24 - 1, MEMBERS)
    later = TRUTH.add(50.0 * (TRUTH.index >= WEEK.times[0]), axis=0)
    np.testing.assert_array_equal(model(market_of(later), WEEK), members)
    dearer = TRUTH.assign(price=TRUTH["price"] + 20 * (TRUTH.index >= CLOCK.instant(TODAY)))
    assert model(market_of(dearer), WEEK)[:24].mean() > members[:24].mean() + 2


def test_prices_follow_the_level_and_the_spread_of_the_load_forecast():
    market = market_of()
    usual = on_curve(market)
    assert (on_curve(market, shift=500) - usual).mean() == pytest.approx(0.018 * 500, rel=0.25)
    assert on_curve(market, deviation=1500).std(axis=1).mean() > 2 * usual.std(axis=1).mean()


def test_wind_lowers_the_price_as_far_as_it_is_forecast():
    market, day = market_of(), WEEK[:24]
    calm, windy = (
        on_curve(market, wind=(None, issue_of(0 * TRUTH["wind"] + output, 50, day))) for output in (100, 1200)
    )
    assert (calm - windy)[:24].mean() > 10
    np.testing.assert_allclose(calm[24:], windy[24:])


def test_a_week_without_prices_is_stale_and_three_are_too_long():
    def silent(days):
        return market_of(TRUTH.assign(price=TRUTH["price"][: CLOCK.instant(TODAY - days * DAY)]))

    assert silent(7).stale
    assert not market_of().stale
    assert np.isfinite(diffusion_members(silent(7), WEEK)).all()
    with pytest.raises(TooLittleHistory, match="among the last 14"):
        diffusion_members(silent(21), WEEK)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("price", [0.0, -5.0, 3000.0])
def test_a_constant_price_is_forecast_to_stay(price):
    market = market_of(TRUTH.assign(price=price))
    for members in (diffusion_members(market, WEEK), on_curve(market)):
        np.testing.assert_allclose(members, price, rtol=0.01, atol=0.05)


@pytest.mark.slow
def test_recalibrated_prices_hold_their_tails_and_the_load_forecast_sharpens_them():
    timeline, days = market_of().timeline, days_between(FIRST_DAY + 20 * DAY, FIRST_DAY + 328 * DAY)
    models = {"curve": on_curve, "diffusion": diffusion_members}
    scores = {}
    for name, model in models.items():
        forecasts = benchmark.day_ahead(
            lambda m, s, _, model=model: model(m, s), timeline, "price", days, "FR"
        )
        scores |= benchmark.raw_and_recalibrated(name, forecasts[60:], TRUTH["price"])
        assert 0.004 < scores[f"{name}, recalibrated"]["below"] < 0.018
        assert 0.004 < scores[f"{name}, recalibrated"]["above"] < 0.018
    assert scores["curve, recalibrated"]["crps"] < 0.9 * scores["diffusion, recalibrated"]["crps"]


@pytest.mark.slow
def test_the_power_curve_beats_climatology_on_real_wind_farms(reference):
    scores = benchmark.wind_scores(reference / "data")
    for farm in (1, 2):
        ours = scores[f"Farm {farm}: `power-curve`, recalibrated"]
        assert ours["crps"] < 0.65 * scores[f"Farm {farm}: climatology"]["crps"]
        assert max(ours["below"], ours["above"]) < 0.018


def two_tariffs():
    local = TRUTH.index.tz_convert(CLOCK.timezone)
    peak = (local.day_of_week < 5) & (local.hour >= 8) & (local.hour < 20)
    return pd.DataFrame({"price": np.where(peak, 100.0, 40.0)}, TRUTH.index)


def test_the_forward_of_a_known_tariff_is_its_mean_over_the_period():
    market = replace(market_of(two_tariffs()), country=None)
    price = forward(market, dt.date(2021, 6, 7), dt.date(2021, 7, 4))
    assert (price.peak, price.off_peak) == pytest.approx((100, 40), rel=0.02)
    assert price.base == pytest.approx((60 * 100 + 108 * 40) / 168, rel=0.01)
    assert price.hours == {"settled": 0, "forecast": 0, "modelled": 28 * 24}


def test_a_forward_joins_settled_prices_the_published_mean_and_the_model():
    market, saturday = market_of(two_tariffs()), TODAY + DAY
    skewed = Distribution(np.exp(Distribution.normal(np.full(24, 4.0), 0.5).knots))
    forecast = Forecast(Targets.locate(CLOCK, CLOCK.issue_time(TODAY), WEEK.times[:24]), skewed, skewed)
    alone, mean = forward(market, saturday, saturday, forecast), np.exp(4 + 0.5**2 / 2)
    assert (alone.base, alone.peak) == (pytest.approx(mean, rel=0.005), None)
    joined = forward(market, TODAY, saturday + DAY, forecast)
    assert joined.hours == {"settled": 24, "forecast": 24, "modelled": 23}
    assert joined.base == pytest.approx((24 * 70 + 24 * mean + 23 * 40) / 71, rel=0.02)


@pytest.mark.parametrize(
    ("first", "last", "cause"), [(5, 4, "before it begins"), (1, 800, "within 731"), (-200, 3, "No price")]
)
def test_a_period_that_cannot_be_priced_is_refused(first, last, cause):
    with pytest.raises(InputError, match=cause):
        forward(market_of(), TODAY + first * DAY, TODAY + last * DAY)
