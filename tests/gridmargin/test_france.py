"""The published figures on real French load, and the live run against its backtest."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.france import SPANS, backtest, breaches, coldest_tenth, loss
from monitoring.tracking import connect
from tests.homes import configure

pytestmark = pytest.mark.slow


def replayed(reference, span, model):
    file, first, last = SPANS[span]
    return backtest(reference / "data" / file, first, last, model)[0]


def test_the_additive_model_is_sharp_and_its_covers_hold(reference):
    table = replayed(reference, "2018–2019", "additive")
    assert loss(table) <= 245
    for period, most, margin in (("step", 0.011 * len(table), 2600), ("day", 11, 3500), ("week", 2, 5000)):
        assert breaches(table, period).breached <= most
        assert breaches(table, period).margin <= margin


@pytest.mark.parametrize(("span", "most"), [("2018–2019", 225), ("2023-07 to 2025-05", 300)])
def test_the_default_is_sharper_and_holds_in_the_cold(reference, span, most):
    table = replayed(reference, span, "blend")
    assert loss(table) <= most
    assert breaches(table, "step").breached <= 0.011 * len(table)
    assert breaches(cold := coldest_tenth(table), "step").breached <= 0.015 * len(cold)
    assert breaches(table, "week").breached <= 2


def test_daily_runs_across_the_clock_change_give_the_backtests_forecasts(reference, gridmargin, tmp_path):
    file, days = reference / "data" / "france-2015-2019.parquet", ["2018-03-23", "2018-03-24", "2018-03-25"]
    configure(tmp_path, "france", horizon_days=1, perfect_weather=True)
    gridmargin("ingest", file, "--home", tmp_path)
    assert [gridmargin("run", "--home", tmp_path, "--date", day).status for day in days] == [0, 0, 0]
    live = pd.concat(pd.read_csv(tmp_path / "forecasts" / "france" / f"{day}-load.csv") for day in days)
    expected, _ = backtest(file, "2018-03-24", "2018-03-26", "additive")
    columns = ["q01", "q50", "q99", "cover_step", "cover_day", "cover_week"]
    assert len(live) == 24 + 23 + 24
    np.testing.assert_allclose(live[columns], expected[columns], rtol=1e-6)
    client = connect(tmp_path)
    runs = client.search_runs([client.get_experiment_by_name("france daily").experiment_id])
    assert sorted(run.info.run_name for run in runs) == days
