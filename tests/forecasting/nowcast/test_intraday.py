import datetime as dt

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import nowcast as benchmark
from benchmarks.replays import table_inputs
from forecasting.core.breaches import tally
from forecasting.core.clock import Clock
from forecasting.core.record import Record
from forecasting.nowcast.revision import revision

CLOCK, DAYS = Clock("UTC"), 700
STEPS = CLOCK.steps(dt.date(2021, 1, 1), dt.date(2021, 1, 1) + dt.timedelta(days=DAYS + 1))
NOW = 24 * DAYS + 14


def errors_of(correlation):
    shocks = np.random.default_rng(1).normal(0, 100 * np.sqrt(1 - correlation**2), NOW)
    return lfilter([1], [1, -correlation], shocks)


def revised(errors):
    columns = {"day": STEPS.day, "slot": STEPS.slot, "observed": errors, "median": np.zeros(len(errors))}
    return revision(STEPS[NOW:], Record(columns, np.flatnonzero(~np.isnan(errors))), CLOCK)


@pytest.mark.parametrize("hours_late", [0, 5])
def test_autoregressive_errors_give_the_textbook_shift_and_spread(hours_late):
    errors = errors_of(0.95)[: NOW - hours_late]
    raised = errors.copy()
    raised[-24:] += 100
    memory = 0.95 ** (hours_late + np.arange(1, 35))
    assert revised(raised).shift - revised(errors).shift == pytest.approx(100 * memory, abs=15)
    assert revised(errors).narrowing == pytest.approx(np.sqrt(1 - memory**2), abs=0.06)


def test_independent_errors_leave_the_forecast_nearly_alone():
    found = revised(errors_of(0))
    assert np.abs(found.shift).mean() < 12  # eight slopes from 700 days leave about 100·√(8/700)
    assert found.narrowing.min() > 0.98


def test_a_freak_day_and_gaps_in_the_record_hardly_matter():
    errors = errors_of(0.95)
    errors[-24:] += 200
    damaged = errors.copy()
    damaged[24 * 300 + 14 : 24 * 300 + 20] = -50_000
    damaged[24 * 400 : 24 * 420] = np.nan
    assert revised(damaged).shift == pytest.approx(revised(errors).shift, abs=12)
    assert revised(damaged).narrowing[0] < 0.4


def test_a_record_of_a_few_days_revises_nothing():
    errors = errors_of(0.95)
    errors[:-72] = np.nan
    assert not revised(errors).shift.any()
    assert (revised(errors).narrowing == 1).all()


@pytest.mark.slow
def test_the_french_update_beats_the_morning_and_its_tails_hold(reference):
    table = benchmark.read_table(reference / "data")
    inputs = table_inputs(table, benchmark.CLOCK, "FR", weather=["temperature"])
    updates = benchmark.updated(inputs, benchmark.mornings(inputs, "additive"), dt.time(14))
    scores = benchmark.score_updates(inputs, updates, benchmark.FIRST)
    for lead, most in {0: 0.6, 1: 0.97}.items():
        rows = scores[scores["lead"] == lead]
        assert rows["update"].mean() < most * rows["morning"].mean()
        assert 0.005 < (rows["pit"] < 0.01).mean() < 0.015
        assert 0.005 < (rows["pit"] > 0.99).mean() < 0.015
        assert (rows["observed"] > rows["cover_step"]).mean() < 0.012
        days = tally("day", *(rows[name].to_numpy() for name in ("day", "observed", "cover_day", "median")))
        assert days.breached <= 12  # the 95% point of 729 days at 1%
