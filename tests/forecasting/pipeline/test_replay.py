import datetime as dt

import numpy as np
import pandas as pd
import pytest

from benchmarks.replays import backtest, replay
from forecasting import models
from forecasting.core.record import ForecastHistory
from forecasting.core.timeline import Timeline
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.replay import days_between, warm_up_start
from tests.simulated import FIRST_DAY, inputs_of, simulation

DAY = dt.timedelta(days=1)


@pytest.mark.parametrize("model", ["seasonal-naive", "additive", "blend"])
def test_spoiling_everything_unknown_at_the_issue_time_changes_nothing(model):
    world, delivery = simulation(130), FIRST_DAY + 110 * DAY
    spoiled = world.truth.copy()
    spoiled.loc[world.clock.issue_time(delivery - DAY) :, "load"] *= 7
    spoiled.loc[world.clock.instant(delivery + DAY) :, "temperature"] = 55
    (plain,), (other,) = (
        backtest(inputs_of(world, table=table), delivery, delivery, model) for table in (world.truth, spoiled)
    )
    np.testing.assert_array_equal(plain.published.knots, other.published.knots)
    np.testing.assert_array_equal(plain.notes["cover_week"], other.notes["cover_week"])


def test_the_last_known_hour_does_reach_the_forecast():
    world, delivery = simulation(130), FIRST_DAY + 110 * DAY
    nudged = world.truth.copy()
    nudged.loc[world.clock.issue_time(delivery - DAY) - world.clock.step, "load"] += 300
    (plain,), (other,) = (
        backtest(inputs_of(world, table=table), delivery, delivery, "additive")
        for table in (world.truth, nudged)
    )
    assert not np.allclose(plain.published.median, other.published.median)


def test_a_revision_is_seen_only_once_it_is_known_and_is_scored_again():
    world = simulation(40)
    clock, step, revised_at = world.clock, world.steps.times[30 * 24], world.steps.times[35 * 24]
    first = pd.DataFrame({"time": world.steps.times, "value": world.truth["load"].array})
    first["known_at"] = first["time"] + clock.step
    revision = pd.DataFrame({"time": [step], "value": [99_999.0], "known_at": [revised_at]})
    timeline, history = (
        Timeline(clock, {"load": pd.concat([revision, first])}, world.last_day),
        ForecastHistory(),
    )
    days = days_between(FIRST_DAY, FIRST_DAY + 32 * DAY)
    list(replay(models.create("seasonal-naive"), inputs_of(world), days, Policy(), history))

    before = history.record(revised_at - clock.step, timeline.outcomes("load", revised_at - clock.step))
    assert before["observed"].max() < 20_000
    assert before["raw_logit"].max() < 20
    after = history.record(revised_at, timeline.outcomes("load", revised_at))
    assert after["observed"][after["raw_logit"].argmax()] == 99_999


def test_zones_that_start_in_one_year_share_their_warm_up():
    starts = {
        warm_up_start(day, 12) for day in (dt.date(2017, 12, 31), dt.date(2018, 3, 24), dt.date(2018, 12, 30))
    }
    assert starts == {dt.date(2016, 12, 31)}


def test_the_fallback_widens_while_the_load_feed_is_down():
    world = simulation(200)
    cut = world.truth.copy()
    cut.loc[world.clock.instant(FIRST_DAY + 150 * DAY) :, "load"] = np.nan
    fresh, *_, stale = backtest(
        inputs_of(world, table=cut), FIRST_DAY + 150 * DAY, FIRST_DAY + 180 * DAY, "seasonal-naive"
    )
    assert "stale-load" in stale.quality
    assert "stale-load" not in fresh.quality
    assert np.ptp(stale.raw.knots[0]) > 1.2 * np.ptp(fresh.raw.knots[0])


@pytest.mark.parametrize(("days", "level", "flat"), [(6, 0, True), (6, 5000, True), (3, 0, False)])
def test_load_that_has_not_moved_for_days_is_labelled(days, level, flat):
    world, day = simulation(60), FIRST_DAY + 50 * DAY
    table, since = world.truth.copy(), world.clock.issue_time(day - days * DAY)
    table.loc[since:, "load"] = level + np.random.default_rng(0).normal(0, 5, len(table[since:]))
    assert ("flat-load" in inputs_of(world, table=table).view(day).labels) == flat
