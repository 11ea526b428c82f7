import datetime as dt

import numpy as np
import pytest
from scipy import stats

from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast
from forecasting.core.view import View
from forecasting.risk.portfolio import Portfolio
from tests.forecasting.calibration.records import TODAY, UTC, past_steps, record_of, targets_of

DAYS = 700


def view():
    steps = UTC.steps(TODAY - dt.timedelta(DAYS), TODAY + dt.timedelta(1))
    return View(UTC, UTC.issue_time(TODAY), steps, len(steps) - 24, np.zeros(len(steps)))


def part(mean, deviation, errors, clock=UTC):
    targets = targets_of(clock=clock)
    distribution = Distribution.normal(np.full(len(targets), mean), deviation)
    return Forecast(targets, distribution, distribution), record_of(past_steps(DAYS, clock=clock), errors)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.6, 1])
def test_normal_parts_give_the_normal_sum(correlation):
    covariance = [[1, correlation], [correlation, 1]]
    errors = np.random.default_rng(0).multivariate_normal([0, 0], covariance, len(past_steps(DAYS))).T
    total = Portfolio([part(100, 3, errors[0]), part(50, 4, errors[1])]).predict(view(), None).distribution
    truth = stats.norm(150, np.sqrt(9 + 16 + 24 * correlation))
    np.testing.assert_allclose(total.quantile([0.01, 0.5, 0.99])[0], truth.ppf([0.01, 0.5, 0.99]), atol=0.25)


def test_parts_without_common_outcomes_are_taken_to_err_together():
    one, other = (
        part(100, 3, np.random.default_rng(seed).normal(size=len(past_steps(DAYS)))) for seed in (1, 2)
    )
    parts = [(one[0], one[1].where(slice(5000))), (other[0], other[1].where(slice(5000, None)))]
    assert Portfolio(parts).predict(view(), None).distribution.quantile(0.99)[0] == pytest.approx(
        200 + 6 * 2.326, abs=0.01
    )


def test_a_part_with_shorter_steps_is_averaged():
    clock = Clock("UTC", 30)
    errors = np.random.default_rng(3).normal(size=len(past_steps(DAYS)))
    total = Portfolio([part(100, 3, errors), part(50, 4, errors.repeat(2), clock)]).predict(view(), None)
    np.testing.assert_allclose(total.distribution.quantile(0.99), 150 + 7 * 2.326, atol=0.01)
