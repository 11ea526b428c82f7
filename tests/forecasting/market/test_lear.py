from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from sklearn.linear_model import Lasso

from benchmarks import market as benchmark
from forecasting.core.clock import Clock
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.market.blend import NOTE, blend
from forecasting.market.price_models import PriceModel
from forecasting.market.prices import MEMBERS, Market
from forecasting.market.regressions import lasso
from forecasting.pipeline.replay import days_between
from tests.markets import DAY, PARIS, TODAY, timeline_of, world

NO_RECORD = Record({"lead": np.zeros(0)}, np.arange(0))


def forecast(timeline, day=TODAY, horizon=1, model=None, spot=False):
    steps, model = timeline.clock.steps(day + DAY, day + horizon * DAY), model or lear()
    return model(Market(timeline, day, spot=spot), steps, {}, NO_RECORD), steps


def lear(known=("renewables",)):
    return PriceModel("lear", known=known)


def error(table, model, days=14):
    timeline = timeline_of(table)
    made = [forecast(timeline, day, model=model) for day in days_between(TODAY, TODAY + days * DAY)]
    return np.mean([np.abs(p.members.mean(axis=1) - table["price"][s.times]).mean() for p, s in made])


def test_the_lasso_is_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    design = lfilter([0.6], [1, -0.8], rng.standard_normal((300, 40)))
    targets = design[:, :3] @ rng.standard_normal((3, 4)) + rng.standard_normal((300, 4))
    ours = lasso(design.T @ design / 300, design.T @ targets / 300, 0.05)
    theirs = Lasso(0.05, fit_intercept=False, tol=1e-10).fit(design, targets).coef_.T
    np.testing.assert_allclose(ours, theirs, atol=3e-3)
    assert (ours == 0).mean() > 0.5


def test_a_known_series_takes_the_error_close_to_the_noise():
    table, noise = world(), 2 * np.sqrt(2 / np.pi)
    assert noise * 0.9 < error(table, lear()) < 1.35 * noise
    assert error(table, lear(known=())) > 4 * noise


def test_negative_prices_are_forecast():
    table = world()
    table.loc[PARIS.instant(TODAY + DAY) :, "renewables"] = 9000 + 3000 * 2.5
    assert forecast(timeline_of(table))[0].members.mean() == pytest.approx(40 - 25 - 45, abs=12)


@pytest.mark.parametrize("spot", [False, True])
def test_nothing_later_than_the_issue_time_counts(spot):
    table, changed = world(60), world(60)
    changed.loc[PARIS.issue_time(TODAY) if spot else PARIS.instant(TODAY + DAY) :, "price"] += 50
    changed.loc[PARIS.instant(TODAY + 2 * DAY) :, "renewables"] = 0
    first, second = (forecast(timeline_of(t, spot=spot), horizon=3, spot=spot)[0] for t in (table, changed))
    np.testing.assert_array_equal(first.members, second.members)
    assert first.labels == ("modelled-prices",)


def test_a_spot_markets_morning_moves_tomorrow():
    table = world()[["price"]]
    table["price"] += lfilter([2], [1, -0.995], np.random.default_rng(1).standard_normal(len(table)))
    dearer = table.add(20.0 * (table.index >= PARIS.instant(TODAY)), axis=0)
    usual, raised = (
        forecast(timeline_of(t, spot=True), spot=True)[0].members.mean() for t in (table, dearer)
    )
    assert 3 < raised - usual < 20


def test_a_used_model_gives_what_a_fresh_one_gives_also_after_a_revision():
    table, used = world(100), lear()
    for day in days_between(TODAY, TODAY + 15 * DAY):
        table.iloc[500, 0] += 30 * (day == TODAY + 3 * DAY)
        timeline = timeline_of(table)
        warm, fresh = forecast(timeline, day, model=used)[0], forecast(timeline, day)[0]
        np.testing.assert_array_equal(warm.members, fresh.members)


def test_quarter_hours_keep_their_pattern_through_a_clock_change():
    clock = replace(PARIS, step_minutes=15)
    table, teeth = world(40, clock), np.array([9, 3, -3, -9])
    table["price"] += np.resize(teeth, len(table))
    prices, _ = forecast(timeline_of(table, clock), horizon=4)
    assert prices.members.shape == (4 * 96 + 4, MEMBERS)
    quarters = prices.members.mean(axis=1).reshape(-1, 4).mean(axis=0)
    np.testing.assert_allclose(quarters - quarters.mean(), teeth, atol=0.5)


