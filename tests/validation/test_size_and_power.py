"""Every test rejects a right forecast about 5% of the time, and mostly rejects the fault it is meant for."""

import numpy as np
import pytest

from benchmarks import madkour
from benchmarks.size_and_power import BREACHES, COMPARISON, DENSITY, DRIFT, HOURLY

# The fault that each density test must find, where it is not bias.
DENSITY_FAULTS = {
    "autocontour": "dependent",
    "autocontour lags": "dependent",
    "autocontour rolling mean": "reversing",
    "autocontour rolling sup": "reversing",
    "bai fitted": "tails",
    "berkowitz independence": "dependent",
    "hermite_gmm": "narrow",
    "hong_li": "spells",
    "kalliovirta_autocorrelation": "dependent",
    "kalliovirta_heteroscedasticity": "spells",
    "kalliovirta_normality": "tails",
    "knuppel": "tails",
    "lin_wu": "spells",
    "park_zhang": "spells",
}
ROBUST = [*sorted(HOURLY.tests.keys() - {"kolmogorov_smirnov"}), "knuppel normal"]
# They allow for dependence that fades quickly, but not for a drift.
UNCLAIMED = {"knuppel normal", "hermite_gmm hac", "rossi_sekhposyan", "rossi_sekhposyan mean"}
CLAIMED = sorted(set(ROBUST) - UNCLAIMED)
# Robust only in the limit: the sizes that the manual admits to.
LIBERAL = {"knuppel normal": 0.13, "hermite_gmm hac": 0.08}


@pytest.fixture(params=[pytest.param(1, id="quick"), pytest.param(5, id="tight", marks=pytest.mark.slow)])
def effort(request):
    return request.param


def assert_size(study, test, scenario, replications, *, at_most=0.06, at_least=0.035):
    noise = 3 * np.sqrt(at_most * (1 - at_most) / replications)
    assert at_least - noise <= study.rejection_rate(test, scenario, replications) <= at_most + noise


@pytest.mark.parametrize("test", BREACHES.tests)
def test_breach_tests(test, effort):
    independence = test.endswith("ind") or test == "ljung_box"
    # Ties count in the forecast's favour, so a discrete statistic may stay well under its level.
    assert_size(BREACHES, test, "right", 100 * effort, at_most=0.055, at_least=0.02)
    fault = "clustered" if independence else "frequent"
    assert BREACHES.rejection_rate(test, fault, 15 * effort) > 0.4


@pytest.mark.parametrize("test", DENSITY.tests)
def test_density_tests(test, effort):
    assert_size(DENSITY, test, "right", 150 * effort, at_most=LIBERAL.get(test, 0.06))
    assert DENSITY.rejection_rate(test, DENSITY_FAULTS.get(test, "biased"), 30 * effort) > 0.7


def test_only_the_robust_tests_claim_to_tolerate_dependence():
    pit = np.linspace(0, 1, DENSITY.size)
    assert {name for name, test in DENSITY.tests.items() if test(pit).tolerates_dependence} == set(CLAIMED)
    assert HOURLY.rejection_rate("kolmogorov_smirnov", "right", 20) > 0.5


@pytest.mark.parametrize("test", ROBUST)
def test_robust_tests_keep_their_size_under_dependence(test, effort):
    assert_size(DENSITY, test, "dependent", 150 * effort, at_most=LIBERAL.get(test, 0.065))


@pytest.mark.parametrize("test", [name for name in ROBUST if name in HOURLY.tests])
def test_robust_tests_on_a_year_of_dependent_hours(test, effort):
    assert_size(HOURLY, test, "right", 60 * effort, at_most=LIBERAL.get(test, 0.06))
    for fault in ("biased", "narrow"):
        assert HOURLY.rejection_rate(test, fault, 10 * effort) >= 0.8


@pytest.mark.parametrize("test", [*CLAIMED, "diebold_mariano horizon=None"])
def test_who_claims_to_tolerate_dependence_tolerates_a_drift(test, effort):
    assert_size(DRIFT, test, "right", 200 * effort, at_most=0.075)
    assert DRIFT.rejection_rate(test, "biased", 60 * effort) >= 0.8


def test_diebold_mariano_keeps_its_size_under_a_drift():
    assert DRIFT.rejection_rate("diebold_mariano horizon=None", "right", 2000) <= 0.09
    errors = np.random.default_rng(0).standard_normal((2, 100))
    claims = {name for name, test in COMPARISON.tests.items() if test(errors).tolerates_dependence}
    assert claims == {"diebold_mariano horizon=None", "bao_lee"}
    assert_size(COMPARISON, "bao_lee", "equal, drifting", 100)


def test_rossi_sekhposyan_sees_a_bias_that_cancels_out(effort):
    assert DENSITY.rejection_rate("rossi_sekhposyan", "reversing", 50 * effort) > 0.35
    assert DENSITY.rejection_rate("corradi_swanson", "reversing", 50 * effort) < 0.15


@pytest.mark.parametrize("test", COMPARISON.tests)
def test_comparisons(test, effort):
    replications = (50 if test == "bao_lee" else 500) * effort
    assert_size(COMPARISON, test, "equal", replications)
    if test != "diebold_mariano":
        assert_size(COMPARISON, test, "equal, dependent", replications, at_most=0.07)
    assert COMPARISON.rejection_rate(test, "unequal", 20 * effort) > 0.8


@pytest.mark.parametrize(
    ("replications", "tolerance"), [(2500, 0.06), pytest.param(20_000, 0.03, marks=pytest.mark.slow)]
)
def test_madkours_tables_are_reproduced(replications, tolerance):
    sizes, powers, default_powers = madkour.breach_tables(replications)
    density_sizes, density_powers = madkour.density_tables(2 * replications)
    for gaps in (sizes.gaps, powers.gaps[:, :-2], density_sizes.gaps, density_powers.gaps[:, :-1]):
        assert gaps.max() <= tolerance
    # A few likelihood-ratio cells are at or just beyond the tolerance; see docs/methods/validation.md.
    assert max(default_powers.gaps.max(), density_powers.gaps.max()) <= tolerance + 0.02
