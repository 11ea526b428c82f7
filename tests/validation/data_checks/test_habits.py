import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from validation.data_checks.climate import Season
from validation.data_checks.ensembles import measure_run
from validation.data_checks.readings import Readings
from validation.data_checks.series import PROFILES, check_series, judge

STEPS = pytest.mark.parametrize("step", [15, 60])


class Site:
    def __init__(self, step=60, days=200, seed=0):
        self.step, self.rng = step, np.random.default_rng(seed)
        self.minutes = np.arange(0, days * 1440, step)
        self.day, self.hour = self.minutes / 1440, self.minutes % 1440 / 60
        self.cycle = np.sin((self.hour - 8) * np.pi / 12)
        self.load = 10 * (1 + 0.2 * self.cycle) * (1 + self.noise(0.01))
        self.temperature = 18 + 4 * self.cycle + 3 * np.sin(self.day) + self.noise(0.2)
        self.irradiance = (
            800 * np.clip(np.sin((self.hour - 6) * np.pi / 12), 0, None).round(9) * (1 + self.noise(0.1))
        )

    def noise(self, size):
        return self.rng.normal(0, size, len(self.minutes))

    def during(self, day, hours=1e6):
        return (self.minutes >= day * 1440) & (self.minutes < day * 1440 + hours * 60)

    def peaks(self, every):
        days = np.arange(3, self.day[-1] - 1, every)
        return np.any([self.during(day + self.rng.integers(16) / 16, 1) for day in days], axis=0)

    def out(self, values, series="load", until=1e6):
        count = (self.day < until).sum()
        verdicts = judge(Readings(self.minutes[:count], values[:count], self.step), PROFILES[series])
        quarantined = np.zeros(len(values), bool)
        quarantined[verdicts.position] = verdicts.held
        return quarantined


