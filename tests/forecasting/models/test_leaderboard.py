import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import leaderboard, peers
from benchmarks.replays import replay
from forecasting import models
from forecasting.core.distribution import PERCENTILES
from forecasting.core.timeline import END_OF_TIME
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.replay import days_between
from forecasting.pipeline.tables import QUANTILE_COLUMNS, forecast_table
from tests.simulated import inputs_of, simulation
from validation.scores import pinball


def test_tail_scores_count_hours_and_weeks_and_leave_out_gaps():
    days = np.array([4, 5, 11, 12, 18])  # 4 is a Monday
    observed, quantiles = np.array([14, 16, 10, 10, np.nan]), np.tile([10.0, 12.0], (5, 1))
    scores = leaderboard.tail_scores(days, observed, quantiles, np.array([0.5, 0.99]))
    assert (scores["above"], scores["weeks"], scores["margin"]) == (0.5, 1, 2)
    assert scores["daily"] == pytest.approx([(2 + 1.98) / 2, (3 + 3.96) / 2, 0.01, 0.01])


def test_the_board_is_sorted_and_a_kept_result_is_not_measured_again(tmp_path, capsys):
    inputs, days = inputs_of(simulation(60)), (dt.date(2021, 2, 10), dt.date(2021, 2, 20))
    entries = ("seasonal-naive", "blend")
    for entry in entries:
        (tmp_path / f"{entry}.json").write_text(json.dumps(leaderboard.measure(inputs, entry, *days)))
    leaderboard.print_load_models({entry: leaderboard.remembered(tmp_path, None, entry) for entry in entries})
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows] == ["| `blend`", "| `seasonal-naive`"]
    assert float(rows[1][3]) > 0


def test_the_peers_are_told_the_observations_up_to_the_issue_time_and_none_after():
    world, eve = simulation(40, timezone="Asia/Tokyo"), dt.date(2021, 1, 30)
    issue_time, tomorrow = world.clock.issue_time(eve), world.clock.steps(*[eve + dt.timedelta(1)] * 2).times

    def known(spoiled_from):
        table = world.truth.assign(forecast=world.truth["temperature"] + 1)
        table.loc[spoiled_from:, ["load", "temperature"]] = 1.0
        return peers.covariates(table).drop(columns="load").loc[tomorrow]

    pd.testing.assert_frame_equal(known(issue_time), known(world.truth.index[-1]))
    assert not known(issue_time - world.clock.step).equals(known(issue_time))


def loss_over_two_weeks(name, inputs):
    days = days_between(dt.date(2018, 11, 4), dt.date(2018, 11, 17))
    forecasts = list(replay(models.create(name), inputs, days, Policy()))
    assert len(forecasts) == 14
    table = forecast_table(forecasts, inputs.timeline.outcomes("load", END_OF_TIME))
    return pinball(table["observed"], table[QUANTILE_COLUMNS], PERCENTILES).mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in models.KINDS if name != models.FALLBACK])
def test_every_model_beats_the_fallback_on_french_load(name, reference):
    inputs = leaderboard.french_inputs(reference / "data")
    assert loss_over_two_weeks(name, inputs) < 0.6 * loss_over_two_weeks(models.FALLBACK, inputs)
