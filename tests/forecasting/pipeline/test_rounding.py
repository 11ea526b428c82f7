import datetime as dt

import numpy as np
import pytest

from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES, Distribution
from forecasting.core.record import Forecast
from forecasting.core.view import Targets
from forecasting.pipeline.rounding import rounded
from validation.scores import pinball

CLOCK, DAY = Clock("UTC"), dt.date(2024, 3, 1)
STEPS = CLOCK.steps(DAY + dt.timedelta(days=1), DAY + dt.timedelta(days=7))


def forecast(distribution):
    targets = Targets.locate(CLOCK, CLOCK.issue_time(DAY), STEPS.times)
    top = distribution.quantile(0.99)
    notes = {"cover_step": top, "cover_week": 2 * top - distribution.median, "cases": np.full(168, 1234567.0)}
    return Forecast(targets, distribution, distribution, notes | {"share": np.linspace(0, 1e-3, 168)})


@pytest.mark.parametrize("megawatts", [0.003, 0.7, 41, 9000, 100_000])
def test_at_every_scale_the_loss_stays_and_quantiles_and_covers_keep_their_order(megawatts):
    rng = np.random.default_rng(1)
    mean, deviation = megawatts * rng.uniform(0.5, 1, 168), megawatts * rng.uniform(0.01, 0.04, 168)
    before = forecast(Distribution.normal(mean, deviation))
    after = rounded(before)
    assert (np.abs(after.published.knots - before.published.knots) < 0.027 * deviation[:, None]).all()
    assert (np.diff(after.published.quantile([0.01, 0.1, 0.45, 0.5, 0.55, 0.9, 0.99])) > 0).all()
    np.testing.assert_allclose(after.notes["cover_step"], after.published.quantile(0.99), rtol=1e-12)
    assert (after.notes["cover_week"] > after.notes["cover_step"]).all()
    outcomes = rng.normal(mean, deviation)
    losses = [
        pinball(outcomes, f.published.quantile(PERCENTILES), PERCENTILES).mean() for f in (before, after)
    ]
    assert losses[1] == pytest.approx(losses[0], rel=5e-4)
    assert max(len(f"{value:.10g}".strip("0.")) for value in after.published.knots.ravel()) <= 7
    np.testing.assert_array_equal(after.notes["cases"], before.notes["cases"])
    np.testing.assert_allclose(after.notes["share"], before.notes["share"], atol=1e-8)


def test_a_capacity_and_a_nights_zero_are_kept():
    output = Distribution.normal(np.tile([-1e5, 6000, 12000], 56), 3000).knots.clip(0, 12346.7)
    after = rounded(forecast(Distribution(output))).published.knots
    assert (after.min(), after.max(), after[::3].max()) == (0, 12340, 0)


def test_a_certain_forecast_is_left_as_it_is():
    certain = forecast(Distribution.normal(np.full(168, 1 / 3), 0))
    assert rounded(certain) is certain
