import numpy as np
import pandas as pd
import pytest

from benchmarks import ensembles, month_ahead
from forecasting.ensembles.methods import METHODS
from forecasting.ensembles.replay import recalibrate_table
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from tests.ensemble_tables import prices, temperatures


def moves_last_issue(table, changed, **options):
    """Whether other outcomes in the `changed` rows give the table's last issue another forecast."""
    other = table.assign(observed=table["observed"] + 7 * changed)
    last = table["issue_time"] == table["issue_time"].max()
    before, after = (
        recalibrate_table(each, **options).loc[last, QUANTILE_COLUMNS] for each in (table, other)
    )
    return not before.equals(after)


@pytest.mark.parametrize("method", METHODS[1:])
def test_temperatures_count_up_to_the_issue_time_and_no_further(method):
    table = temperatures(25, hours=(12, 24, 48))
    now, options = table["issue_time"].max(), {"variable": "temperature", "method": method}
    assert not moves_last_issue(table, table["valid_time"] > now, **options)
    assert moves_last_issue(table, table["valid_time"] == now, **options)


def test_a_step_at_the_issue_time_does_not_see_its_own_outcome():
    table = temperatures(10, hours=(0, 24))
    assert not moves_last_issue(
        table, table["valid_time"] >= table["issue_time"].max(), variable="temperature"
    )


def test_load_counts_once_its_interval_has_ended():
    table = temperatures(8, hours=range(1, 30))
    now = table["issue_time"].max()
    assert not moves_last_issue(table, table["valid_time"] >= now, variable="load")
    assert moves_last_issue(table, table["valid_time"] == now - pd.Timedelta(hours=1), variable="load")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Asia/Tokyo", "Europe/Lisbon"])
def test_prices_count_up_to_the_end_of_the_inferred_market_day(zone):
    table = prices(20, zone, horizon=2)  # across the spring clock changes
    delivery = table["valid_time"].iloc[-1].tz_convert(zone).normalize() - pd.DateOffset(days=1)
    assert not moves_last_issue(table, table["valid_time"] >= delivery, variable="price")
    last_known = delivery - pd.Timedelta(hours=2 if zone == "Europe/Lisbon" else 1)  # its market runs on CET
    assert moves_last_issue(table, table["valid_time"] == last_known, variable="price")


@pytest.mark.parametrize("timezone", [None, "Europe/Berlin", "UTC+1"])
def test_an_issue_that_starts_late_does_not_see_its_delivery_days_morning(timezone):
    table = prices(10, horizon=2)
    delivery = table["valid_time"].iloc[-48]
    table = table.drop(table.index[-48:-40]).reset_index(drop=True)
    assert not moves_last_issue(table, table["valid_time"] >= delivery, variable="price", timezone=timezone)


def test_a_forecast_for_later_days_does_not_see_auctions_still_to_come():
    table = prices(10)
    table["issue_time"] -= pd.Timedelta(days=2)
    assert not moves_last_issue(table, table.index >= len(table) - 3 * 24, variable="price")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "score", "limit", "tails"),
    [
        (ensembles.MAGDEBURG, "crps", 0.85, (0.006, 0.013)),
        (ensembles.GERMANY, "deciles", 9.25, (0.005, 0.015)),
        (ensembles.FRANCE, "crps", 2.90, (0.005, 0.015)),
    ],
    ids=["magdeburg", "germany", "france"],
)
def test_real_ensembles_reach_their_targets(reference, case, score, limit, tails):
    scores = ensembles.scores(ensembles.scored_rows(case, reference / "data"))
    assert scores[score] <= limit
    assert tails[0] <= scores["below"] <= tails[1]
    assert tails[0] <= scores["above"] <= tails[1]


@pytest.mark.slow
def test_past_years_keep_their_published_score_a_month_ahead(reference):
    _, scores = month_ahead.year_scores(month_ahead.read_load(reference / "data"), 2011)
    assert np.mean(scores) <= 1.03 * 7.39
