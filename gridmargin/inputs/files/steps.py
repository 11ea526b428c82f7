"""The length of each value's interval, and the move to another step."""

import numpy as np
import pandas as pd

MINUTE = 60_000_000  # in microseconds, the unit of every time here
_RUN = 12  # this many equal distances in a row are a step; fewer may be gaps


def infer_minutes(times: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """The step of each time, in any order, telling a change of step from a gap.

    Rows without a value show the step too, unless values keep to a coarser one, as do the half-hours
    that éCO2mix publishes on a grid of quarter-hours.
    """
    distinct, places = np.unique(times, return_inverse=True)
    minutes = _steps(distinct)
    valued = np.unique(places[filled])
    if 3 < len(valued) < len(distinct):
        gaps = _gaps(distinct[valued])
        steady = (_run_lengths(gaps) >= min(_RUN, len(gaps))) & (gaps <= 60)
        # Values beside a steady run share its step, if their neighbours leave room for it.
        near = pd.Series(np.append(np.where(steady, gaps, np.nan), np.nan)).ffill().bfill().to_numpy()
        room = np.minimum(np.append(gaps, 60), np.append(60, gaps))
        fits = np.append(steady, False) | (near <= room)
        minutes[valued[fits]] = near[fits]
    return minutes[places]


def shows_step(times: np.ndarray) -> bool:
    """Whether the times bear out a step. A lone time does not, nor do scattered ones, such as corrections."""
    gaps = _gaps(np.unique(times))
    if len(gaps) and _by_days(gaps):
        return _recurs(np.rint(gaps / 1440), 1) or _recurs(gaps, _usual(gaps))
    return len(gaps) > 0 and not _scattered(gaps)


def _usual(gaps: np.ndarray) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts.argmax()])


def _recurs(gaps: np.ndarray, size: int) -> bool:
    """More often than by chance: three times, either in a row or as half of all distances."""
    same = gaps == size
    return bool(same.sum() >= 3 and (same.mean() >= 0.5 or _run_lengths(gaps)[same].max() >= 3))


def _by_days(gaps: np.ndarray) -> bool:
    """Whether most distances are whole days, give or take a clock change, and none is less."""
    return bool(gaps.min() >= 1380 and np.mean((gaps + 60) % 1440 <= 120) > 0.5)


def _scattered(gaps: np.ndarray) -> bool:
    usual = _usual(gaps)
    is_round = 1440 % usual == 0 or usual % 1440 == 0 or np.sum(gaps == usual) >= _RUN
    return usual > 60 and not (is_round and _recurs(gaps, usual))


def _gaps(times: np.ndarray) -> np.ndarray:
    return np.maximum(1, np.rint(np.diff(times) / MINUTE)).astype(np.int64)


def _run_lengths(gaps: np.ndarray) -> np.ndarray:
    run = np.cumsum(np.append(0, np.diff(gaps) != 0))
    return np.bincount(run)[run]


def _steps(times: np.ndarray) -> np.ndarray:
    if len(times) < 2:
        return np.gcd(times // MINUTE, 60)
    gaps = _gaps(times)
    usual = _usual(gaps)
    if _by_days(gaps):  # days and months vary in length
        usual = usual if usual > 1500 and np.sum(gaps == usual) > 2 else 1440
        ahead = np.append(gaps, usual)
        return np.where(abs(ahead - usual) <= usual / 9, ahead, usual)
    if _scattered(gaps):
        return np.full(len(times), np.gcd.reduce(np.append(gaps, 60)))
    runs, place = _run_lengths(gaps), np.arange(len(gaps))
    at_an_end = (place < runs[0]) | (place >= len(gaps) - runs[-1])
    coarser = (runs >= _RUN) & (gaps <= 360) | at_an_end & (runs >= 2) & (gaps <= 60)
    is_step = (gaps == usual) | (gaps < usual) & (runs >= 2) & (np.diff(times) % MINUTE == 0) | coarser
    steps = pd.Series(np.append(np.where(is_step, gaps, np.nan), np.nan)).ffill().bfill().to_numpy(np.int64)
    return np.minimum(steps, np.append(gaps, steps[-1]))


def to_step(
    frame: pd.DataFrame, minutes: int, *, instantaneous: bool = False, timezone: str = "UTC"
) -> pd.Series:
    """The `time`, `value` and `minutes` of `read_series` on a regular UTC grid, with NaN for gaps.

    A step takes the time-weighted mean of the values that cover it, and only if they cover all of it.
    Instantaneous values are interpolated at the start of each step, across at most their own step.
    The grid follows the clock of `timezone`, whose hours may start at half past in UTC.
    """
    frame = frame[frame["value"].notna()].sort_values(["time", "minutes"], kind="stable")
    frame = frame.drop_duplicates("time", keep="last")
    if frame.empty:
        return pd.Series([], pd.DatetimeIndex([], dtype="datetime64[us, UTC]", name="time"), float, "value")
    times = pd.DatetimeIndex(frame["time"]).as_unit("us")
    starts, values = times.asi8, frame["value"].to_numpy(float)
    ends = starts + np.rint(frame["minutes"].to_numpy(float) * MINUTE).astype(np.int64)
    step = minutes * MINUTE
    offset = int(times[0].tz_convert(timezone).utcoffset().total_seconds()) * 1_000_000
    first = starts[0] - (starts[0] + offset) % step
    if instantaneous:
        grid = np.arange(first if first == starts[0] else first + step, starts[-1] + 1, step)
        result = _interpolate(starts, ends, values, grid)
    else:
        grid = np.arange(first, ends[-1], step)
        result = _average(starts, ends, values, grid, step)
    index = pd.DatetimeIndex(grid.astype("datetime64[us]"), name="time").tz_localize("UTC")
    return pd.Series(result, index, name="value")


def _interpolate(starts: np.ndarray, ends: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    before = np.searchsorted(starts, grid, "right") - 1
    after = np.minimum(before + 1, len(starts) - 1)
    own_step = np.maximum((ends - starts)[before], (ends - starts)[after])
    bridged = (starts[before] == grid) | (starts[after] - starts[before] <= own_step)
    return np.where(bridged, np.interp(grid, starts, values), np.nan)


def _average(
    starts: np.ndarray, ends: np.ndarray, values: np.ndarray, grid: np.ndarray, step: int
) -> np.ndarray:
    following = np.append(starts[1:], ends[-1])
    # A later value ends an earlier one. Lengths are whole minutes, so a gap of seconds is none.
    ends = np.where(following - ends < MINUTE, following, ends)
    edges = np.unique(np.concatenate([starts, ends, grid]))
    owner = np.searchsorted(starts, edges[:-1], "right") - 1
    covered = (owner >= 0) & (edges[:-1] < ends[owner])
    slot, length = ((edges[:-1] - grid[0]) // step)[covered], np.diff(edges)[covered]
    mean = np.bincount(slot, values[owner[covered]] * (length / step), len(grid))
    return np.where(np.bincount(slot, length, len(grid)) == step, mean, np.nan)
