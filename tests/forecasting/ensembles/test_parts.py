import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from forecasting.core.distribution import LEVELS, Distribution
from forecasting.core.errors import InputError
from forecasting.ensembles.coupling import couple
from forecasting.ensembles.dressing import cauchy_dressing, empirical
from forecasting.ensembles.emos import minimum_crps
from forecasting.ensembles.transform import SoftCap, Transform

PRICES = st.lists(st.integers(-500, 20_000), min_size=2, max_size=30, unique=True).map(np.sort)


def test_the_soft_cap_leaves_low_prices_and_keeps_a_share_of_the_excess():
    assert SoftCap(200, 0.1)(np.array([-50, 200, 1200])).tolist() == [-50, 200, 300]


@pytest.mark.parametrize(("threshold", "slope"), [(np.nan, 0.1), (100, 0), (100, 1.5)])
def test_a_cap_that_would_not_be_strictly_increasing_is_refused(threshold, slope):
    with pytest.raises(InputError, match="cap"):
        SoftCap(threshold, slope)


@given(PRICES)
def test_the_cap_and_the_transform_keep_the_order_of_prices(prices):
    assert (np.diff(Transform(50, 30).forward(SoftCap(300)(prices))) > 0).all()


@given(PRICES)
def test_the_transform_can_be_undone(prices):
    transform = Transform.around(prices[:2])
    assert transform.back(transform.forward(prices)) == pytest.approx(prices, abs=1e-6)


def test_raw_members_stand_at_their_plotting_positions_whatever_is_missing():
    knots = empirical(np.array([[3, 1, 2, np.nan], [4, 3, 2, 1], [np.nan, 7, np.nan, np.nan]]))
    forecast = Distribution(knots)
    assert forecast[:1].quantile([0.25, 0.5, 0.75])[0] == pytest.approx([1, 2, 3])
    assert forecast[1:2].quantile([0.2, 0.8])[0] == pytest.approx([1, 4])
    assert (knots[2] == 7).all()


def test_cauchy_dressing_matches_scipys_mixture():
    members = np.append(np.random.default_rng(0).normal(size=40), [6, 6.2, np.nan])
    knots = cauchy_dressing(members[None], np.array([0.3]))[0]
    levels = stats.cauchy.cdf(knots[:, None], members[:-1], 0.3).mean(axis=1)
    assert levels == pytest.approx(LEVELS, abs=0.004)
    assert levels[:5] == pytest.approx(LEVELS[:5], rel=0.05)


@pytest.mark.parametrize(("c", "d"), [(1, 2), (2, 0), (0.01, 3)])
def test_emos_reaches_the_minimum_that_a_general_optimiser_finds(c, d):
    rng = np.random.default_rng(1)
    mean, spread = rng.normal(10, 5, (8, 60)), rng.lognormal(0, 0.6, (8, 60))
    observed = 1 + 0.9 * mean + np.sqrt(c + d * spread**2) * rng.standard_t(5, mean.shape)
    for row, found in enumerate(minimum_crps(mean, spread, observed)):

        def loss(p, row=row):
            deviation = np.sqrt(p[2] + p[3] * spread[row] ** 2)
            return scoringrules.crps_normal(
                observed[row], p[0] + p[1] * mean[row], deviation, backend="numpy"
            ).mean()

        best = optimize.minimize(loss, [0, 1, 1, 1], bounds=[(None, None)] * 2 + [(1e-6, None), (0, None)])
        assert loss(found) <= best.fun * 1.001


def test_coupled_members_keep_the_raw_ranks_and_take_the_calibrated_quantiles():
    members = np.random.default_rng(0).normal(size=(30, 10))
    coupled = couple(members, Distribution.normal(np.arange(30), 2))
    assert (stats.rankdata(coupled, axis=1) == stats.rankdata(members, axis=1)).all()
    assert np.sort(coupled[4]) == pytest.approx(stats.norm.ppf(np.arange(0.05, 1, 0.1), 4, 2))


def test_a_member_keeps_its_place_through_its_gaps():
    members = np.array([[np.nan, 1, 2], [9, 1, 2], [np.nan, 2, 1]])
    coupled = couple(members, Distribution.normal(np.zeros(3), 1))
    assert coupled.argsort(axis=1).tolist() == [[1, 2, 0], [1, 2, 0], [2, 1, 0]]
