"""The optimiser against brute force and against exact optima."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

from forecasting.risk.purchase import Offers, Tail, chance_short, cheapest, least_energy, solve

SHAPES = np.array([[1, 1, 1], [0, 1, 1], [1, 0, 0], [0, 0, 1]], float).T  # base, peak and two steps


def case(seed, outage=0.0, sell=False):
    rng = np.random.default_rng(seed)
    noise = np.linalg.cholesky(0.6 + 0.4 * np.eye(3)) @ rng.standard_normal((3, 20_000))
    deficit = (
        rng.uniform(-60, 10, (3, 1)) + rng.uniform(5, 15, (3, 1)) * noise + 25 * (rng.random(20_000) < outage)
    )
    delivers = SHAPES * [1, 1, -1 if sell else 1, 1]
    cost = rng.uniform(20, 100, 3) @ delivers + rng.uniform(0, 10, 4)
    lot = np.array([20.0, 10, 10, 10])
    return deficit.astype(np.float32), Offers(sparse.csc_array(delivers), cost, lot * [4, 6, 6, 6], lot)


def every_mix(offers):
    return np.array(list(itertools.product(*map(np.arange, 0 * offers.lot, offers.most + 1, offers.lot))))


@pytest.mark.parametrize(("outage", "sell"), [(0, False), (0.04, False), (0.04, True)])
def test_the_mix_is_the_cheapest_that_brute_force_finds(outage, sell):
    exact = 0
    for seed in range(8):
        deficit, offers = case(seed, outage, sell)
        mixes, allowed = every_mix(offers), Tail.of(deficit, 0.01).allowed
        by_cost = mixes[np.argsort(mixes @ offers.cost)]
        best = next(
            mix for mix in by_cost if 20_000 * chance_short(deficit, offers.delivers @ mix) <= allowed
        )
        found = cheapest(deficit, offers, 0.01).megawatts
        assert chance_short(deficit, offers.delivers @ found) <= 0.01
        assert found @ offers.cost <= best @ offers.cost + 0.02 * abs(best @ offers.cost)
        exact += bool(np.allclose(found, best))
    assert exact >= 7


@pytest.mark.parametrize("seed", range(5))
def test_the_programme_is_solved_exactly(seed):
    deficit, offers = case(seed)
    tail, mixes = Tail.of(deficit, 0.01), every_mix(offers)
    shares = np.exp(-((offers.delivers @ mixes.T).T - tail.floor) / (0.8 * tail.scale)).sum(axis=1)
    found = solve(offers, tail.floor, tail.scale, 0.8, whole=True)
    assert found.cost == pytest.approx((mixes[shares <= 1] @ offers.cost).min())


def test_with_outages_the_energy_is_within_two_per_cent_of_the_exact_optimum():
    means, deviations, rng = (
        np.array([0.0, -60, 30, -250]),
        np.array([10.0, 40, 100, 10]),
        np.random.default_rng(3),
    )
    deficit = means[:, None] + deviations[:, None] * rng.standard_normal((4, 200_000))
    deficit += 300 * (rng.random(200_000) < 0.03)

    def risk(x):
        running, out = (stats.norm.cdf(x - lost, means, deviations).prod() for lost in (0, 300))
        return 1 - 0.97 * running - 0.03 * out

    safe = {"type": "ineq", "fun": lambda x: 100 * (0.01 - risk(x))}
    best = optimize.minimize(np.sum, [320, 300, 400, 70], bounds=[(0, None)] * 4, constraints=safe)
    extra = least_energy(deficit.astype(np.float32), np.ones(4), 0.01)
    assert best.success
    assert extra.sum() == pytest.approx(best.fun, rel=0.02)
    assert risk(extra) < 0.0105


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([1e-4, 1, 1e3]), st.booleans(), st.sampled_from([0, 15, np.inf]))
def test_lots_and_limits_hold_and_what_is_missing_would_meet_the_risk(seed, size, sell, room):
    deficit, plain = case(seed, 0.02, sell)
    offers = Offers(plain.delivers, plain.cost, size * plain.most, size * plain.lot, size * room)
    mix = cheapest(size * deficit, offers, 0.01)
    lots, position = mix.megawatts / offers.lot, offers.delivers @ mix.megawatts
    np.testing.assert_allclose(lots, np.rint(lots), atol=1e-9)
    assert (mix.megawatts <= offers.most * (1 + 1e-9)).all()
    assert position.max() <= offers.room + 1e-9 * size
    assert chance_short(size * deficit, position + mix.missing) <= 0.01


@pytest.mark.parametrize("seed", range(3))
def test_small_lots_and_a_thin_spread_give_no_trades_that_undo_each_other(seed):
    floor = 4e-3 * np.cos(np.arange(100) / 100 * 2 * np.pi) + np.random.default_rng(seed).normal(0, 3e-4, 100)
    bought = np.column_stack([np.ones(100), np.eye(100)])
    delivers = np.hstack([bought, -bought])
    cost = delivers.sum(axis=0) + 1e-3 * np.sqrt(np.abs(delivers).sum(axis=0))
    offers = Offers(sparse.csc_array(delivers), cost, np.full(202, np.inf), np.full(202, 1e-6), 0.01)
    mix = solve(offers, floor, np.full(100, 6e-4), 0, whole=True)
    np.testing.assert_allclose(delivers @ mix.megawatts, floor, atol=1.1e-6)
    assert not (mix.megawatts[:101] * mix.megawatts[101:]).any()
