import datetime as dt

import numpy as np
import pytest

from forecasting.core.record import Forecast, ForecastHistory
from tests.forecasting.calibration.records import (
    TODAY,
    UTC,
    noise,
    past_steps,
    record_of,
    standard,
    targets_of,
)


def test_columns_that_were_stored_without_the_upper_width_are_scored_again():
    targets, now = targets_of(), UTC.issue_time(TODAY + dt.timedelta(days=3))
    forecast, history = Forecast(targets, standard(24), standard(24)), ForecastHistory()
    history.append(forecast)
    history.record(now, np.ones_like)
    stored = {name: column for name, column in history.columns(now).items() if name != "reach"}
    record = ForecastHistory(lambda _: forecast, stored).record(now, np.ones_like)
    assert record["reach"] == pytest.approx(np.full(24, 1.2816), abs=1e-4)


@pytest.mark.parametrize(("enough", "pooled"), [(1, {4}), (40, {3, 4, 5}), (10_000, {1, 2, 3, 4, 5, 6, 7})])
def test_a_lead_is_joined_by_its_nearest_neighbours_as_far_as_it_needs_them(enough, pooled):
    table = past_steps(30, leads=range(1, 12))
    ((rows, past),) = record_of(table, noise(len(table))).by_lead(np.array([4, 4]), enough)
    assert rows.tolist() == [0, 1]
    assert set(past["lead"]) == pooled


def test_thinning_keeps_every_day_and_every_hour():
    table = past_steps(200)
    thin = record_of(table, noise(len(table))).thinned(1000)
    assert 700 < len(thin) <= 1000
    assert set(thin["day"]) == set(table["day"])
    assert np.ptp(np.bincount(thin["slot"])) <= 2
