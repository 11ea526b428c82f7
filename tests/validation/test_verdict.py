import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from scipy.stats import binom

from benchmarks.errors import DEPENDENCE, DRIFTING, autoregressive, forecast_table, issued_at_nine
from benchmarks.verdict import FLAWS, HOURLY, share, verdicts
from validation.breaches import kupiec
from validation.verdict import UnusableTable, judge, judge_pooled
from validation.verdict.probes import count_probe, moment_probes, shape_probes
from validation.verdict.significance import dependence, mean_test

NINE = (1, 5, 10, 25, 50, 75, 90, 95, 99)


@pytest.fixture
def errors():
    return HOURLY(np.random.default_rng(0), 365)


def told(verdict):
    return {(finding.fault, finding.factor): finding for finding in verdict.findings}


def test_the_statistic_for_breaches_is_the_root_of_kupiecs():
    breaches = np.arange(1000) < 23
    probe = count_probe(np.array([0.99]), 0, True, "tail too thin")
    root, p_value = mean_test(probe, probe.scores[breaches * 1].mean(), 1000, 10**6)
    assert root**2 == pytest.approx(kupiec(breaches, 0.01, monte_carlo=None).statistic, rel=0.005)
    assert binom.sf(23, 1000, 0.01) < p_value < binom.sf(22, 1000, 0.01)


