import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.calibration.covers import COVERS
from forecasting.core.distribution import Distribution
from forecasting.core.errors import Implausible
from forecasting.core.record import ForecastHistory
from forecasting.core.view import View
from forecasting.models.interface import Prediction
from forecasting.pipeline.engine import Policy, forecast_load
from tests.forecasting.calibration.records import TODAY, UTC

STEPS = UTC.steps(TODAY - dt.timedelta(days=59), TODAY + dt.timedelta(days=1))
USUAL = 1000 + 150 * np.sin(np.arange(len(STEPS)) * np.pi / 12)


class Says:
    def __init__(self, median, deviation):
        self.distribution = Distribution.normal(np.full(24, median), deviation)

    def predict(self, view, record):
        return Prediction(self.distribution)


def forecast(median, deviation=20, load=USUAL, **policy):
    now = UTC.issue_time(TODAY)
    view = View(UTC, now, STEPS, len(STEPS) - 24, np.where(STEPS.times < now, load, np.nan))
    return forecast_load(
        Says(median, deviation), view, ForecastHistory().record(now, np.zeros_like), Policy(**policy)
    )


@pytest.mark.parametrize("median", [700, 1000, 1300])
def test_a_forecast_near_the_zones_range_or_a_new_record_is_untouched(median):
    made = forecast(median)
    assert made.quality == ("cold-start",)
    np.testing.assert_array_equal(made.published.knots, made.raw.knots)


@pytest.mark.parametrize(("median", "text"), [(92_615, "92,615 MW"), (0, "0 MW")])
def test_an_absurd_median_is_refused_in_a_sentence(median, text):
    with pytest.raises(Implausible, match=f"2024-06-13 00:00 is {text}, .* between 850 MW and 1,150 MW"):
        forecast(median)


def test_the_last_resort_is_bounded_and_says_so():
    made = forecast(92_615, 5000, last_resort=True)
    assert "bounded" in made.quality
    assert made.published.median == pytest.approx(1150)
    assert (made.notes["cover_week"] < 2 * 1150).all()


def test_a_cover_that_is_only_too_wide_is_capped_and_labelled():
    made = forecast(1000, 300)
    assert made.quality == ("capped", "cold-start")
    assert made.published.median == pytest.approx(1000)
    assert (made.notes["cover_week"] < 2 * 1150).all()


def test_a_level_of_the_last_days_gives_room_and_one_odd_day_long_ago_does_not():
    grown, spiked = USUAL.copy(), USUAL.copy()
    grown[-60:] *= 3
    spiked[100] *= 10
    assert forecast(3000, 60, grown).quality == ("cold-start",)
    assert (forecast(1000, 1000, spiked).notes["cover_week"] < 2 * 1150).all()


def test_a_rare_closure_may_be_forecast_again():
    closed = USUAL.copy()
    closed[96:120] = 50
    assert forecast(50, 2, closed).published.median == pytest.approx(50)


def test_a_zone_that_has_never_drawn_anything_gives_no_measure():
    assert forecast(5, 1, 0 * USUAL).published.median == pytest.approx(5)


@given(
    scale=st.sampled_from([1e-6, 1, 100]),
    offset=st.sampled_from([0, -850, -1000, -1150, -3000]),
    median=st.floats(-1e7, 1e7),
    deviation=st.floats(0, 1e7),
)
def test_whatever_the_model_says_the_last_resort_is_ordered_and_in_proportion(
    scale, offset, median, deviation
):
    load = scale * (USUAL + offset)
    made = forecast(scale * median, scale * deviation, load, last_resort=True)
    ladder = np.array([made.published.quantile(0.99), *(made.notes[name] for name in COVERS)])
    assert (np.diff(ladder, axis=0) >= -1e-6 * scale).all()
    assert max(np.abs(ladder).max(), np.abs(made.published.knots).max()) < 2 * np.abs(load).max()
