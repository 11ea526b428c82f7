import numpy as np
import pandas as pd
from scipy import stats

from forecasting.pipeline.replay import days_between
from gridmargin.inputs.simulator import ERROR_CORRELATION, ERROR_DEGREES
from tests.simulated import FIRST_DAY, simulation


def test_load_errors_have_the_stated_margins_and_dependence():
    truth = simulation(3000).truth
    errors = ((truth["load"] - truth["expected_load"]) / truth["error_scale"]).to_numpy()
    assert stats.kstest(errors[::100], stats.t(ERROR_DEGREES).cdf).pvalue > 0.05
    scores = stats.norm.ppf(stats.t.cdf(errors, ERROR_DEGREES))
    assert abs(np.corrcoef(scores[1:], scores[:-1])[0, 1] - ERROR_CORRELATION) < 0.005
    assert stats.kurtosis(truth["price"] - truth["expected_price"]) > 10


def test_a_longer_simulation_begins_with_the_same_values():
    short = simulation(20).truth
    pd.testing.assert_frame_equal(short, simulation(50).truth.iloc[: len(short)])


def test_weather_ensembles_are_too_narrow():
    world = simulation(120)
    runs = pd.concat(world.ensemble("temperature", day, 2) for day in days_between(FIRST_DAY, world.last_day))
    members, observed = runs.filter(regex=r"m\d\d"), world.truth["temperature"][runs["valid_time"]].to_numpy()
    outside = (observed < members.min(axis=1)) | (observed > members.max(axis=1))
    assert outside.mean() > 3 * 2 / 22
