import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.errors import DEPENDENCE, monitor_input
from benchmarks.monitor import median_delays, years_between_false_alarms
from validation.sequential import Watch, episodes, watch

HOURLY = DEPENDENCE["hourly autocorrelation 0.95"]
DRIFTING = DEPENDENCE["a fifth drifts at 0.997, the rest at 0.9"]


def faulty(flaw, days=365, start=265, end=365, seed=0):
    errors = HOURLY(np.random.default_rng(seed), days)
    errors[start:end] = flaw(errors[start:end])
    return errors


def test_no_outcomes_are_no_alarm():
    assert watch([], []) == watch([7, 8], [np.nan, np.nan]) == Watch()


def test_a_quiet_monitor_changes_no_cover():
    state = watch(*monitor_input(faulty(np.asarray)))
    assert (state.alarm, state.since, state.shift, state.stretch) == (False, None, 0, 1)


@pytest.mark.parametrize(
    ("flaw", "cause", "shift", "stretch"),
    [
        (lambda z: z + 1.5, "running low", 1.5, 1),
        (lambda z: z + 5, "running low", 5, 1),
        (lambda z: z - 1.5, "running high", -1.5, 1),
        (lambda z: z * 2, "too narrow", 0, 2),
        (lambda z: z * 0.3, "too wide", 0, 0.3),
    ],
)
def test_an_alarm_names_and_measures_the_fault(flaw, cause, shift, stretch):
    states = [watch(*monitor_input(faulty(flaw, seed=seed))) for seed in range(20)]

    assert np.mean([state.cause == cause and state.since >= 265 for state in states]) >= 0.85
    assert np.median([state.shift for state in states]) == pytest.approx(shift, abs=0.3)
    assert np.median([state.stretch for state in states]) == pytest.approx(stretch, rel=0.15)


def test_a_daily_spike_is_a_thin_upper_tail_and_the_stretch_reaches_it():
    errors = np.random.default_rng(0).standard_normal((365, 24)) * 0.8
    errors[320:, 18] = 3.5
    state = watch(*monitor_input(errors))
    assert state.cause == "upper tail too thin"
    assert state.shift + 2.326 * state.stretch == pytest.approx(3.5, abs=0.01)


def test_one_freak_day_is_no_alarm_but_three_are():
    errors = np.random.default_rng(0).standard_normal((300, 24))
    errors[-3:] = 30
    assert not watch(*monitor_input(errors[:-2])).alarm
    assert watch(*monitor_input(errors)).alarm


def test_a_partial_newest_day_waits_but_one_of_23_hours_counts():
    days, logits = monitor_input(faulty(lambda z: z + 2, start=361))
    assert watch(days[:-15], logits[:-15]) == watch(days[:-24], logits[:-24])
    assert watch(days[:-1], logits[:-1]) != watch(days[:-24], logits[:-24])


def test_a_bias_is_found_through_gaps_and_outlasts_a_silent_feed():
    days, logits = monitor_input(faulty(lambda z: z + 1.5))
    logits[(days % 5 == 0) | (np.arange(len(days)) % 7 == 0) | (days > 340)] = np.nan
    assert watch(days, logits).cause == "running low"


def test_steps_out_of_order_are_refused():
    with pytest.raises(ValueError, match="time order"):
        watch([2, 1], [0.0, 0.0])


@given(st.lists(st.tuples(st.integers(0, 2), st.floats()), max_size=80))
def test_any_input_gives_finite_figures(steps):
    days, logits = np.cumsum([gap for gap, _ in steps]), [value for _, value in steps]
    state = watch(days, logits)
    assert np.isfinite([state.evidence, state.shift, state.stretch]).all() and state.stretch > 0
    assert state.alarm == (state.since is not None) == bool(state.cause)
    assert state.alarm == any(cleared is None for _, cleared, _ in episodes(days, logits))


@pytest.mark.parametrize("seed", range(3))
def test_daily_looks_at_a_sliding_year_see_one_alarm_and_its_recovery(seed):
    days, logits = monitor_input(faulty(lambda z: z + 1, days=640, start=430, end=530, seed=seed))
    years = {day: slice(24 * (day - 364), 24 * (day + 1)) for day in range(420, 640)}
    looks = {day: watch(days[rows], logits[rows]) for day, rows in years.items()}

    ((raised, cleared, _),) = [alarm for alarm in episodes(days, logits) if alarm[0] >= 420]
    assert 430 <= raised < 530 < cleared
    assert [day for day, state in looks.items() if state.alarm] == list(range(raised, cleared))
    assert {looks[day].since for day in range(raised, 530)} == {raised}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEPENDENCE)
def test_false_alarms_are_five_years_apart(name):
    assert years_between_false_alarms(DEPENDENCE[name], 1000) >= 5


@pytest.mark.parametrize(("fault", "limit"), [((1, 1), 20), ((-1, 1), 20), ((0, 1.5), 40)])
def test_faults_are_found_in_time_and_forgiven(fault, limit):
    delay, recovery = median_delays(HOURLY, 200, *fault)
    assert delay <= limit and recovery <= 40


def test_a_drift_raises_few_alarms_and_hides_no_bias():
    assert years_between_false_alarms(DRIFTING, 300) >= 5
    assert median_delays(DRIFTING, 200, shift=1)[0] <= 45
    assert median_delays(DRIFTING, 200, shift=-1)[0] <= 45


def test_a_past_bias_passes_for_drift_but_the_next_is_still_found():
    delays = []
    for seed in range(40):
        errors = faulty(lambda z: z + 1.5, days=500, start=150, end=250, seed=seed)
        errors[365:] += 1
        delays += [raised - 365 for raised, _, _ in episodes(*monitor_input(errors)) if raised >= 365][:1]
    assert len(delays) >= 38 and np.median(delays) <= 50
