"""The fan charts, and the days with what to buy on each."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from monitoring.page.content import Content
from monitoring.page.drawing import Axis, Chart, round_axis
from validation.figures import power, unit_for
from validation.samples import Floats

_MOST_DAY_LABELS = 9  # that fit across a phone
_MOST_ORDERS = 8  # listed for a day; more are merged, and the CSV file has them all
# Style, label and columns, in the order of painting. Two columns are the edges of an area.
_SERIES = (
    ("buy", "Still to secure", ("supply", "needed")),
    ("outer", "98% range", ("q01", "q99")),
    ("inner", "80% range", ("q10", "q90")),
    ("median", "Median", ("q50",)),
    ("cover thin", "Daily cover", ("cover_day",)),
    ("cover", "Weekly cover", ("cover_week",)),
    ("supply", "Supply", ("supply",)),
    ("observed", "Observed", ("observed",)),
)


@dataclass(frozen=True)
class Day:
    start: pd.Timestamp
    peak: float  # of the median
    cover: float  # the highest cover_week
    outlook: dict[str, Any] | None
    orders: list[tuple[str, str]]  # hours, and the power to buy in them


def fan_charts(content: Content) -> tuple[Chart, Chart]:
    """Tomorrow, and the whole horizon after the latest known load."""
    forecast = content.forecast
    if "supply" in forecast:
        forecast = forecast.assign(needed=forecast["supply"] + forecast["extra"]).drop(columns="extra")
    tomorrow = forecast[forecast.index.date == forecast.index[0].date()]
    week = pd.concat([content.recent_load.to_frame("observed"), forecast])
    return (
        _fan("tomorrow", _day_name(tomorrow.index[0]), tomorrow, content.step),
        _fan("week", f"To {_day_name(week.index[-1])}", week, content.step),
    )


def yesterday_chart(content: Content) -> Chart | None:
    if (table := content.yesterday) is None:
        return None
    return _fan("yesterday", _day_name(table.index[0]), table, content.step)


def days(content: Content) -> list[Day]:
    outlooks = {day["day"]: day for day in content.outlook["days"]} if content.outlook else {}
    return [
        Day(
            steps.index[0],
            steps["q50"].max(),
            steps["cover_week"].max(),
            outlooks.get(day),
            _orders(steps["extra"], content.step) if "extra" in steps else [],
        )
        for day, steps in content.forecast.groupby(content.forecast.index.date)
    ]


def _fan(name: str, title: str, table: pd.DataFrame, step: pd.Timedelta) -> Chart:
    unit, size = unit_for(table[["q01", "cover_week"]].abs().max(axis=None))
    values = {column: table[column].to_numpy() / size for column in table}
    starts, middles, ends = (_hours(table.index + step * share) for share in (0, 0.5, 1))
    x, y = _time_axis(table.index, ends[-1]), round_axis(*values.values())
    chart, series = Chart(f"{title}, in {unit}", x, y, name=name), []
    for style, label, columns in _SERIES:
        if not all(column in values and not np.isnan(values[column]).all() for column in columns):
            continue
        low, high = values[columns[0]], values[columns[-1]]
        if style == "buy":
            chart.boxes(style, starts, ends, low, high, label)
        elif style == "supply":
            chart.line(style, np.column_stack([starts, ends]).ravel(), np.repeat(low, 2), label)
        elif len(columns) == 2:
            known = ~np.isnan(low)
            chart.band(style, middles[known], low[known], high[known], label)
        else:
            chart.line(style, middles, low, label)
        series.append({"style": style, "label": label, "columns": columns})
    chart.data = {
        "unit": unit,
        "timezone": str(table.index.tz),
        "times": table.index.as_unit("s").asi8.tolist(),
        "series": series,
        "values": {key: np.ma.masked_invalid(one.round(3)).tolist() for key, one in values.items()},
    }
    return chart


def _time_axis(times: pd.DatetimeIndex, end: float) -> Axis:
    starts = times[~pd.Index(times.date).duplicated()]
    if len(starts) == 1:
        marked = times[(times.hour % 4 == 0) & (times.minute == 0)]
        return Axis(_hours(times)[0], end, list(zip(_hours(marked), marked.strftime("%H:%M"), strict=True)))
    named = starts[:: -(-len(starts) // _MOST_DAY_LABELS)]
    names = named.strftime("%a" if len(starts) <= _MOST_DAY_LABELS else "%d")
    ticks = list(zip(_hours(named) + 12, names, strict=True))
    return Axis(_hours(times)[0], end, ticks, _hours(starts).tolist())


def _orders(extra: pd.Series, step: pd.Timedelta) -> list[tuple[str, str]]:
    times, megawatts = extra.index, extra.to_numpy()
    runs = _runs(megawatts)
    if merged := len(runs) > _MOST_ORDERS:
        runs = _runs(megawatts > 0)
    return [
        (
            f"{times[run[0]]:%H:%M}–" + f"{times[run[-1]] + step:%H:%M}".replace("00:00", "24:00"),
            f"{'up to ' if merged else ''}{power(megawatts[run].max())}",
        )
        for run in runs
    ]


def _runs(keys: np.ndarray) -> list[list[int]]:
    """Consecutive steps with the same key, other than zero."""
    return [list(rows) for key, rows in groupby(range(len(keys)), keys.__getitem__) if key]


def _hours(times: pd.DatetimeIndex) -> Floats:
    return times.as_unit("s").asi8 / 3600


def _day_name(time: pd.Timestamp) -> str:
    return f"{time:%a} {time.day} {time:%b}"