REAL = {
    "ordinary": lambda s: s.load,
    "furnace": lambda s: s.load + 7 * s.peaks(8),
    "furnace far above the rest": lambda s: s.load + 90 * s.peaks(8),
    "peaks of a large zone": lambda s: 1000 * (s.load + 7 * s.peaks(7)),
    "monthly test run": lambda s: s.load + 7 * ((s.day // 1 % 28 == 3) & (s.hour // 1 == 10)),
    "net of solar": lambda s: s.load - 0.03 * s.irradiance,
    "solar that grows": lambda s: s.load - 0.0002 * s.day * s.irradiance,
    "exporter": lambda s: -s.load,
    "zero at night": lambda s: s.load * ((s.hour >= 6) & (s.hour < 20)),
    "zero at weekends": lambda s: s.load * (s.day % 7 < 5),
    "nearly constant": lambda s: 10 + s.noise(0.001),
    "constant": lambda s: 10 + 0 * s.load,
    "coarse": lambda s: 4 * np.round(s.load / 4),
    "coarse and nearly constant": lambda s: np.round(10.3 + 0.3 * np.sin(s.day * 1.3)),
    "tenfold": lambda s: s.load * np.where(s.during(100), 10, 1),
    "a tenth": lambda s: s.load * np.where(s.during(100), 0.1, 1),
    "shutdown and restart": lambda s: s.load * np.where(s.during(100, 720), 0.02, 1),
    "shutdown to zero": lambda s: s.load * ~s.during(100),
    "shutdown to a flat base": lambda s: np.where(s.during(100), 2 + s.noise(0.005), s.load),
    "record peak": lambda s: s.load * (1 + 0.7 * np.exp(-(((s.day - 100.6) / 0.2) ** 2))),
}


@STEPS
@pytest.mark.parametrize("kind", REAL)
def test_real_loads_pass(kind, step):
    site = Site(step)
    assert site.day[site.out(REAL[kind](site))].tolist() == []


FAULTS = {
    "spike": (1, lambda s: 1.6 * s.load),
    "dip": (2, lambda s: 0.4 * s.load),
    "dropout": (1, lambda s: 0),
    "zeros": (30, lambda s: 0),
    "zeros for weeks": (500, lambda s: 0),
    "dead with noise": (120, lambda s: np.abs(s.noise(0.01))),
    "dead with noise for weeks": (500, lambda s: s.noise(0.01)),
    "stuck for weeks": (500, lambda s: 9.0),
    "stuck with noise": (72, lambda s: 13 + s.noise(0.02)),
    "stuck with noise for weeks": (500, lambda s: 13 + s.noise(0.02)),
    "kilowatts": (120, lambda s: 1000 * s.load),
    "tenfold for a day": (24, lambda s: 10 * s.load),
    "wrong sign": (24, lambda s: -s.load),
}


@STEPS
@pytest.mark.parametrize("kind", FAULTS)
def test_faults_stay_out_and_nothing_else(kind, step):
    site, (hours, value) = Site(step), FAULTS[kind]
    fault = site.during(100.5, hours)
    out = site.out(np.where(fault, value(site), site.load))
    assert (fault & ~out).sum() <= kind.startswith("stuck for")  # its first reading may be true
    assert not (out & ~fault).any()


def test_a_dead_meter_is_found_where_nights_are_zero_or_the_load_crosses_zero():
    site = Site()
    for kind in ("zero at night", "net of solar"):
        dead = site.during(100.25, 72)
        assert site.out(REAL[kind](site) * ~dead)[dead][1:].all()


def test_lone_spikes_never_become_a_habit():
    site = Site(days=700)
    spikes = site.peaks(40)
    np.testing.assert_array_equal(site.out(site.load + 7 * spikes), spikes)


@pytest.mark.parametrize(("factor", "days"), [(10, 4), (0.02, 3), (0, 7), (1000, 7)])
def test_a_new_level_is_believed_within_days_and_not_before(factor, days):
    site = Site()
    load = site.load * np.where(site.during(100), factor, 1)
    assert site.out(load, until=102)[site.during(100, 48)].all()
    assert not site.out(load, until=100.1 + days).any()


WEATHER = {
    "minus forty": ("temperature", lambda s: -40 + s.noise(0.5)),
    "fahrenheit": ("temperature", lambda s: 32 + 1.8 * s.temperature),
    "zeros for missing": ("temperature", lambda s: 0),
    "no light": ("irradiance", lambda s: 0),
    "sun at night": ("irradiance", lambda s: np.where((s.hour < 4) | (s.hour >= 21), 300, s.irradiance)),
}


@STEPS
@pytest.mark.parametrize("kind", WEATHER)
def test_a_day_of_bad_weather_is_kept_out_observed_or_forecast(kind, step):
    site, (series, value) = Site(step), WEATHER[kind]
    true, profile = getattr(site, series), PROFILES[series]
    values = np.where(site.during(100, 24), value(site), true)
    past, run = ~site.during(98), site.during(99, 72)
    season = Season.after(Readings(site.minutes[past], true[past], step), 98, profile)
    forecast = season.implausible(site.minutes[run], values[run, None], profile)[:, 0]
    for out in (site.out(values, series)[run], forecast):
        assert out[np.abs(values - true)[run] > 0.3 * true.max()].all()
        assert not out[(values == true)[run]].any()


@STEPS
def test_a_heat_wave_and_a_cold_front_pass(step):
    site = Site(step)
    heat = 18 * np.exp(-(((site.day - 60) / 2) ** 2))
    front = -22 * np.clip((site.day - 120.6) * 6, 0, 1) * np.exp(-np.abs(site.day - 120.6) / 4)
    assert not site.out(site.temperature + heat + front, "temperature").any()


def test_a_shared_fault_costs_its_hours_and_a_member_s_own_costs_the_member():
    site = Site(days=2)
    members = pd.DataFrame({f"m0{n}": site.temperature + site.noise(1) for n in range(4)})
    members.index = pd.to_datetime(site.minutes, unit="m", utc=True)
    members.iloc[5:8, :3], members.iloc[20, 3] = -99, 300
    measured = measure_run(members, None, PROFILES["temperature"])
    assert (measured.usable.shape, list(measured.left_out), len(measured.gaps)) == ((45, 3), ["m03"], 3)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(REAL)),
    st.sampled_from(["load", "temperature", "irradiance"]),
    st.lists(st.tuples(st.sampled_from(list(FAULTS)), st.floats(0, 40)), max_size=4),
    st.integers(0, 99),
)
def test_no_verdict_depends_on_a_later_value(kind, series, faults, seed):
    site = Site(days=45, seed=seed)
    values = REAL[kind](site) if series == "load" else getattr(site, series)
    for fault, day in faults:
        values = np.where(site.during(day, FAULTS[fault][0]), FAULTS[fault][1](site), values)
    there = site.rng.random(len(values)) > seed % 2 / 10
    whole = judge(Readings(site.minutes[there], values[there], 60), PROFILES[series])
    moments = np.concatenate([whole.moment, whole.moment + 1, [30, 100, 500]])
    for count in site.rng.choice(moments, 6):
        part = judge(Readings(site.minutes[there][:count], values[there][:count], 60), PROFILES[series])
        states = np.zeros((2, len(values)), bool)
        for state, verdicts in zip(states, (whole, part), strict=True):
            state[verdicts.position[verdicts.moment < count]] = verdicts.held[verdicts.moment < count]
        np.testing.assert_array_equal(*states)


def test_check_series_names_the_rows_beside_earlier_values():
    site = Site(days=9)
    values = pd.Series(
        site.load, pd.to_datetime(site.minutes, unit="m", utc=True).rename("time"), name="value"
    )
    values.iloc[[170, 180]] = 30, np.nan
    rows = values[168:].reset_index().assign(minutes=60)
    faults = check_series("load", rows, PROFILES["load"], values.index[-1], values[:168]).faults(len(rows))
    assert faults.dropna().to_dict() == {2: "spike: far from its neighbours", 12: "readable: not a number"}
