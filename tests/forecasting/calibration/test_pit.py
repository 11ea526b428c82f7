import numpy as np
import pytest
from scipy.constants import golden
from scipy.stats import logistic, norm

from benchmarks.flawed_forecasts import World
from forecasting.calibration.pit import METHODS, recalibrate
from forecasting.core.clock import weekday
from forecasting.core.distribution import Distribution
from forecasting.core.errors import InputError
from tests.forecasting.calibration.records import noise, past_steps, record_of, standard, targets_of

CHECKED = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


def evenly_spread(size):
    """Logits of PITs that are uniform over any stretch, without sampling noise."""
    return logistic.ppf(np.arange(1, size + 1) * golden % 1)


def mended(table, observed, targets=None, **columns):
    """By default, what was published in the past had been recalibrated well, so the feedback rests."""
    targets = targets or targets_of()
    record = record_of(table, observed, **({"logit": evenly_spread(len(table))} | columns))
    return recalibrate(standard(len(targets)), targets, record)


def deviation(published):
    return (published.quantile(0.9) - published.quantile(0.1)) / (2 * norm.ppf(0.9))


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_record_leaves_the_forecast_alone(method):
    raw = standard(24)
    published = recalibrate(raw, targets_of(), record_of(past_steps(0), np.empty(0)), method)
    assert np.array_equal(published.knots, raw.knots)


def test_none_ignores_the_record():
    table, raw = past_steps(100), standard(24)
    published = recalibrate(raw, targets_of(), record_of(table, 5 + noise(len(table))), "none")
    assert np.array_equal(published.knots, raw.knots)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="default, thesis, none"):
        recalibrate(standard(24), targets_of(), record_of(past_steps(0), np.empty(0)), "best")


@pytest.mark.parametrize(("bias", "spread"), [(0, 1), (1, 2), (-15, 1), (3e5, 1), (0, 1e5), (0.5, 0.05)])
def test_a_wrong_centre_and_spread_are_mended(bias, spread):
    table = past_steps(365)
    published = mended(table, bias + spread * noise(len(table)))
    assert (published.quantile(CHECKED).mean(axis=0) - bias) / spread == pytest.approx(
        norm.ppf(CHECKED), abs=0.13
    )


def test_a_published_tail_that_was_passed_too_often_moves_out():
    table = past_steps(365)
    observed, logits = noise(len(table)), evenly_spread(len(table))
    usual, breached = (mended(table, observed, logit=past) for past in (logits, logits + (logits > 0)))
    assert (breached.quantile(0.99) > usual.quantile(0.99) + 0.2).all()
    assert breached.quantile([0.01, 0.5]) == pytest.approx(usual.quantile([0.01, 0.5]))


def test_a_point_forecast_gets_the_spread_of_its_errors():
    table = past_steps(200)
    errors = 3 * noise(len(table))
    logits = Distribution.normal(np.full(len(table), 50), 0).logit_pit(50 + errors)
    record = record_of(table, 50 + errors, raw_logit=logits)
    published = recalibrate(Distribution.normal(np.full(24, 50), 0), targets_of(), record)
    assert deviation(published) == pytest.approx(3, rel=0.1)


def test_each_lead_and_hour_is_mended_by_its_own_errors():
    def truth(lead, slot):
        return lead * 2.0 + np.sin(slot / 4), np.where(slot < 12, 1, 2)

    table, targets = past_steps(500, leads=(0, 1, 2)), targets_of((0, 1, 2))
    centre, spread = truth(table["lead"].to_numpy(), table["slot"].to_numpy())
    published = mended(table, centre + spread * noise(len(table)), targets)
    centre, spread = truth(targets.lead, targets.steps.slot)
    assert published.median == pytest.approx(centre, abs=0.35)
    assert deviation(published) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("climate", [-10, 25])
def test_cold_is_judged_against_the_zones_own_temperatures(climate):
    table = past_steps(700)
    anomaly = 5 * noise(701, seed=1)[table["issue"]]
    chill = np.maximum(-anomaly - 2.5, 0) / 6
    observed = chill + (1 + chill) * noise(len(table))
    cold, mild = (
        mended(table, observed, targets_of(temperature=climate + offset), temperature=climate + anomaly)
        for offset in (-8.5, 0)
    )
    assert cold.quantile(0.99).mean() == pytest.approx(1 + 2 * 2.33, rel=0.1)
    assert mild.quantile(0.99).mean() == pytest.approx(2.33, rel=0.1)


def test_noisy_weekends_do_not_widen_a_thursday():
    table = past_steps(700)
    spread = np.where(weekday(table["day"].to_numpy()) >= 5, 2, 1)
    assert deviation(mended(table, spread * noise(len(table)))).mean() == pytest.approx(1, rel=0.1)


def test_a_recent_change_of_level_is_followed():
    table = past_steps(700)
    published = mended(table, noise(len(table)) + 2.0 * (table["issue"].to_numpy() > 660))
    assert published.median == pytest.approx(2, abs=0.5)


def test_seven_issues_are_enough_when_neighbouring_leads_are_pooled():
    leads = range(1, 41)
    table, targets = past_steps(60, leads).query("issue < 7"), targets_of(leads)
    table = table[table["slot"] == 12]
    published = mended(table, 0.1 * table["lead"].to_numpy() + 2 * noise(len(table)), targets)
    assert np.abs(published.median - 0.1 * targets.lead).mean() < 0.55
    assert deviation(published)[targets.lead > 5] == pytest.approx(2, rel=0.3)


def test_a_lead_without_a_record_borrows_the_nearest():
    table = past_steps(200)
    published = mended(table, 4 + noise(len(table)), targets_of((0, 1, 2, 3, 4, 5)))
    assert published.median == pytest.approx(4, abs=0.3)


def test_a_fortnight_of_absurd_pits_does_not_ruin_the_forecast():
    table = past_steps(700)
    observed = noise(len(table)) * np.where(table["issue"].between(100, 114), 1e9, 1)
    assert mended(table, observed).quantile(0.99).max() < 5


def test_both_tails_hold_on_one_value_a_day():
    table = World(bias=1, width=0.5, slots=1, degrees=6).replay(2500).query("day > 100")
    assert 0.006 < (table["observed"] > table["q99"]).mean() < 0.014
    assert 0.006 < (table["observed"] < table["q01"]).mean() < 0.014


def test_a_break_counts_while_it_lasts_and_not_once_it_is_over():
    table = past_steps(120)
    over, lasting = (
        mended(table, noise(len(table)) + 15.0 * table["issue"].between(first, first + 2).to_numpy())
        for first in (80, 117)
    )
    assert over.quantile(0.99).mean() == pytest.approx(2.33, abs=0.2)
    assert lasting.quantile(0.99).mean() > 5


@pytest.mark.parametrize("kind", ["whole days", "single hours"])
def test_peaks_on_three_steps_in_a_hundred_lie_under_q99(kind):
    table, rng = past_steps(500), np.random.default_rng(1)
    peak = (rng.random(501)[table["issue"]] if kind == "whole days" else rng.random(len(table))) < 0.03
    observed = noise(len(table)) + 30.0 * peak
    published = mended(table, observed)
    assert (observed > published.quantile(0.99)[table["slot"]]).mean() < 0.02
    assert published.quantile(0.9).mean() < 2
