import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

from benchmarks.shortfall_simulated import STATED, simulate
from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.view import Targets
from forecasting.risk.assessment import Question, assess, draw
from forecasting.risk.purchase import least_energy
from forecasting.risk.settings import SupplySettings
from forecasting.risk.supply import all_blocks, draw_supply

CLOCK, DAY, TODAY = Clock("UTC"), dt.timedelta(days=1), dt.date(2022, 1, 1)
MARGINS = {"load": (1000, 50), "price": (80, 10), "wind": (200, 20)}


def forecast(variable, day, days=7, members=None):
    targets = Targets.locate(CLOCK, CLOCK.issue_time(day), CLOCK.steps(day + DAY, day + days * DAY).times)
    forecast = Distribution.normal(np.full(len(targets), MARGINS[variable][0]), MARGINS[variable][1])
    return Forecast(targets, forecast, forecast, members=members)


def records(days, hourly=0.8, with_price=0.6):
    """True forecasts whose errors are AR(1) in time, with load and price errors correlated."""
    rng, start = np.random.default_rng(0), CLOCK.instant(TODAY - days * DAY).value // 1000
    noise = signal.lfilter([np.sqrt(1 - hourly**2)], [1, -hourly], rng.standard_normal((3, 24 * (days + 9))))
    noise[1] = with_price * noise[0] + np.sqrt(1 - with_price**2) * noise[1]
    result = {}
    for (variable, (mean, deviation)), errors in zip(MARGINS.items(), noise, strict=True):
        history, values = ForecastHistory(), mean + deviation * errors
        for back in range(days, 0, -1):
            history.append(forecast(variable, TODAY - back * DAY))
        result[variable] = history.record(
            CLOCK.issue_time(TODAY), lambda t, v=values: v[(t - start) // 3_600_000_000]
        )
    return result


@pytest.fixture(scope="module")
def past():
    return records(360)


def scenarios(forecasts, past, risk, count, rng):
    settings = SupplySettings(firm_mw=0, net_of=["wind"])
    return draw(forecasts, past, Question(CLOCK, risk, settings, all_blocks(settings)), count, rng).paths


def ask(past, variables=("load",), days=7, schedule=None, **supply):
    settings = SupplySettings(**supply)
    question = Question(CLOCK, 0.01, settings, all_blocks(settings, schedule))
    return assess({name: forecast(name, TODAY, days) for name in variables}, past, question)


def test_scenarios_keep_the_published_quantiles_and_the_observed_dependence(past):
    forecasts = {name: forecast(name, TODAY) for name in MARGINS}
    paths = scenarios(forecasts, past, 0.01, 10_000, np.random.default_rng(1))
    assert (paths["load"] > forecasts["load"].published.quantile(0.99)[:, None]).mean() == pytest.approx(
        0.01, abs=0.001
    )
    assert stats.kstest(paths["price"][100], stats.norm(80, 10).cdf).pvalue > 0.01

    def correlation(a, b):
        return np.corrcoef(a.ravel(), b.ravel())[0, 1]

    assert correlation(paths["load"], paths["price"]) == pytest.approx(0.6, abs=0.06)
    assert correlation(paths["load"], paths["wind"]) == pytest.approx(0, abs=0.06)
    assert correlation(paths["load"][3:], paths["load"][:-3]) == pytest.approx(0.8**3, abs=0.05)


def test_members_that_stay_cold_all_week_tie_the_days_together(past):
    members = np.tile(1000 + 45 * stats.norm.ppf(np.arange(1, 52) / 52), (168, 1))
    paths = scenarios(
        {"load": forecast("load", TODAY, members=members)}, past, 0.01, 5000, np.random.default_rng(1)
    )
    assert np.corrcoef(paths["load"][0], paths["load"][-1])[0, 1] > 0.6


def test_a_high_weekly_cover_stretches_the_far_tail_and_no_published_quantile(past):
    plain = forecast("load", TODAY)
    wary = replace(plain, notes={"cover_week": np.full(168, 1300.0)})
    before, after = (
        scenarios({"load": one}, past, 0.01, 10_000, np.random.default_rng(1))["load"]
        for one in (plain, wary)
    )
    assert before.max() < 1300
    assert 0.005 < (after > 1300).any(axis=0).mean() < 0.01
    ordinary = before <= plain.published.quantile(0.99)[:, None]
    np.testing.assert_array_equal(after[ordinary], before[ordinary])


def test_step_probability_and_unserved_energy_match_the_normal_formulas(past):
    outlook = ask(past, firm_mw=1075)
    assert np.mean(outlook.steps.probability) == pytest.approx(stats.norm.sf(1.5), rel=0.03)
    assert outlook.energy_not_served == pytest.approx(
        168 * 50 * (stats.norm.pdf(1.5) - 1.5 * stats.norm.sf(1.5)), rel=0.03
    )
    assert max(outlook.steps.probability) < outlook.days[0].probability < outlook.probability
    assert outlook.above_limit
    assert 0.008 < outlook.probability_after <= 0.01
    assert outlook == ask(past, firm_mw=1075)


def test_ample_supply_needs_no_purchase(past):
    outlook = ask(past, ("load", "price"), firm_mw=1400)
    assert (outlook.above_limit, outlook.extra_mwh, outlook.cost.q99) == (False, 0, 0)


def test_wind_lowers_the_net_load_and_counts_as_zero_without_a_forecast(past):
    windy = ask(past, ("load", "wind"), firm_mw=900, net_of=["wind"])
    assert np.mean(windy.steps.probability) == pytest.approx(stats.norm.sf(100 / np.hypot(50, 20)), rel=0.15)
    blind = ask(past, firm_mw=900, net_of=["wind"])
    assert blind.probability == 1
    assert "no wind forecast for 168 hours" in blind.notes[0]


def test_purchases_are_level_within_blocks_and_priced_by_the_scenarios(past):
    outlook = ask(past, ("load", "price"), days=9, firm_mw=1100, block_hours=4, sale_price=100)
    extra = np.reshape(outlook.steps.extra_mw, (-1, 4))
    assert (extra == extra[:, :1]).all()
    assert not extra[42:].any()
    assert outlook.cost.mean == pytest.approx(80 * outlook.extra_mwh, rel=0.005)
    assert outlook.cost.q01 < outlook.cost.q50 < outlook.cost.q99
    # E[price × (supply − load)] loses the covariance of the two.
    assert outlook.cash_flow.mean == pytest.approx(168 * (100 * 1000 + 80 * 100 - 0.6 * 50 * 10), rel=0.001)


def test_a_unit_is_out_at_its_rate_for_about_two_days_and_must_be_covered(past):
    unit = {"name": "gas", "megawatts": 500, "outage_rate": 0.05}
    blocks, steps = all_blocks(SupplySettings(units=[unit]), None), CLOCK.steps(TODAY, TODAY + 13 * DAY)
    out = ~draw_supply(blocks, steps, CLOCK.step, 20_000, np.random.default_rng(2)).plants[0].running
    assert out.mean() == pytest.approx(0.05, abs=0.003)
    assert out[1:][out[:-1]].mean() == pytest.approx(0.5, abs=0.02)
    assert ask(past, firm_mw=900, units=[unit]).extra_peak_mw > 150


def test_a_contract_counts_only_while_it_runs(past):
    start = CLOCK.instant(TODAY + DAY)
    contract = {"start": start, "end": start + pd.Timedelta(hours=47.5), "name": "base", "megawatts": 1400.0}
    outlook = ask(past, schedule=pd.DataFrame([contract | {"outage_rate": 0.0, "price": np.nan}]))
    assert outlook.steps.supply[46:49] == [1400, 700, 0]
    assert "nothing for 120 hours" in outlook.notes[0]


def test_the_purchase_is_within_two_per_cent_of_the_exact_optimum():
    means, deviations = np.array([0.0, -20, 30, -200]), np.array([10.0, 40, 100, 10])
    deficit = means[:, None] + deviations[:, None] * np.random.default_rng(3).standard_normal((4, 200_000))
    safe = {"type": "ineq", "fun": lambda x: stats.norm.logcdf(x, means, deviations).sum() - np.log(0.99)}
    best = optimize.minimize(np.sum, [50, 150, 400, 0], bounds=[(0, None)] * 4, constraints=safe)
    extra = least_energy(deficit.astype(np.float32), np.ones(4), 0.01)
    assert extra.sum() == pytest.approx(best.fun, rel=0.02)
    assert extra[3] == 0


@given(st.integers(0, 1000), st.floats(-3, 3), st.floats(0.005, 0.3))
def test_no_purchase_is_negative_or_leaves_more_than_the_limit(seed, level, limit):
    deficit = (level + np.random.default_rng(seed).standard_t(3, (6, 2000))).astype(np.float32)
    extra = least_energy(deficit, np.array([1, 1, 2, 2, 3, 4]), limit)
    assert (extra >= 0).all()
    assert (deficit > extra[:, None] + 1e-5).any(axis=0).mean() <= limit


@pytest.mark.slow
def test_buying_what_it_says_leaves_about_one_week_in_a_hundred_short():
    outcomes = simulate(2000)
    short = int(outcomes["short"].sum())
    assert 0.004 * 2000 <= short <= stats.binom.ppf(0.975, 2000, 0.01)
    for stated in STATED:
        assert stats.binomtest(int(outcomes[stated].sum()), 2000, stated).pvalue > 0.01
