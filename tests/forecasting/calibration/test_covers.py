import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, norm

from benchmarks.covers_simulated import through_the_engine
from benchmarks.flawed_forecasts import World, breach_shares
from forecasting.calibration.covers import COVERS, covers
from forecasting.calibration.pit import METHODS, recalibrate
from forecasting.core.clock import STEPS, Clock
from tests.forecasting.calibration.records import TODAY, noise, past_steps, record_of, standard, targets_of


def secured(record, risk=0.01, targets=None, method="default"):
    """(3, targets) covers of a standard normal forecast."""
    targets = targets or targets_of()
    return np.array(list(covers(standard(len(targets)), targets, record, risk, method).values()))


def with_covers(table, observed):
    return record_of(table, observed, cover_step=2.37, cover_day=3.4, cover_week=3.95)


@given(
    days=st.sampled_from([0, 1, 2, 3, 8, 25, 70]),
    minutes=st.sampled_from(STEPS),
    leads=st.sampled_from([(1,), (0, 1), (1, 2, 3), (14, 15)]),
    risk=st.floats(0.001, 0.2),
    bias=st.sampled_from([0, -50, 1e6]),
    spread=st.sampled_from([0, 0.01, 1, 1e6]),
    kept=st.sampled_from([1, 0.5, 0.02]),
    method=st.sampled_from(["default", *METHODS]),
)
def test_covers_are_finite_and_ordered_on_any_record(days, minutes, leads, risk, bias, spread, kept, method):
    clock, day = Clock("Europe/Paris", minutes), dt.date(2024, 10, 26)
    table, targets = past_steps(days, leads, clock, day), targets_of(leads, clock, day, temperature=3)
    table = table[np.random.default_rng(0).random(len(table)) < kept]
    record = with_covers(table, bias + spread * noise(len(table)))
    published = recalibrate(standard(len(targets)), targets, record, method)
    found = covers(published, targets, record, risk, method)
    ladder = np.array([published.quantile(1 - risk) - 1e-6, *(found[name] for name in COVERS)])
    assert np.isfinite(ladder).all()
    assert (np.diff(ladder, axis=0) >= 0).all()


@pytest.mark.parametrize("method", ["none", "thesis"])
def test_the_baselines_split_the_risk_evenly_and_ignore_breaches(method):
    table = past_steps(100)
    found = secured(with_covers(table, 9 + noise(len(table))), 0.05, method=method)
    assert found[:, 0] == pytest.approx(norm.isf([0.05, 0.05 / 24, 0.05 / 168]), abs=0.03)


def test_a_cold_start_allows_for_a_forecast_a_third_too_narrow():
    found = secured(record_of(past_steps(0), np.empty(0)))
    assert (found[:, 0] >= 1.45 * norm.isf([0.01, 0.01 / 24, 0.01 / 168])).all()


@pytest.mark.parametrize("risk", [0.001, 0.01, 0.2])
def test_steps_that_move_together_need_less_cover(risk):
    table = past_steps(730)
    apart = secured(record_of(table, noise(len(table))), risk)[1, 0]
    together = secured(record_of(table, noise(731)[table["issue"]]), risk)[1, 0]
    # Beyond what two years can show, the tail is that of real loads, which is heavier than a normal one.
    most = 1.15 if risk * 730 > 1 else 1.5
    assert 1 <= apart / norm.ppf((1 - risk) ** (1 / 24)) <= most
    assert 0.95 <= together / norm.isf(risk) <= 1.1 * most
    assert together < apart


def test_each_lead_learns_from_its_own_record():
    table, targets = past_steps(400, leads=(1, 2)), targets_of((1, 2))
    found = secured(with_covers(table, noise(len(table)) * table["lead"].to_numpy()), targets=targets)
    alone = table[table["lead"] == 1]
    own = secured(with_covers(alone, noise(len(table))[alone.index]))
    assert found[:, targets.lead == 1] == pytest.approx(own)
    assert (found[:, targets.lead == 2] > found[:, targets.lead == 1] + 0.5).all()


def test_breaches_of_the_published_covers_raise_the_next_ones():
    table = past_steps(400)
    observed = noise(len(table))
    short = np.where(table["issue"] > 378, -5.0, 9.0)  # the last twenty days, and the PITs are the same
    before, after = (record_of(table, observed, **dict.fromkeys(COVERS, cover)) for cover in (9.0, short))
    assert (secured(after) > secured(before) + 0.05).all()


def test_outcomes_that_are_late_do_not_count_as_covered():
    table = past_steps(400)
    record = with_covers(table, 1.3 * noise(len(table)))
    later = targets_of(day=TODAY + dt.timedelta(days=90))
    assert np.array_equal(secured(record, targets=later), secured(record))


def test_cold_steps_get_less_of_the_risk():
    table = past_steps(400)
    record = record_of(table, noise(len(table)), temperature=12 + 6 * noise(len(table), seed=1))
    cold, mild = (secured(record, targets=targets_of(temperature=degrees))[0] for degrees in (0, 12))
    assert norm.sf(cold) == pytest.approx(0.7 * norm.sf(mild), rel=0.05)


def test_breaches_in_the_cold_tighten_the_cold_most():
    table = past_steps(400)
    temperature = 12 + 6 * noise(len(table), seed=1)
    cover = np.where(temperature < 4, 1.5, 2.5)
    record = record_of(table, noise(len(table)), temperature=temperature, cover_step=cover)
    cold, hot = (secured(record, targets=targets_of(temperature=degrees))[0] for degrees in (0, 24))
    assert (norm.sf(cold) < 0.5 * norm.sf(hot)).all()


def test_a_sudden_large_bias_is_covered_within_a_week():
    table = World(jump=(200, 8)).replay(300)
    assert breach_shares(table.query("201 <= day <= 202"))["cover_step"] == 1
    assert breach_shares(table.query("day > 207"))["cover_step"] < 0.03


def test_a_large_risk_is_met_at_a_long_lead_with_gaps():
    world = World(bias=1, width=0.5, leads=(15,), correlation=0.98, missing=0.1)
    for name, share in breach_shares(world.replay(1600, risk=0.2).query("day > 200")).items():
        assert 0.1 < share < 0.2, name


@pytest.mark.slow
def test_two_thousand_weeks_of_a_biased_and_narrow_model_are_covered_as_promised():
    table = through_the_engine(2000)
    for period in ("day", "week"):
        breached = (table["observed"] > table[f"cover_{period}"]).groupby(table[period]).any()
        assert (
            binom.ppf(0.025, len(breached), 0.005) <= breached.sum() <= binom.ppf(0.975, len(breached), 0.01)
        )
    assert 0.005 <= breach_shares(table)["cover_step"] <= 0.01
