import numpy as np
import pandas as pd
import pytest

from forecasting.features.calendar import calendar
from forecasting.features.link import Link
from forecasting.features.recent import Recent, fading_mean
from forecasting.features.weather import fill, smooth

PROFILE = np.tile(10 + np.sin(np.arange(24) / 24 * 2 * np.pi), (20, 1))


def test_a_gap_in_the_weather_keeps_the_daily_cycle():
    holed = PROFILE.copy()
    holed[5:8] = holed[-1, 3:] = np.nan
    np.testing.assert_allclose(fill(holed), PROFILE)


def test_smoothing_continues_from_its_state():
    values = np.random.default_rng(0).normal(size=(6, 48))
    whole = smooth(values, 10)
    np.testing.assert_allclose(smooth(values[3:], 10, whole[2, -1]), whole[3:])


@pytest.mark.parametrize("keep", [0.01, 0.3, 0.8, 0.97])
def test_the_fading_mean_matches_pandas(keep):
    values = np.random.default_rng(0).normal(size=(1500, 3))
    values[10:14, 1] = values[115:135, 2] = np.nan
    np.testing.assert_allclose(fading_mean(values, keep), pd.DataFrame(values).ewm(alpha=1 - keep).mean())


def test_the_link_drops_zeros_and_spikes_but_not_a_new_level():
    load = PROFILE.copy()
    load[3, 4], load[6, 7] = 0, 100
    load[12:] *= 2
    link = Link.learn(load)
    assert np.argwhere(np.isnan(link.screened(load, np.zeros(20, bool)))).tolist() == [[3, 4], [6, 7]]
    np.testing.assert_allclose(link.inverse(link(load)), load)


def test_the_link_drops_an_outage_once_it_is_over_but_keeps_weekends_and_holidays():
    load, days = np.tile(PROFILE, (5, 1)), np.arange(100)
    load[[20, 21, 50, 98, 99]] *= 0.2
    assert np.flatnonzero(np.isnan(Link.learn(load).screened(load, days == 50)[:, 12])).tolist() == [20, 21]
    factory = np.tile(PROFILE, (5, 1)) * np.where(days % 7 < 5, 1, 0.2)[:, None]
    assert not np.isnan(Link.learn(factory).screened(factory, days < 0)[:, 12]).any()


@pytest.mark.parametrize("gap", [0, 1, 7, 8])
def test_recent_residuals_stop_at_the_origin(gap):
    days, cut, target = calendar("FR", None, 19_000, 19_059), 9, 55
    residual = np.random.default_rng(0).uniform(-1, 1, (60, 24))
    spoiled = residual.copy()
    spoiled.ravel()[(target - gap) * 24 + cut :] *= -1
    seen, other = (Recent(values, days, cut).columns(gap)[..., target] for values in (residual, spoiled))
    ahead = slice(cut if gap == 0 else 0, None)
    np.testing.assert_allclose(seen[ahead], other[ahead])


@pytest.mark.parametrize(
    ("country", "region", "day", "is_off"),
    [
        ("GB", None, "2019-04-22", True),  # Easter Monday: all but Scotland
        ("GB", None, "2019-08-26", True),
        ("GB", None, "2019-08-05", False),  # Scotland alone
        ("GB", "SCT", "2019-08-26", False),
        ("CH", None, "2019-04-19", True),  # Good Friday
        ("DE", None, "2019-06-20", False),  # Corpus Christi: six states
    ],
)
def test_a_country_keeps_the_holidays_of_most_of_its_regions(country, region, day, is_off):
    number = int(np.datetime64(day).astype(int))
    days = calendar(country, region, number, number)
    assert days.off[0] == days.holiday[0] == is_off