def test_the_design_effect_of_an_ar1_is_found():
    series = np.array([autoregressive(0.9)(np.random.default_rng(seed), 365).ravel() for seed in range(60)])
    effects = dependence(series, np.arange(8760) // 24, 10).design_effects()
    assert effects.mean() == pytest.approx((1 + 0.9) / (1 - 0.9), rel=0.08)


@given(st.sets(st.integers(1, 99), min_size=1, max_size=12), st.data())
def test_a_tie_scores_the_least_of_the_bins_it_could_be_in(percents, data):
    levels = np.array(sorted(percents)) / 100
    low = data.draw(st.integers(0, len(levels)))
    high = data.draw(st.integers(low, len(levels)))
    for probe in moment_probes(levels) + shape_probes(levels):
        assert probe.scores @ probe.chances == pytest.approx(0, abs=1e-9)
        assert probe.apply(np.array([low]), np.array([high]))[0] == probe.scores[low : high + 1].min()


@pytest.mark.parametrize("percents", [range(1, 100), (10, 50, 90), (5, 95), (50,)])
def test_a_true_forecast_is_calibrated(errors, percents):
    verdict = judge(forecast_table(errors, percents))
    assert (verdict.status, verdict.findings, verdict.days) == ("calibrated", (), 365)
    assert json.loads(json.dumps(verdict.to_dict(), allow_nan=False))["tests"][0]["sample_size"] == 8760


@pytest.mark.parametrize("name", FLAWS)
def test_each_flaw_is_named(errors, name):
    flaw, fault, factor = FLAWS[name]
    verdict = judge(forecast_table(flaw(errors)))
    assert verdict.status == "failed" and (fault, factor) in told(verdict)


def test_a_bias_is_one_finding_with_its_direction_and_size(errors):
    (finding,) = judge(forecast_table(errors - 2)).findings
    assert "running high" in finding.text and "2.0 standard deviations" in finding.text


def test_a_missed_skew_is_a_wrong_shape():
    skewed = np.random.default_rng(0).gamma(8, size=(365, 24))
    assert ("wrong shape", "") in told(judge(forecast_table((skewed - 8) / 8**0.5, (10, 30, 50, 70, 90))))


def test_hours_are_those_of_the_local_clock(errors):
    errors[:, 17:19] += 1
    assert told(judge(forecast_table(errors, NINE), timezone="Asia/Tokyo"))["biased", "hour"].groups == (
        "02:00",
        "03:00",
    )


def test_a_fault_in_the_cold_is_placed_there(errors):
    temperature = 10 + 8 * autoregressive(0.99)(np.random.default_rng(1), 365)
    errors += 1.5 * (temperature < np.quantile(temperature, 0.1))
    findings = told(judge(forecast_table(errors, NINE).assign(temperature=temperature.ravel())))
    assert "coldest tenth" in findings["biased", "temperature"].text and ("biased", "") not in findings


def test_a_fault_at_the_last_lead_is_placed_there():
    errors = issued_at_nine(0.95, 3)(np.random.default_rng(0), 365)
    assert judge(forecast_table(errors, NINE)).status == "calibrated"
    errors[:, 48:] *= 1.6
    assert told(judge(forecast_table(errors, NINE)))["too narrow", "lead"].groups == ("63 to 86 h",)


def test_covers_are_checked_against_their_own_period_and_risk(errors):
    table = forecast_table(errors, NINE)
    table = table.assign(cover_step=table["q99"], cover_day=table["q95"], cover_week=2000.0)
    (finding,) = judge(table).findings
    assert finding.fault == "cover breached" and "365 days went above cover_day" in finding.text
    assert judge(table, risk=0.3).status == "calibrated"


@pytest.mark.parametrize("days", [0, 1, 13, 14, 45])
def test_a_short_record_is_never_calibrated(days):
    errors = np.random.default_rng(0).standard_normal((days, 24))
    assert judge(forecast_table(errors, NINE)).status == "not enough evidence"


def test_many_rows_that_say_little_are_not_enough():
    copies = np.random.default_rng(0).standard_normal((23, 1)).repeat(4, axis=0).repeat(24, axis=1)
    assert judge(forecast_table(copies, NINE)).status == "not enough evidence"


def test_a_gross_fault_fails_on_a_short_record(errors):
    assert judge(forecast_table(errors[:20] + 4)).status == "failed"


@pytest.mark.parametrize("percents", [NINE, (10, 50, 90)])
@pytest.mark.parametrize(("bias", "status"), [(0, "calibrated"), (0.7, "failed")])
def test_solar_output_tied_at_zero_is_judged_fairly(errors, percents, bias, status):
    table = forecast_table(errors + bias, percents)
    values = [name for name in table if not name.endswith("_time")]
    sun = np.tile(np.interp(np.arange(24), [0, 5, 7, 12, 17, 19], [-999, -999, 0, 150, 0, -999]), 365)
    table[values] = table[values].add(sun - 1000, axis=0).clip(lower=0)

    verdict = judge(table)
    assert verdict.status == status and "for certain" in verdict.notes[0]


def test_a_point_forecast_copied_into_every_quantile_is_too_narrow(errors):
    table = forecast_table(errors, (10, 50, 90)).assign(q10=1000.0, q90=1000.0)
    assert ("too narrow", "") in told(judge(table))


def test_a_pit_column_counts_only_if_it_agrees_with_the_quantiles(errors):
    with_false_pit = judge(forecast_table(errors + 1, (10, 50, 90)).assign(pit=ndtr(errors.ravel())))
    assert with_false_pit.status == "failed" and "ignored" in with_false_pit.notes[0]

    errors += errors > ndtri(0.95)
    table = forecast_table(errors, (10, 50, 90))
    assert judge(table).status == "calibrated"
    assert ("tail too thin", "") in told(judge(table.assign(pit=ndtr(errors.ravel()))))


def test_untidy_rows_are_reported_and_order_does_not_matter(errors):
    table = forecast_table(errors, NINE)
    table.loc[:4, ["q10", "q90"]] = table.loc[:4, ["q90", "q10"]].to_numpy()
    table.loc[10:12, "q50"] = np.nan
    table.loc[20:21, "issue_time"] += pd.Timedelta(days=9)
    table.loc[30:99, "observed"] = np.nan
    table = pd.concat([table, table.tail(7)]).assign(q42=np.nan)
    before = table.copy()

    verdict = judge(table)
    assert (verdict.status, verdict.rows) == ("calibrated", 8760 - 75)
    assert [note.rpartition(" ")[2] for note in verdict.notes] == ["3.", "2.", "7.", "5."]
    assert judge(table.sample(frac=1, random_state=0)) == verdict and table.equals(before)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: table.drop(columns="observed"), "no column observed"),
        (lambda table: table.drop(columns="q50"), "no quantile"),
        (lambda table: table.assign(q50="high"), "q50 holds"),
        (lambda table: table.assign(valid_time=3), "valid_time holds"),
    ],
)
def test_what_is_no_forecast_table_is_refused(errors, spoil, cause):
    with pytest.raises(UnusableTable, match=cause):
        judge(spoil(forecast_table(errors[:2], [50])))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hourly autocorrelation 0.95", "0.98, forecast afresh at 09:00"])
