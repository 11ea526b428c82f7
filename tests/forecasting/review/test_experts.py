"""An expert beside us: the arithmetic by hand, and the tests on simulations with a known truth."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.distribution import LEVELS, Distribution
from forecasting.core.record import Forecast
from forecasting.core.timeline import Timeline
from forecasting.core.view import Targets
from forecasting.review.experts import LEAST_DAYS, DayAhead, compare, day_ahead, imbalance_prices

NAN = np.nan


def by_hand(**changes):
    columns = {
        "load": [100, 200, 300, 400, NAN, 600],
        "ours": [90, 220, 300, 440, 500, 900],
        "expert": [130, 190, 280, 400, 500, NAN],
        "weight": [0.5, 0.1, 0, NAN, 1, 1],
        "price": [50, -10, 50, 50, 50, 50],
        "short_price": [80, 20, 45, 80, 80, 80],
        "long_price": [30, -15, 45, NAN, 30, 30],
    } | changes
    return DayAhead(np.arange(6) // 3, 0.5, **{name: np.array(x, float) for name, x in columns.items()})


def test_errors_are_those_of_the_steps_that_both_forecast():
    found = compare(by_hand())
    assert (found.steps, found.days, found.missed_steps) == (4, 2, 1)
    assert (found.mae, found.bias, found.rmse) == pytest.approx((15, 0, math.sqrt(1400 / 4)))
    assert (found.our_mae, found.our_bias, found.our_rmse) == pytest.approx((17.5, 12.5, math.sqrt(2100 / 4)))
    assert found.weight == pytest.approx(0.2)
    assert found.more_accurate is None and math.isnan(found.error_p_value)


def test_a_step_that_lacks_a_price_is_left_out_of_both_costs():
    found = compare(by_hand())
    theirs, ours = 0.5 * (30 * 20 + 10 * 30 + 20 * -5), 0.5 * (10 * 30 + 20 * 5)
    assert (found.priced_steps, found.unpriced_steps) == (3, 1)
    assert (found.cost, found.our_cost) == pytest.approx((theirs, ours))
    assert (found.cost_per_mwh, found.our_cost_per_mwh) == pytest.approx((theirs / 300, ours / 300))


def test_what_is_not_known_is_not_zero():
    unpriced = compare(by_hand(price=[NAN] * 6))
    assert np.isnan([unpriced.cost, unpriced.our_cost, unpriced.cost_per_mwh]).all()
    assert (unpriced.unpriced_steps, unpriced.cheaper, unpriced.mae) == (4, None, 15)
    silent = compare(by_hand(expert=[NAN] * 6))
    assert (silent.steps, silent.missed_steps) == (0, 5) and np.isnan([silent.our_mae, silent.weight]).all()
    assert math.isnan(compare(by_hand(load=[-100] * 6)).cost_per_mwh)


def test_a_whole_pair_of_imbalance_prices_goes_before_the_single_one():
    short, long = imbalance_prices(*np.array([[5, 5, 5, NAN], [9, 9, NAN, 9], [1, NAN, NAN, NAN]]))
    np.testing.assert_array_equal([short, long], [[9, 5, 5, NAN], [1, 5, 5, NAN]])


def simulated(rng, days, spread):
    """Errors that last through a day and on into the next. Ours have a standard deviation of 10 MW."""

    def errors():
        daily = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=days + 20))[20:]
        return 0.8 * daily.repeat(24) + 0.6 * rng.normal(size=24 * days)

    load, price = rng.uniform(900, 1100, 24 * days), rng.uniform(20, 90, 24 * days)
    short, long = price + rng.exponential(30, 24 * days), price - rng.exponential(10, 24 * days)
    ours, expert = load + 10 * errors(), load + spread * errors()
    return DayAhead(np.arange(days).repeat(24), 1, load, ours, expert, load * NAN, price, short, long)


@pytest.mark.parametrize(("spread", "winner"), [(6, "expert"), (16, "ours")])
def test_a_better_and_a_worse_expert_are_found(spread, winner):
    steps = simulated(np.random.default_rng(spread), 365, spread)
    found, mae = compare(steps), spread * math.sqrt(2 / math.pi)
    assert found.more_accurate == found.cheaper == winner
    assert (found.mae, found.rmse, found.our_rmse) == pytest.approx((mae, spread, 10), rel=0.1)
    assert found.cost_per_mwh == pytest.approx(mae * (30 + 10) / 2 / 1000, rel=0.15)
    settled = np.where(steps.load > steps.expert, steps.short_price, steps.long_price)
    bill = steps.expert @ steps.price + (steps.load - steps.expert) @ settled
    assert found.cost == pytest.approx(bill - steps.load @ steps.price)


def test_the_more_accurate_forecast_need_not_be_the_cheaper():
    steps = simulated(np.random.default_rng(1), 90, 1)
    found = compare(replace(steps, expert=steps.expert - 10, ours=2 * steps.load - steps.expert + 15))
    assert (found.more_accurate, found.cheaper) == ("expert", "ours")


@pytest.mark.parametrize("days", [LEAST_DAYS, 120])
def test_equally_good_forecasts_are_told_apart_about_once_in_twenty(days):
    rng = np.random.default_rng(days)
    found = [compare(simulated(rng, days, 10)) for _ in range(400)]
    for verdicts in ([each.more_accurate for each in found], [each.cheaper for each in found]):
        assert 0.02 <= 1 - verdicts.count("unclear") / 400 <= 0.085  # 5%, within three standard errors


def test_the_expert_counts_as_it_was_known_at_the_issue_time_and_only_a_day_ahead():
    clock, day = Clock("Europe/Paris", 30), dt.date(2021, 3, 27)  # tomorrow has 23 hours
    at, times = clock.issue_time(day), clock.steps(dt.date(2021, 3, 28), dt.date(2021, 3, 29)).times
    knots = Distribution(np.tile(100 + LEVELS - 0.5, (len(times), 1)))
    forecast = Forecast(Targets.locate(clock, at, times), knots, knots, {"weight:additive": np.ones(94)})

    def versions(value, known_at, first=0):
        return pd.DataFrame({"time": times[first:], "value": value, "known_at": known_at})

    late = at + pd.Timedelta(minutes=1)
    series = {
        "load": pd.concat([versions(90, times), versions(103, times + pd.Timedelta(days=9))]),
        "vendor": pd.concat([versions(110, at, first=6), versions(103, late)]),
        "price": versions(50, late),
        "imbalance_price": versions(40, times),
    }
    timeline = Timeline(clock, series, dt.date(2021, 3, 29))
    found = compare(day_ahead([forecast], timeline, ["vendor"])["vendor"])
    assert (found.steps, found.missed_steps, found.weight) == (40, 6, 0)
    assert (found.bias, found.our_bias, found.cost, found.our_cost) == pytest.approx((7, -3, 1400, -600))
    assert math.isnan(
        compare(day_ahead([replace(forecast, notes={})], timeline, ["vendor"])["vendor"]).weight
    )


def test_the_table_of_models_says_which_use_experts():
    assert [name for name in models.KINDS if models.uses_experts(name, {})] == ["blend"]
    for name in ("garch", "sv"):
        assert models.uses_experts(name, {"mean": "blend"})
        assert not models.uses_experts(name, {"mean": "linear"})