def test_members_are_trajectories_that_widen_and_do_not_break_at_midnight():
    members = forecast(timeline_of(world()[["price"]]), TODAY + 5 * DAY, horizon=5)[0].members
    assert members[-24:].std(axis=1).mean() > 1.1 * members[:24].std(axis=1).mean()
    neighbours = np.diag(np.corrcoef(members), 1)
    assert neighbours[23::24].mean() > 0.7
    assert neighbours.mean() > 0.85


def test_a_late_input_is_left_out_and_labelled_and_a_new_one_waits():
    table = world(130)
    alone = forecast(timeline_of(table[["price"]]))[0]
    late = table.assign(renewables=table["renewables"][: PARIS.instant(TODAY + DAY)])
    new = table.assign(renewables=table["renewables"][PARIS.instant(TODAY - 20 * DAY) :])
    for changed, labels in ((late, {"missing-price-inputs"}), (new, set())):
        prices = forecast(timeline_of(changed))[0]
        np.testing.assert_array_equal(prices.members, alone.members)
        assert set(prices.labels) - set(alone.labels) == labels


def test_two_weeks_of_prices_are_needed():
    with pytest.raises(TooLittleHistory, match="14 days"):
        forecast(timeline_of(world(12)))
    assert error(world(13), lear(), days=3) < error(world(13), PriceModel("jump-diffusion"), days=3)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    days=st.integers(22, 120),
    scale=st.sampled_from([0, 1e-3, 1, 1e4]),
    level=st.sampled_from([-100, 0, 1000]),
    gap=st.tuples(st.integers(0, 500), st.integers(0, 160)),
    plan=st.sampled_from([0, 1e-6, 1e3]),
    timezone=st.sampled_from(["Europe/Lisbon", "Europe/Helsinki", "Australia/Adelaide"]),
    spot=st.booleans(),
)
def test_any_market_gets_members_in_proportion(days, scale, level, gap, plan, timezone, spot):
    clock = Clock(timezone, 30)
    table = world(days, clock) * [scale, plan] + [level, 0]
    end = table.index.get_loc(clock.instant(TODAY + DAY)) - gap[0]
    table.iloc[end - gap[1] : end] = np.nan
    model = PriceModel("price-blend", known=["renewables"])
    members = forecast(timeline_of(table, clock, spot), horizon=3, model=model, spot=spot)[0].members
    assert np.abs(members - level - 40 * scale).max() < 300 * scale + 0.02 * abs(level) + 0.01


def test_the_blend_follows_the_record_of_each_lead_day():
    rng, count = np.random.default_rng(0), 2 * 24 * 300
    lead = np.resize(np.repeat([1, 2], 24), count)
    sizes = np.where(lead[:, None] == 1, [1, 1, 2], [3, 1, 1])
    columns = {"lead": lead, "day": np.arange(count) // 48 + lead, "observed": np.zeros(count)}
    columns[NOTE] = sizes * rng.standard_normal((count, 3))
    columns[NOTE][100] = [3000, 0, 0]  # one freak does not decide
    members = {"lear": 1 + rng.standard_normal((2, 4000)), "jump-diffusion": rng.standard_normal((2, 4000))}
    blended, means = blend(members, np.array([1, 2]), Record(columns, np.arange(count)))
    np.testing.assert_allclose(blended.mean(axis=1), [4 / 5, 1 / 10], atol=0.1)  # as 1 / variance
    np.testing.assert_allclose(blended.std(axis=1), 1, atol=0.05)
    assert np.isnan(means[:, 1]).all()


@pytest.mark.slow
def test_german_prices_keep_their_published_scores(reference):
    scores = benchmark.price_scores(reference / "data", "Germany, day-ahead forecasts")
    assert scores["mae"] < 1.03 * 3.41
    assert scores["crps"] < 1.03 * 2.50
    assert 0.004 < min(scores["below"], scores["above"]) <= max(scores["below"], scores["above"]) < 0.014
