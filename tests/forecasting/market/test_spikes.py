import numpy as np
import pytest

from benchmarks import market as benchmark
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast
from forecasting.core.view import Targets
from forecasting.market.price_models import PriceModel
from forecasting.market.spikes import without_spikes
from forecasting.pipeline.replay import days_between
from tests.markets import DAY, PARIS, TODAY, timeline_of, world

CALM = world(60)[["price"]].pipe(lambda table: 80 + 0.4 * (table - 40))  # from 45 to 100
LOAD = CALM["price"].rolling(5, min_periods=1).mean()


def vendor(market, steps, _):
    """A good ensemble that sees no spike coming."""
    noise = np.random.default_rng(market.today).normal(0, 2, (len(steps) + 1, 20))
    return CALM["price"][steps.times].to_numpy()[:, None] + noise[1:] + noise[0, 0]


def own(name):
    model = PriceModel(name)

    def members(market, steps, record):
        spread = Distribution.normal(LOAD[steps.times], 1)
        load = Forecast(Targets.locate(PARIS, PARIS.issue_time(market.day), steps.times), spread, spread)
        return model(market, steps, {"load": (None, load)}, record).members

    return members


def after(source, hours, price):
    """The outer percentiles and the median's error on the days after a spike."""
    table, first = CALM.assign(load=LOAD), CALM.index.get_loc(PARIS.instant(TODAY)) + 17 * (hours < 24)
    table.iloc[first : first + hours, 0] = price
    days = days_between(TODAY - 25 * DAY, TODAY + (3 + hours // 24) * DAY)
    made = [forecast for _, forecast in benchmark.day_ahead(source, timeline_of(table), "price", days)[25:]]
    outer = np.vstack([forecast.published.quantile([0.01, 0.99]) for forecast in made])
    error = np.abs(made[-1].published.median - CALM["price"][made[-1].targets.steps.times]).mean()
    return outer.min(), outer.max(), error


@pytest.mark.parametrize("name", ["vendor", "lear", "supply-curve", "jump-diffusion"])
def test_an_evening_of_scarcity_is_no_evidence_of_negative_prices(name):
    lowest, _, error = after(vendor if name == "vendor" else own(name), 4, 3000)
    assert lowest > 0
    assert error < 10


def test_nor_are_days_of_it():
    assert after(vendor, 48, 3000)[0] > -25


def test_a_plunge_is_no_evidence_of_scarcity_but_widens_its_own_side():
    lowest, highest, _ = after(vendor, 5, -2000)
    assert highest < 160
    assert lowest < after(vendor, 0, 0)[0] - 10


def test_a_new_level_is_no_spike_from_its_fourth_day():
    prices = np.tile(50 + 10 * np.sin(np.arange(24.0)), (20, 1))
    prices[10:] *= 10
    prices[3, 5] = np.nan
    kept = without_spikes(prices)
    assert kept[10:13].max() < 130
    np.testing.assert_array_equal(np.delete(kept, [10, 11, 12], 0), np.delete(prices, [10, 11, 12], 0))
