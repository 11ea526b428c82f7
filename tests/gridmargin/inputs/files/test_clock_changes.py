"""Clock changes and steps: every interval appears once, with its own length."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.core.errors import InputError
from gridmargin.inputs.files import read_supply, to_step
from tests.gridmargin.inputs.files.files import PARIS, local_day, read, text_file, utc

QUARTER = pd.Timedelta(minutes=15)
WRITERS = {
    "start": ("time", lambda n, t: f"{t:%Y-%m-%d %H:%M}"),
    "instant of the end": ("interval ending", lambda n, t: f"{t + QUARTER:%Y-%m-%d %H:%M}"),
    "start plus step": ("end", lambda n, t: f"{t.tz_localize(None) + QUARTER:%Y-%m-%d %H:%M}"),
    "both": ("from,to", lambda n, t: f"{t:%Y-%m-%d %H:%M},{t + QUARTER:%Y-%m-%d %H:%M}"),
    "clock range": ("date,time", lambda n, t: f"{t:%Y-%m-%d,%H:%M}-{t + QUARTER:%H:%M}"),
    "hour and quarter": ("date,hour ending,quarter", lambda n, t: f"{t:%Y-%m-%d},{n // 4 + 1},{n % 4 + 1}"),
    "numbered": ("date,period", lambda n, t: f"{t:%Y-%m-%d},{n + 1}"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("zone", "day", "count"),
    [(PARIS, "2024-03-31", 92), (PARIS, "2024-10-27", 100), ("America/New_York", "2024-11-03", 100)],
)
def test_days_of_92_and_100_quarter_hours(writer, zone, day, count):
    header, write = WRITERS[writer]
    times = local_day(day, zone=zone)
    frame = read(
        text_file(f"{header},load", *(f"{write(n, t)},{n}" for n, t in enumerate(times))), timezone=zone
    )
    assert list(frame["time"]) == list(times)
    assert list(frame["value"]) == list(range(count))
    assert set(frame["minutes"]) == {15}


def autumn_rows():
    return [f"{t:%Y-%m-%d %H:%M},{n}" for n, t in enumerate(local_day("2024-10-27", 30))]


@pytest.mark.parametrize(
    "arrange", [lambda r: r[::-1], lambda r: sorted(r, key=lambda x: x[:16]), lambda r: r + r]
)
def test_the_repeated_hour_in_reversed_sorted_and_repeated_files(arrange):
    assert list(read(text_file("time,load", *arrange(autumn_rows())), timezone=PARIS)["value"]) == list(
        range(50)
    )


def test_the_repeated_hour_in_a_shuffled_file_is_refused():
    with pytest.raises(InputError, match="not in time order"):
        read(text_file("time,load", *np.random.default_rng(0).permutation(autumn_rows())), timezone=PARIS)


def test_a_value_in_the_skipped_hour_shows_that_the_zone_is_wrong():
    file = text_file("time,load", *(f"2024-03-31 0{hour}:00,{hour}" for hour in range(4)))
    with pytest.raises(InputError, match=r"row 4: .*does not exist.*--timezone"):
        read(file, timezone=PARIS)
    assert read(file, timezone="UTC+1")["time"][3] == utc("2024-03-31 02:00")


def test_a_day_that_closes_at_24_00_has_ending_stamps():
    frame = read(
        text_file("date,time,load", *(f"2024-01-15,{h:02}:00,{h}" for h in range(1, 25))), timezone="UTC"
    )
    assert (frame["time"][0], frame["value"][0]) == (utc("2024-01-15"), 1)


def test_energy_per_day_is_divided_by_the_days_own_hours():
    file = text_file("date,load (MWh)", "2024-03-30,240", "2024-03-31,230", "2024-04-01,240")
    assert list(read(file, timezone=PARIS)["value"]) == [10, 10, 10]


def test_a_change_of_step_loses_nothing_and_a_gap_stays_a_gap():
    hours, quarters = local_day("2025-09-30", 60).delete(5), local_day("2025-10-01").delete([9, 11])
    rows = [f"{t.isoformat()},8" for t in hours] + [f"{t.isoformat()},2" for t in quarters]
    frame = read(text_file("time,load (MWh)", *rows))
    assert list(frame["minutes"]) == [60] * 23 + [15] * 94
    assert to_step(frame, 15).value_counts().to_dict() == {8: 92 + 94}
    assert list(np.flatnonzero(to_step(frame, 60).isna())) == [5, 26]


def after(hours, header="load", start="2024-01-15 08:00", cells=""):
    times = utc(start) + pd.to_timedelta(hours, "h")
    return text_file(f"time,{header}", *(f"{t.isoformat()},{cells}{5 + n % 2}" for n, t in enumerate(times)))


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("hours", "minutes"),
    [
        ([0, 6], 60),
        ([0, 52], 60),
        ([0, 52.25], 15),
        ([0, 52, 76], 60),
        ([0, 52, 104, 156], 60),
        ([0, 5, 10, 15], 60),
        ([0, 2, 9, 11, 40, 53, 55, 90, 99], 60),
    ],
)
def test_scattered_corrections_do_not_last_until_the_next(hours, minutes, stamps):
    frame = read(after(hours), stamps=stamps)
    assert set(frame["minutes"]) == {minutes}
    assert to_step(frame, minutes).count() == len(hours)
    assert f"no step, and each is taken to last {minutes} minutes" in frame.attrs["notes"][-1]
    with pytest.raises(InputError, match=r"no step.*--minutes"):
        read(after(hours, "load (MWh)"), stamps=stamps)
    assert read(after(hours, "load (MWh)"), stamps=stamps, minutes=15)["value"][0] == 20


@pytest.mark.parametrize("hours", [[0, 24], [0, 48], [0, 49], [0, 24, 48], [0, 48, 120, 264]])
def test_a_few_rows_whole_days_apart_could_be_hours_or_days(hours):
    with pytest.raises(InputError, match=r"single hours or whole days.*--minutes"):
        read(after(hours))
    for supply in (after(hours, "megawatts"), after(hours, "name,megawatts", cells="Unit,")):
        with pytest.raises(InputError, match="single hours or whole days"):
            read_supply(supply)
    assert set(read(after(hours), minutes=60)["minutes"]) == {60}
    assert set(read(after(hours, "resolution,load", cells="PT15M,"))["minutes"]) == {15}


@pytest.mark.parametrize(
    ("hours", "start", "minutes"),
    [
        ([0, 48], "2024-01-15 00:00", 1440),
        ([0, 48], "2024-01-14 23:00", 1440),  # midnight in Paris
        ([0, 24, 48, 72, 120], "2024-01-15 05:00", 1440),
        ([0, 168, 336, 504], "2024-01-15 05:00", 10080),
        ([0, 3, 6, 9, 15], "2024-01-15 00:00", 180),
    ],
)
def test_a_long_step_that_the_times_bear_out_is_kept_and_noted(hours, start, minutes):
    frame = read(after(hours, start=start), timezone=PARIS)
    assert set(frame["minutes"]) == {minutes}
    assert f"about {minutes // 60} hours" in frame.attrs["notes"][-1]


def steps(times, values, minutes):
    return pd.DataFrame({"time": pd.to_datetime(times, utc=True), "value": values, "minutes": minutes})


def test_instantaneous_values_are_interpolated_across_their_own_step_only():
    frame = steps(["2024-01-01 00:00", "2024-01-01 03:00", "2024-01-01 09:00"], [0, 3, 9], 180)
    np.testing.assert_array_equal(to_step(frame, 60, instantaneous=True), [0, 1, 2, 3, *[np.nan] * 5, 9])


def test_hours_start_at_half_past_in_india():
    frame = steps(local_day("2024-01-15", 30, "Asia/Kolkata")[:4], [1, 3, 5, 7], 30)
    hourly = to_step(frame, 60, timezone="Asia/Kolkata")
    assert hourly.to_dict() == {utc("2024-01-14 18:30"): 2, utc("2024-01-14 19:30"): 6}


@given(st.lists(st.sampled_from([5, 15, 30, 60]), min_size=1, max_size=6), st.sampled_from([15, 30, 60]))
def test_a_change_of_step_keeps_the_energy(step_of_each_hour, target):
    minutes = np.concatenate([[step] * (60 // step) for step in step_of_each_hour])
    values = np.random.default_rng(1).uniform(0, 100, len(minutes))
    frame = steps(utc("2024-01-01") + pd.to_timedelta(minutes.cumsum() - minutes, "min"), values, minutes)
    assert to_step(frame, target).sum(skipna=False) * target == pytest.approx(values @ minutes)
