import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from forecasting.risk.matching import nearest
from forecasting.risk.purchase import Offers
from forecasting.risk.settlement import OnCall, cheaper_level, settle, short_cost_bound

DAYS = np.repeat(np.arange(365), 24)


def prices(short, long, day_ahead=50.0):
    return pd.DataFrame(
        {
            "day": DAYS,
            "slot": np.tile(np.arange(24), 365),
            "day_ahead": day_ahead,
            "short": short,
            "long": long,
        }
    )


def test_reserve_is_called_cheapest_first_and_only_below_the_short_price():
    on_call = OnCall(np.tile([30.0, 10.0], (4, 1)), np.tile([200.0, 60.0], (4, 1)))
    short = np.array([100, 300, np.nan, np.nan])
    found = settle(np.array([125.0, 150, 100, 90]), np.full(4, 100.0), on_call, short, short, 0.5)
    assert list(found["called_mwh"]) == [5, 20, 0, 0] and list(found["shortfall_mwh"]) == [0, 5, 0, 0]
    assert list(found["call_cost"]) == [300, 3300, 0, 0]
    np.testing.assert_array_equal(found["imbalance_cost"], [750, 1500, 0, np.nan])


def test_one_price_never_moves_the_order_however_large_the_spread():
    assert cheaper_level(prices(90.0, 90.0)) == cheaper_level(None) == 0.5


@pytest.mark.parametrize(("above", "below", "level"), [(20, 10, 2 / 3), (10, 20, 1 / 3), (90, 1, 0.75)])
def test_two_prices_lean_to_the_newsvendors_level(above, below, level):
    noise = np.random.default_rng(1).exponential(1, (2, len(DAYS)))
    assert cheaper_level(prices(50 + above * noise[0], 50 - below * noise[1])) == pytest.approx(
        level, abs=0.02
    )


def test_luck_alone_rarely_gives_a_lean():
    rng = np.random.default_rng(2)
    spreads = (rng.normal(0, 30, 365).repeat(24) for _ in range(200))
    assert sum(cheaper_level(prices(60 + spread, 40 + spread)) != 0.5 for spread in spreads) <= 3


def test_the_bound_on_the_exposure_is_the_99_per_cent_quantile_of_its_cost():
    short = np.tile(np.random.default_rng(3).normal(0, 10, 100_000), (24, 1))
    expected = 24 * 80 * stats.norm.ppf(0.99, scale=10)
    assert short_cost_bound(short, np.arange(24), prices(80.0, 20.0), 1) == pytest.approx(expected, rel=0.02)
    assert short_cost_bound(short, np.arange(24), prices(np.nan, 20.0), 1) is None


@given(st.lists(st.floats(0, 500), min_size=24, max_size=24), st.sampled_from([1, 5]), st.booleans())
def test_the_lots_come_within_a_lot_of_each_step_and_leave_nothing_to_trade(wanted, lot, capped):
    delivers, wanted = np.column_stack([np.ones(24), np.eye(24)]), np.array(wanted)
    room = np.full(24, 250.0 if capped else np.inf)
    offers = Offers(sparse.csc_array(delivers), np.ones(25), np.full(25, np.inf), np.full(25, lot), room)
    position = delivers @ (megawatts := nearest(wanted, offers, 0))
    assert np.allclose(megawatts % lot, 0) and (position <= room).all()
    if not capped:
        assert np.abs(position - wanted).max() <= lot
        assert not nearest(wanted - position, offers, lot / 4).any()
