import datetime as dt

import numpy as np
import pytest

from forecasting.core.clock import day_number
from forecasting.core.errors import InputError
from forecasting.features.calendar import calendar
from forecasting.features.other_years import counterparts, seasonal_residuals


def on(date, country, region=None):
    day = day_number(dt.date.fromisoformat(date))
    return calendar(country, region, day, day)


def test_ascension_has_an_eve_and_a_bridge():
    assert on("2024-05-29", "DE", "BY").eve[0]
    assert on("2024-05-09", "DE").holiday[0]
    assert on("2024-05-09", "DE").acts_as[0] == 6
    assert on("2024-05-10", "DE").bridge[0]
    assert not on("2024-05-17", "DE").bridge[0]


def test_a_region_adds_its_own_holidays():
    assert on("2024-05-30", "DE", "BY").holiday[0]
    assert not on("2024-05-30", "DE", "HH").holiday[0]


def test_the_weekend_is_the_countrys_own():
    assert on("2024-03-01", "SA").off[0]  # a Friday
    assert not on("2024-03-03", "SA").off[0]
    assert not on("2024-02-04", "CN").off[0]  # a Sunday worked in exchange for the new year


def test_a_plain_sunday_is_no_holiday_in_sweden():
    assert not on("2024-03-03", "SE").holiday[0]


def test_without_a_country_only_weekends_are_off():
    days = calendar(None, None, 19_723, 19_723 + 363)
    assert days.off.sum() == 104
    assert not days.unusual.any()


@pytest.mark.parametrize(("country", "region"), [("XX", None), ("DE", "Atlantis")])
def test_an_unknown_place_is_refused(country, region):
    with pytest.raises(InputError, match=region or country):
        on("2024-01-01", country, region)


def test_a_moving_feast_is_echoed_in_other_years_and_never_in_its_own():
    first = day_number(dt.date(2021, 1, 1))
    days = calendar("DE", None, first, first + 3 * 365)
    maundy_2021, maundy_2023 = (day_number(d) - first for d in (dt.date(2021, 4, 1), dt.date(2023, 4, 6)))
    residual = np.random.default_rng(0).normal(0, 0.1, (730, 24))
    residual[maundy_2021] -= 1
    around_holidays = seasonal_residuals(counterparts(days, 730), residual)[2].mean(axis=1)
    assert around_holidays[maundy_2023] < -0.2
    assert abs(around_holidays[maundy_2021]) < 0.05
