import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.calibration.ceiling import ceiling, soft_cap
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast
from forecasting.pipeline.engine import Policy, add_covers, cover_values
from tests.forecasting.calibration.records import noise, past_steps, record_of, standard, targets_of


def test_the_ceiling_follows_the_largest_error_or_an_uncertain_day_and_waits_for_a_record():
    table, targets = past_steps(100), targets_of()
    errors = noise(len(table))
    errors[500] = -8
    record, uncertain = record_of(table, errors), Distribution.normal(np.zeros(24), 10)
    assert ceiling(standard(24), targets, record) == pytest.approx(20)
    assert ceiling(uncertain, targets, record) == pytest.approx(1.5 * 37.19, abs=0.01)
    assert np.isinf(ceiling(uncertain, targets, record.where(slice(240)))).all()


@given(st.floats(0, 50), st.floats(-100, 100))
def test_tempering_keeps_the_order_and_what_is_within_the_limit(limit, median):
    values = median + np.linspace(-100, 100, 41)[None]
    result = soft_cap(values, np.array([median]), np.array([limit]))
    assert (np.diff(result) > 0).all()
    assert result[abs(values - median) <= limit] == pytest.approx(values[abs(values - median) <= limit])


def test_an_alarm_widens_the_covers_but_not_out_of_all_proportion_to_the_miss():
    table, targets = past_steps(200), targets_of()
    errors = noise(len(table))
    errors[-240:] += 8
    record = record_of(table, errors, cover_step=2.4, cover_day=3.4, cover_week=4.0)
    forecast = Forecast(targets, standard(24), Distribution.normal(np.zeros(24), 5))
    alarmed = add_covers(forecast, record, Policy())
    assert "alarm" in alarmed.quality
    for name, plain in cover_values(forecast, record, Policy()).items():
        assert (errors.max() < plain).all()
        assert (plain < alarmed.notes[name]).all()
        assert (alarmed.notes[name] < 5 * errors.max()).all()


@pytest.mark.parametrize("fault", ["a fall", "a rise that is over"])
def test_an_alarm_adds_little_unless_outcomes_still_lie_high(fault):
    table, targets = past_steps(200), targets_of()
    errors = noise(len(table))
    if fault == "a fall":
        errors[-120:] -= 8
    else:
        errors[-264:-144] += 8
    record, forecast = record_of(table, errors), Forecast(targets, standard(24), standard(24))
    alarmed, most = add_covers(forecast, record, Policy()), 1 if fault == "a fall" else 1.2
    assert "alarm" in alarmed.quality
    for name, plain in cover_values(forecast, record, Policy()).items():
        assert (alarmed.notes[name] <= most * plain + 1e-9).all()
