import datetime as dt

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.flawed_forecasts import World
from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES
from tests.forecasting.calibration.records import noise, past_steps, record_of, standard, targets_of


def test_each_level_becomes_a_quantile_of_the_last_sixty_pits_of_its_lead_time():
    table, targets = past_steps(100, leads=(1, 2)), targets_of((1, 2))
    table["outcome"] = 0.05 * table["slot"] - 0.5 * table["lead"] + noise(len(table))
    raw = standard(48)
    published = recalibrate(raw, targets, record_of(table, table["outcome"].to_numpy()), "thesis")
    for row, (_, past) in enumerate(table.groupby(["lead", "slot"])):
        pits = standard(60).cdf(past["outcome"].to_numpy()[-60:])
        expected = raw.quantile(np.quantile(pits, PERCENTILES))[row]
        assert published.quantile(PERCENTILES)[row] == pytest.approx(expected)


def test_a_perfect_forecast_is_left_with_the_known_excess_of_breaches():
    table = World(slots=24, correlation=0).replay(200, method="thesis").query("day > 60")
    # Level 0.99 is read at rank 1 + 0.99 × 59 of 60, which a new value passes with probability 2.6%.
    assert (table["observed"] > table["q99"]).mean() == pytest.approx(1 - 59.41 / 61, abs=0.005)


def test_pits_that_round_to_one_stay_distinct():
    table = past_steps(70)
    published = recalibrate(standard(24), targets_of(), record_of(table, 500 + noise(len(table))), "thesis")
    assert published.median == pytest.approx(500, abs=0.6)
    assert (published.quantile(0.9) - published.quantile(0.1)).mean() == pytest.approx(2.56, abs=0.3)


def test_too_few_values_leave_the_forecast_alone():
    table = past_steps(4)
    published = recalibrate(standard(24), targets_of(), record_of(table, 3 + noise(len(table))), "thesis")
    assert published.quantile(0.9) == pytest.approx(norm.ppf(0.9))


def test_the_extra_hour_of_autumn_borrows_from_its_neighbour():
    clock, day = Clock("Europe/Paris"), dt.date(2024, 10, 26)
    table = past_steps(70, clock=clock, day=day)
    record = record_of(table, 3 + noise(len(table)))
    published = recalibrate(standard(25), targets_of(clock=clock, day=day), record, "thesis")
    assert published.median == pytest.approx(3, abs=0.6)
