import numpy as np
import pytest
from scipy import stats

from forecasting.calibration.feedback import breach_ratio
from forecasting.calibration.peaks import PeakErrors
from forecasting.core.record import UPPER_WIDTH, Record
from tests.forecasting.calibration.records import noise

DAYS = 728
WEEKS = np.arange(0, DAYS, 7)


def fitted(errors, width=1.0, today=(1.0,)):
    """From one error a day."""
    size = len(errors)
    columns = {"day": np.arange(size), "observed": errors, "median": np.zeros(size)}
    return PeakErrors.fit(
        Record(columns | {UPPER_WIDTH: np.zeros(size) + width}, np.arange(size)), np.array(today)
    )


def pareto(index):
    """Daily peaks whose 90% point is 1.85."""
    return stats.pareto(1 / index, scale=1.85 * 0.1**index)


def evenly(law):
    return np.random.default_rng(0).permutation(law.ppf((np.arange(DAYS) + 0.5) / DAYS))


@pytest.mark.parametrize("risk", [0.002, 0.01, 0.05, 0.2])
def test_over_zones_with_light_and_heavy_tails_a_new_week_passes_the_margin_as_often_as_asked(risk):
    shares = []
    for law in map(pareto, (0.18, 0.23, 0.28)):
        margins = [
            fitted(sample).margin(risk, 7, WEEKS)[0] for sample in law.rvs((150, DAYS), random_state=1)
        ]
        shares.append((1 - law.cdf(margins) ** 7).mean())
    assert shares[1] == pytest.approx(risk, rel=0.35)  # the covers aim at 0.62 of theirs
    assert 0.7 * risk < np.mean(shares) < 1.4 * risk


def test_the_worked_example_of_the_manual():
    peaks = PeakErrors(np.empty(0), np.empty(0), np.array([500.0]), threshold=1.8, index=0.22)
    assert peaks.margin(0.0062, 7, np.empty(0, int)) == pytest.approx(2546, abs=1)


def test_three_odd_days_hardly_move_the_weekly_margin():
    usual = evenly(pareto(0.23))
    odd = usual.copy()
    odd[[100, 101, 500]] = 1e4
    before, after = (fitted(errors).margin(0.0062, 7, WEEKS) for errors in (usual, odd))
    assert before < after < 1.12 * before


def test_a_fall_in_load_adds_nothing():
    usual = evenly(pareto(0.23))
    fallen = np.where(np.arange(DAYS) > 700, -50, usual)
    assert fitted(fallen).margin(0.0062, 7, WEEKS) <= fitted(usual).margin(0.0062, 7, WEEKS)


@pytest.mark.parametrize("every", [6, 15, 30, 60])
def test_peaks_that_recur_are_covered(every):
    errors = 0.8 * noise(DAYS)
    errors[::every] += 30
    day, week = fitted(errors).margin(0.008, 1, np.arange(DAYS)), fitted(errors).margin(0.0062, 7, WEEKS)
    assert (errors > day).mean() <= 0.01
    assert errors.max() < week < 3 * errors.max()


def test_small_errors_after_calm_spells_are_no_habit_of_large_ones():
    calm = np.arange(DAYS) % 60 == 59
    errors, width = np.where(calm, 1.0, evenly(pareto(0.23))), np.where(calm, 1e-6, 1)
    assert fitted(errors, width).margin(0.0062, 7, WEEKS) < 9


def test_the_margin_grows_more_slowly_than_the_width_but_keeps_up_with_a_very_unsure_step():
    today = [0.0, 0.5, 2, 20, *[1.0] * 92]
    calm, sure, unsure, lost, usual = fitted(evenly(pareto(0.23)), today=today).unit[:5]
    assert 0.05 < calm / usual < 0.15
    assert 0.5 < sure / usual < 1 < unsure / usual < 2
    assert lost == pytest.approx(14)


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_the_unit_of_power_does_not_matter(scale):
    errors, width = evenly(pareto(0.23)), np.exp(0.3 * noise(DAYS))
    scaled = fitted(scale * errors, scale * width, [scale]).margin(0.01, 7, WEEKS)
    assert scaled / scale == pytest.approx(fitted(errors, width).margin(0.01, 7, WEEKS))


def test_the_breach_ratio_by_hand():
    breached, verified, age = np.array([1.0, 0, 1]), np.array([1, 1, 0.5]), np.array([20, 10, 0])
    assert breach_ratio(breached, verified, age, 0.1, 10, 1) == pytest.approx((1.25 + 1) / (0.125 + 1))
