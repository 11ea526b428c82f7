import numpy as np
import pandas as pd
import pytest

from forecasting.ensembles.combine import zone_members
from tests.ensemble_tables import table_of

START = pd.Timestamp("2021-06-01", tz="UTC")


def combined(table, *arguments, **options):
    table = table if "location" in table else table.assign(location="zone")
    runs = {
        name: run.set_index("valid_time").filter(regex=r"^m\d") for name, run in table.groupby("location")
    }
    return zone_members(runs, *arguments, **options)


def members_of(*arguments, **options):
    return combined(*arguments, **options)[0]


def quality_of(*arguments):
    return combined(*arguments)[1]


def at(hours):
    return START + pd.to_timedelta(np.asarray(hours, dtype=float), unit="h")


def run(hours, *members, location=None):
    table = table_of(
        START, at(hours), np.array([np.broadcast_to(m, len(hours)) for m in members], dtype=float).T
    )
    return table.assign(location=location) if location else table


def test_locations_are_weighted_member_by_member():
    table = pd.concat([run([0, 1], 10, 20, location="a"), run([0, 1], 2, 0, location="b")])
    assert members_of(table, {"a": 3, "b": 1}, at([0, 1])).tolist() == [[8, 15], [8, 15]]
    assert members_of(table, {}, at([0])).tolist() == [[6, 10]]
    assert members_of(table, {"a": 1}, at([0])).tolist() == [[10, 20]]
    assert quality_of(table, {"a": 3, "b": 1}, at([0, 1])) == ()


def test_an_absent_location_leaves_its_weight_to_the_others_and_is_reported():
    table, weights = run([0, 1], 10, location="a"), {"a": 0.2, "b": 0.8}
    assert members_of(table, weights, at([0, 1])).ravel() == pytest.approx([10, 10])
    assert quality_of(table, weights, at([0, 1])) == ("missing-locations",)


def test_the_zone_does_not_warm_when_its_cold_location_ends_early():
    table = pd.concat([run(range(6), 10, location="coast"), run(range(3), 0, location="hills")])
    assert members_of(table, {}, at(range(6))).ravel() == pytest.approx(np.full(6, 5))


def test_empty_members_are_left_out_and_short_ones_end():
    table = run([0, 1, 2], np.nan, [1, np.nan, 3], [5, 5, np.nan])
    members = members_of(table, {}, at([-1, 0, 1, 2, 3]))
    expected = [[np.nan, np.nan], [1, 5], [2, 5], [3, np.nan], [np.nan, np.nan]]
    np.testing.assert_allclose(members, expected, atol=0.05)
    assert quality_of(table, {}, at(range(4))) == ("missing-members", "short-ensemble")


@pytest.mark.parametrize("hours", [np.arange(0, 121, 6), np.r_[0:48, 48:72:3, 72:121:12]])
def test_the_daily_cycle_keeps_its_peaks_across_wide_steps(hours):
    def truth(hour):
        return 10 + 0.05 * hour + 5 * np.cos(2 * np.pi * (hour - 15) / 24)

    grid = np.arange(0, 120, 0.25)
    members = members_of(run(hours, truth(hours)), {}, at(grid))
    assert np.abs(members[:, 0] - truth(grid)).max() < 0.1
    assert np.abs(np.interp(grid, hours, truth(hours)) - truth(grid)).max() > 1


def test_daily_values_say_nothing_about_the_night_between():
    members = members_of(run([12, 36], [20, 22]), {}, at([12, 24, 36]))
    np.testing.assert_array_equal(members[:, 0], [20, np.nan, 22])


@pytest.mark.parametrize("variable", ["price", "load"])
def test_hourly_means_are_held_on_a_finer_grid(variable):
    members = members_of(run([0, 1], [10, 90]), {}, at(np.arange(9) / 4), variable=variable)
    np.testing.assert_array_equal(members[:, 0], [10] * 4 + [90] * 4 + [np.nan])


def test_quarter_hours_are_averaged_on_a_coarser_grid():
    table = run(np.arange(8) / 4, [1, 2, 3, 6, -5, -5, 0, 2])
    assert members_of(table, {}, at([0, 1]), variable="price")[:, 0].tolist() == [3, -2]


def test_interpolation_puts_no_sun_into_the_night():
    hours = np.arange(0, 49, 3)
    table = run(hours, np.maximum(-800 * np.cos(2 * np.pi * hours / 24), 0).round())
    members = members_of(table, {}, at(range(49)), variable="irradiance")
    assert members.min() == members[19:30].max() == 0
