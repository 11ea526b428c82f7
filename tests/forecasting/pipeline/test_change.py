import datetime as dt

import numpy as np
import pytest

from forecasting.core.clock import Clock, weekday
from forecasting.core.distribution import LEVELS, Distribution
from forecasting.core.record import Forecast
from forecasting.core.view import Targets
from forecasting.pipeline.change import explain_change

CLOCK, DAY, FRIDAY = Clock("UTC"), dt.timedelta(days=1), dt.date(2025, 1, 17)
STEPS = CLOCK.steps(FRIDAY - 500 * DAY, FRIDAY - DAY)


def world():
    """Load falls by 20 MW a degree, and by 150 MW at weekends, around a level that wanders."""
    random = np.random.default_rng(0)
    days = STEPS.day[::24]
    degrees = 5 + 3 * random.standard_normal(len(days))
    degrees[-1] = 5
    felt = 0.6 * degrees + 0.4 * np.roll(degrees, 1)
    load = 1000 - 20 * felt - 150 * (weekday(days) >= 5) + np.cumsum(random.normal(0, 5, len(days)))
    return np.repeat(load, 24), np.repeat(degrees, 24)


def forecast(day, loads, degrees):
    times = CLOCK.steps(day + DAY, day + len(loads) * DAY).times
    targets = Targets.locate(CLOCK, CLOCK.issue_time(day), times)
    targets = type(targets)(**vars(targets) | {"temperature": np.repeat(degrees, 24) * 1.0})
    flat = Distribution(np.repeat(loads, 24)[:, None] + (LEVELS - 0.5))
    return Forecast(targets, flat, flat)


def test_a_colder_saturday_on_a_higher_level_is_split_into_its_true_parts():
    before, after = forecast(FRIDAY - DAY, [900, 750], [5, 5]), forecast(FRIDAY, [900 + 60 - 150 + 30], [0])
    daily, revision = explain_change(before, after, STEPS, *world(), (None, None))
    assert (daily.total, revision.total, revision.calendar) == pytest.approx((-60, 90, 0))
    assert (daily.weather, daily.calendar, daily.level) == pytest.approx((60, -150, 30), abs=5)
    assert (revision.weather, revision.level) == pytest.approx((60, 30), abs=5)


def test_what_cannot_be_estimated_is_not():
    load, _ = world()
    before, after = forecast(FRIDAY - DAY, [900], [np.nan]), forecast(FRIDAY, [750], [np.nan])
    daily, revision = explain_change(before, after, STEPS, load, None, (None, None))
    assert (daily.weather, revision) == (None, None)
    assert daily.calendar == pytest.approx(-150, abs=15)
    assert explain_change(before, after, STEPS[-480:], load[-480:], None, (None, None)) is None
