"""The published figures on real French load, and the live run against its backtest."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.france import SPANS, backtest, breaches, coldest_tenth, loss
from monitoring.tracking import connect
from tests.homes import configure

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("span", "published", "margins", "most_days"),
    [("2018–2019", 181, (1673, 2457, 3874), 10), ("2023-07 to 2025-05", 258, (2604, 4370, 7627), 3)],
)
def test_the_default_keeps_its_published_figures(reference, span, published, margins, most_days):
    file, first, last = SPANS[span]
    table, _ = backtest(reference / "data" / file, first, last, "blend")
    step, day, week = (breaches(table, period) for period in ("step", "day", "week"))
    assert (loss(table), step.margin, day.margin, week.margin) == pytest.approx(
        (published, *margins), rel=0.03
    )
    assert step.breached <= 0.009 * len(table)
    assert day.breached <= most_days
    assert week.breached <= 1
    assert breaches(cold := coldest_tenth(table), "step").breached <= 0.005 * len(cold)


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
