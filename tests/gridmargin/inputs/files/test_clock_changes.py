"""Clock changes and steps: every interval appears once, with its own length."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.core.errors import InputError
from gridmargin.inputs.files import to_step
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


def test_scattered_corrections_do_not_last_until_the_next():
    assert list(read("time,load\n2024-01-15T03:00Z,1\n2024-01-15T09:00Z,2")["minutes"]) == [60, 60]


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
