"""Whether a value is used at an issue time depends only on what was known then."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import gridmargin
from forecasting.core.timeline import END_OF_TIME
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from gridmargin.home.config import zone_from_table
from gridmargin.home.store.series import latest, read_timeline, read_versions
from gridmargin.home.store.zone import MemoryStore
from gridmargin.inputs.batches import Batch
from gridmargin.jobs.ingest.intake import take_in
from tests.homes import configure

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
START = pd.Timestamp("2024-01-01", tz="UTC")


def rows_of(days, minutes=60):
    times = pd.date_range(START, START + days * DAY, freq=f"{minutes}min", inclusive="left", unit="us")
    hours = np.arange(len(times)) * minutes / 60
    load = 100 + 20 * np.sin(hours * np.pi / 12) + np.random.default_rng(1).normal(size=len(times))
    return pd.DataFrame({"time": times, "value": load, "minutes": minutes, "row": range(2, len(times) + 2)})


def faulty(days):
    """In the last week: a habit that shows, a jump and a stuck meter across 09:00, zeros, a revision."""
    rows = rows_of(days).assign(known_at=lambda rows: rows["time"] + HOUR)
    end = 24 * days
    rows.loc[[end - 24 * back + 8 for back in (16, 11, 7, 5)], "value"] += 70
    rows.loc[end - 92 : end - 80, "value"] = 90.0
    rows.loc[end - 70 : end - 66, "value"] = 0.0
    rows.loc[end - 110, "known_at"] += 2 * DAY
    revised = rows.loc[end - 70 : end - 66].assign(
        value=[110.0, 112, 900, 116, 118], known_at=START + (days - 2) * DAY
    )
    return pd.concat([rows, revised], ignore_index=True)


def memory(**settings):
    return MemoryStore(zone_from_table("test", "test", {"timezone": "UTC", **settings}))


def take(store, rows, now=END_OF_TIME, series="load", known_at=None, **how):
    return take_in(store, Batch("series", series, rows, "test.csv", known_at), now, **how)


def test_every_issue_time_sees_the_same_series_however_it_was_fed():
    rows, whole, daily = faulty(25), memory(), memory()
    take(whole, rows)
    expected, before = read_timeline(whole, ["load"], dt.date(2024, 1, 26)), START
    for at in pd.date_range(START + 18 * DAY + 9 * HOUR, periods=7):
        take(daily, rows[rows["known_at"].between(before, at, inclusive="right")], at)
        seen, before = read_timeline(daily, ["load"], dt.date(2024, 1, 26)).known("load", at), at
        np.testing.assert_array_equal(seen, expected.known("load", at))
    first_peak = 24 * 9 + 8
    assert np.isnan(expected.known("load", START + 19 * DAY)[first_peak])
    assert seen[first_peak] == rows["value"][first_peak]
    np.testing.assert_array_equal(seen[530:535], [110, 112, np.nan, 116, 118])
    count = len(read_versions(whole, "load"))
    assert take(whole, rows).revised == 0
    assert len(read_versions(whole, "load")) == count


def backtest(rows, first, last):
    table = rows[["time", "value", "known_at"]].rename(columns={"value": "load"})
    return gridmargin.backtest(
        table, timezone="UTC", start=first.date(), end=last.date(), model="seasonal-naive"
    )


@pytest.mark.slow
def test_a_home_fed_day_by_day_gives_the_forecasts_of_a_backtest_and_no_later_value_changes_them(tmp_path):
    rows, figures = faulty(45), [*QUANTILE_COLUMNS, "cover_step", "cover_day", "cover_week"]
    issue_times = pd.date_range(START + 39 * DAY + 9 * HOUR, periods=5)
    period = issue_times[0] + DAY, issue_times[-1] + DAY
    replayed = backtest(rows, *period)
    assert replayed["doubtful"].count() == 13
    assert "leave out 13 doubtful values" in replayed.attrs["summary"]

    configure(tmp_path, timezone="UTC", model="seasonal-naive", horizon_days=1)
    (tmp_path / "gridmargin.toml").write_text(
        (tmp_path / "gridmargin.toml").read_text().replace('country = "FR"', "")
    )
    home = gridmargin.Home(tmp_path)
    for at in issue_times:
        home.ingest(
            rows.loc[rows["known_at"] <= at, ["time", "value", "known_at"]].rename(columns={"value": "load"})
        )
        home.run(date=at.date())
        np.testing.assert_allclose(
            home.forecast()[figures], replayed.loc[replayed["issue_time"] == at, figures], rtol=1e-6
        )

    spoiled = backtest(
        rows.assign(value=rows["value"].mask(rows["known_at"] > issue_times[2], 170.0)), *period
    )
    earlier = replayed["issue_time"] <= issue_times[2]
    pd.testing.assert_frame_equal(spoiled.loc[earlier, figures], replayed.loc[earlier, figures])
    assert not spoiled[figures].equals(replayed[figures])


def test_a_revised_quarter_hour_revises_its_hour_from_then_on():
    rows = rows_of(3, 15).assign(known_at=lambda rows: rows["time"] + HOUR)
    revised = rows.loc[[41]].assign(value=rows["value"][41] + 4, known_at=START + 2 * DAY)
    take(store := memory(), pd.concat([rows, revised]))
    first, second = read_versions(store, "load").set_index("time").loc[START + 10 * HOUR].itertuples()
    assert (first.known_at, second.known_at) == (START + 11.75 * HOUR, START + 2 * DAY)
    assert second.value - first.value == pytest.approx(1)


RUNNING = START + 47.5 * HOUR


@pytest.mark.parametrize(
    ("series", "settings", "how", "refused", "stored"),
    [
        ("load", {}, {"now": RUNNING}, 1, 47),
        ("load", {}, {"known_at": RUNNING - HOUR}, 2, 46),
        ("load", {}, {"now": RUNNING, "polled": True}, 0, 47),
        ("temperature", {}, {"now": RUNNING - HOUR}, 1, 47),
        ("temperature", {"perfect_weather": True}, {"now": START}, 0, 48),
        ("shifts", {"known": ["shifts"]}, {"known_at": START}, 0, 48),
    ],
)
def test_nothing_is_measured_before_its_interval_has_ended(series, settings, how, refused, stored):
    store, rows = memory(**settings), rows_of(2).assign(value=lambda rows: rows["value"] / 10)
    receipt = take(store, rows, series=series, **how)
    assert (receipt.quarantined, receipt.checks.get("future", True)) == (refused, not refused)
    assert len(latest(read_versions(store, series))) == stored