def test_a_true_forecast_fails_at_most_one_time_in_twenty(name):
    assert share(verdicts(DEPENDENCE[name], 200, percents=NINE), "failed") <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", list(FLAWS)[:2])
def test_a_bias_or_a_wider_spread_fails_nineteen_times_in_twenty(name):
    assert share(verdicts(HOURLY, 60, FLAWS[name][0], NINE), "failed") >= 0.95


@pytest.mark.slow
def test_a_true_forecast_whose_errors_drift_seldom_fails():
    assert share(verdicts(DEPENDENCE[DRIFTING], 100, percents=NINE), "failed") <= 0.09


def test_a_tail_of_two_per_cent_never_passes_without_a_caveat():
    for verdict in verdicts(HOURLY, 8, lambda z: z * ndtri(0.99) / ndtri(0.98), NINE):
        rate = verdict.rates[0]
        assert (rate.name, rate.risk) == ("outcomes above q99", 0.01)
        if verdict.status == "calibrated":
            assert rate.detectable > 0.02 and f"rate of up to {rate.detectable:.1%}" in verdict.summary


def test_the_detectable_bias_is_mostly_found(errors):
    bias = np.median([verdict.detectable_bias for verdict in verdicts(HOURLY, 5, percents=(10, 50, 90))])
    assert 0.2 < bias < 0.4
    assert share(verdicts(HOURLY, 20, lambda z: z + bias, (10, 50, 90)), "failed") >= 0.65


def weekly(seed, risk=0.01):
    """Two years of one value a day, with a cover that is breached in that share of weeks."""
    table = forecast_table(np.random.default_rng(seed).standard_normal((728, 1)), (10, 50, 90))
    return table.assign(cover_week=1000 + 50 * ndtri((1 - risk) ** (1 / 7)))


def test_only_pooling_finds_a_weekly_risk_of_four_per_cent():
    tables = {f"zone {seed}": weekly(seed, 0.04) for seed in range(12)}
    alone, together = judge(tables["zone 0"]), judge_pooled(tables)

    assert alone.status == "calibrated" and alone.rates[-1].detectable > 0.08
    assert "weeks went above cover_week," in together.findings[0].text
    assert together.rates[-1].periods == 12 * 105 and together.rates[-1].low > 0.01


def test_copies_of_a_table_are_no_more_evidence():
    table = weekly(0, 0.04)
    alone, copies = judge(table), judge_pooled(dict.fromkeys("abcdef", table))
    assert copies.status == alone.status and copies.effective_size == pytest.approx(alone.effective_size)
    assert copies.rates[-1].low == pytest.approx(alone.rates[-1].low)
    assert copies.rates[-1].high >= alone.rates[-1].high


def test_pooling_hides_neither_opposite_biases_nor_one_bad_cover(errors):
    verdict = judge_pooled({"up": forecast_table(errors + 1, NINE), "down": forecast_table(-errors - 1)})
    assert {finding.groups for finding in verdict.findings if finding.fault == "biased"} == {
        ("up",),
        ("down",),
    }

    tables = {f"z_{seed}": weekly(seed, 0.001) for seed in range(15)} | {"bad_one": weekly(99, 0.2)}
    assert any("weeks went above cover_week in bad_one" in f.text for f in judge_pooled(tables).findings)


def test_pooled_tables_need_a_common_quantile_and_an_empty_one_is_named(errors):
    table = forecast_table(errors, [50])
    with pytest.raises(UnusableTable, match="in common"):
        judge_pooled({"a": table, "b": forecast_table(errors, [90])})
    assert "b: With outcomes on 0 days" in judge_pooled({"a": table, "b": table[:0]}).notes[0]
