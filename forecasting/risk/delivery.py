"""The hours in which a trade delivers. Over whole days, peak and off-peak mean their own hours only."""

import datetime as dt
import re
from collections.abc import Iterator

import pandas as pd

from forecasting.core.clock import Clock

# The day on which clocks go forward; a shorter trade delivers in all its hours.
_WHOLE_DAY = pd.Timedelta(hours=23)
_OFF_PEAK = re.compile(r"off.?peak|hors.?pointe|heures creuses")
_PEAK = re.compile(r"peak|pointe|spitze|heures pleines")
# Products with hours of their own that no setting gives.
_OTHER_SHAPE = re.compile(
    r"super|extended|shoulder|morning|evening|night|nuit|nacht|week.?end|weekday|working|solar|sun.?peak"
    r"|\b(efa|wd|we|hlh|llh)\d*\b|\d ?x ?(8|12|16|24)\b|off.?peak.?[12]\b"
)


def delivery_of(product: str, span: pd.Timedelta, peak_hours: tuple[int, int]) -> str | None:
    """The hours in which a product delivers, such as "peak 8-20"; None for every hour of the span.

    The result is stored with the trade, so a later change of settings does not move its hours.
    """
    name = product.casefold()
    if not span >= _WHOLE_DAY or not (_OFF_PEAK.search(name) or _PEAK.search(name)):
        return None
    return f"{'off-peak' if _OFF_PEAK.search(name) else 'peak'} {peak_hours[0]}-{peak_hours[1]}"


def has_unknown_hours(product: str, span: pd.Timedelta) -> bool:
    return bool(span >= _WHOLE_DAY and _OTHER_SHAPE.search(product.casefold()))


def delivered(trades: pd.DataFrame, clock: Clock, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """The trades with one row for each unbroken run of hours. A `delivery` is spelt out from start to end."""
    if (shaped := trades["delivery"].notna()).any():
        runs = [
            (row, *run)
            for row, delivery, first, last in trades.loc[shaped, ["delivery", "start", "end"]].itertuples()
            for run in hours_of(delivery, clock, max(first, start), min(last, end))
        ]
        rows, starts, ends = map(list, zip(*runs, strict=True)) if runs else ([], [], [])
        spelt = trades.loc[rows].assign(start=starts, end=ends, delivery=None).astype(trades.dtypes)
        return pd.concat([trades[~shaped], spelt], ignore_index=True)
    return trades


def hours_of(
    delivery: str, clock: Clock, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """Peak is Monday to Friday, also on holidays, as on Europe's exchanges. Off-peak is the rest."""
    shape, hours = delivery.split()
    opens, closes = map(int, hours.split("-"))
    for midnight in pd.date_range(clock.local_day(start), clock.local_day(end)):
        peak = [(opens, closes)] if midnight.weekday() < 5 else []
        off_peak = [(0, opens), (closes, 24)] if peak else [(0, 24)]
        for span in peak if shape == "peak" else off_peak:
            edges = [midnight + dt.timedelta(hours=hour) for hour in span]
            first, last = (clock.instant(edge.date(), edge.time()) for edge in edges)
            if max(first, start) < min(last, end):
                yield max(first, start), min(last, end)
