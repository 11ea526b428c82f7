import numpy as np
import pytest
from scipy.signal import lfilter

from forecasting.pipeline.past_years import past_year_members


def climate(days):
    hours = np.arange(days * 24)
    return 12 - 9 * np.cos(2 * np.pi * hours / 8766) - 4 * np.cos(2 * np.pi * hours / 24)


def weather(days, persistence=0.986):
    shocks = np.random.default_rng(0).normal(0, 3 * np.sqrt(1 - persistence**2), days * 24)
    return climate(days) + lfilter([1], [1, -persistence], shocks)


def members_of(series, count, given=None):
    return past_year_members(np.append(series[:-count], np.full(count, np.nan)), 24, count, given)


def test_members_start_from_a_cold_spell_and_fan_out_to_the_climate():
    series, normal = weather(2000), climate(2000)[-480:]
    series[-504:] = climate(2000)[-504:] - 10
    members = members_of(series, 480)
    assert 51 <= len(members) <= 200
    assert members[:, 0] == pytest.approx(normal[0] - 10, abs=2)
    assert abs((members - normal)[:, -48:].mean()) < 1.5
    assert members[:, -1].std() == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize("lead", [24, 120])
def test_eight_outcomes_in_ten_fall_between_the_outer_deciles(lead):
    series, inside = weather(4400), []
    for end in range(1500 * 24, len(series), 7 * 24 + 1):
        low, high = np.quantile(members_of(series[:end], lead)[:, -1], [0.1, 0.9])
        inside.append(low < series[end - 1] < high)
    assert np.mean(inside) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("persistence", [0.96, 0.992])
def test_a_cold_spell_lasts_as_long_as_the_climates_spells_do(persistence):
    series = weather(3700, persistence)
    series[-120:] = climate(3700)[-120:] - 10
    third_day = (members_of(series, 96) - climate(3700)[-96:])[:, 48:72].mean()
    assert third_day == pytest.approx(-10 * persistence**60, abs=1.3)


def test_shifted_dates_do_not_bring_their_season_with_them():
    members = members_of(climate(830), 240)  # in spring, when six weeks make five degrees
    assert np.abs(members - climate(830)[-240:]).max() < 0.2


def test_given_members_are_kept_and_continued_without_a_jump():
    series = weather(1200)
    given = series[-240:] + np.linspace(-8, 8, 21)[:, None]
    given[:, :3] = given[:, 100:] = given[5, 40:50] = np.nan
    members = members_of(series, 240, given)
    np.testing.assert_array_equal(members[~np.isnan(given)], given[~np.isnan(given)])
    assert np.abs(np.diff(members[:, 3:], axis=1)).max() < 3.5
    assert members[-1, 100:124].mean() > members[0, 100:124].mean() + 8


def test_a_single_forecast_is_continued_by_many_members():
    given = np.append(weather(800)[-96:-48], np.full(48, np.nan))[None]
    members = members_of(weather(800), 96, given)
    assert (members[:, :48] == given[:, :48]).all()
    assert members[:, -1].std() > 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("known", [1, 5, 30, 600, 2000, 8700, 9500, 20_000])
@pytest.mark.parametrize("count", [1, 39, 800])
@pytest.mark.parametrize(("missing", "in_one_piece"), [(0, False), (0.2, False), (0.9, False), (0.5, True)])
def test_any_history_gives_complete_and_plausible_members(known, count, missing, in_one_piece):
    series = weather(900)[: known + count]
    gaps = (
        np.arange(known - 1) > (1 - missing) * known
        if in_one_piece
        else np.random.default_rng(0).random(known - 1) < missing
    )
    series[: known - 1][gaps] = np.nan
    members = members_of(series, count)
    assert members.shape[1] == count
    assert (np.abs(members - 12) < 35).all()
