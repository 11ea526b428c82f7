"""A column of time stamps, as written: in text, numbers or typed cells."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridmargin.inputs.files.dates import CLOCK, possible_orders, readings, seconds_of_day
from gridmargin.inputs.files.names import TOTAL, plain
from gridmargin.inputs.files.numbers import MISSING
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.table import Table, as_text
from gridmargin.inputs.files.zones import ZONE_COLUMN, zone_after_stamp, zone_in_text

NAT = np.datetime64("NaT", "us")
_STAMP = rf"^(?P<date>.*?)(?:^|[Tt ,_-]+)(?P<clock>{CLOCK})(?: ?Uhr)? ?(?P<zone>.*)$"
_OTHER_STAMP = r"^(?P<date>\S{8,10})[T :_](?P<clock>\d\d?\.\d\d|\d{6}|\d{4}|\d\d?)(?P<zone>Z|[+-][\d:]+|)$"
_ISO = r"(19|20)[0-9-]{8}[T ][0-9:]{5}(:00(\.0+)?)?(Z|[+-][0-9:]{5})?"
_RANGE = r"^(.*?\d:\d\d.*?)(?: [-–] | to | bis |–)(.+)$|^(.*\d:\d\d)-(\d\d?:\d\d)$|^(.*T.*)/(.*T.*)$"


@dataclass(frozen=True)
class Stamps:
    """Times as they are written. Rows with no readable time have NaT."""

    label: str
    wall: np.ndarray
    zone: np.ndarray  # each row's place in `zones`, or -1 if it names none
    zones: tuple[dt.tzinfo, ...]
    dated: np.ndarray  # a date without a time of day
    closes_days: bool = False  # 24:00 is there and 00:00 is not

    def __getitem__(self, rows: np.ndarray) -> Self:
        return replace(self, wall=self.wall[rows], zone=self.zone[rows], dated=self.dated[rows])


def shape(text: str) -> str | None:
    """What a cell looks like: "range" of two stamps, "stamp", "date", "clock", "clocks" or nothing."""
    if len(text) > 100 or not re.search(r"\d", text):
        return None
    text = " ".join(text.split())
    if halves := re.match(_RANGE, text):
        first = shape(next(half for half in halves.groups() if half))
        if first == "clock":
            return "clocks"
        # In 2024-01-01T00:00-05:00 the second half is an offset.
        if first == "stamp" and not halves[3]:
            return "range"
    if readings(text):
        return "date"
    found = re.match(_STAMP, text) or re.match(_OTHER_STAMP, text)
    if not found or seconds_of_day(found["clock"]) is None:
        return None
    return "stamp" if readings(found["date"]) else None if found["date"] or found["zone"] else "clock"


def split_range(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The two halves of `start - end`. The second is empty where a cell is no range."""
    for dash in ("–", " to ", " bis "):
        text = text.str.replace(dash, " - ")
    if not text.iloc[:200].str.contains(" - ", regex=False).any():
        text = text.str.replace(r"^(\d\d?:\d\d)-|(T[^/]*)/", r"\1\2 - ", regex=True)
    pieces = pc.split_pattern(pa.array(text + " - "), " - ", max_splits=2)
    first, second = (as_text(pd.Series(pc.list_element(pieces, n), dtype="str")) for n in (0, 1))
    return first.set_axis(text.index), second.set_axis(text.index)


def parse_stamps(table: Table, label: str, cells: pd.Series | None = None) -> Stamps:
    cells = table.cells[label] if cells is None else cells
    if cells.dtype.kind == "M":
        return _typed(label, pd.DatetimeIndex(cells))
    text = as_text(cells)
    if (numeric := text.str.fullmatch(r"[0-9]{5,19}([.,][0-9]+)?")).any():
        text = text.mask(numeric, _spell_out(text[numeric]))
    if text.str.fullmatch(_ISO).all():
        kind = pa.timestamp("us", "UTC" if text.iloc[:1].str.contains(r":.*[Z+-]").any() else None)
        with suppress(pa.ArrowInvalid):  # the slower way finds the row
            return _typed(label, pd.DatetimeIndex(pa.array(text).cast(kind).to_pandas()))
    return _written(table, label, text.str.replace("\u00a0", " ").str.replace("\u202f", " "))


def _typed(label: str, times: pd.DatetimeIndex) -> Stamps:
    wall = (times.tz_convert(None) if times.tz else times).round("s").as_unit("us").to_numpy()
    zone = np.full(len(wall), 0 if times.tz else -1)
    return Stamps(label, wall, zone, (dt.UTC,), np.zeros(len(wall), bool))


def _spell_out(text: pd.Series) -> pd.Series:
    """Numbers as ISO text: 202401311500, Unix time from seconds to nanoseconds, or a spreadsheet's days."""
    numbers = text.str.replace(",", ".").astype(float)
    text = text.str.replace(r"\.0$", "", regex=True)
    compact = r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))((?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?"
    if text.str.fullmatch(compact).mean() > 0.9:
        return text.str.replace(r"^(\d{8})(\d+)$", r"\1 \2", regex=True)
    middle = numbers.median()
    if 20_000 < middle < 80_000:
        seconds = ((numbers - 25_569) * 1440).round() * 60
        precision, suffix = "D" if (numbers % 1 == 0).all() else "s", ""
    else:
        seconds = (numbers / 1000 ** max(0, int(np.log10(max(middle, 1) / 1e7) // 3))).round()
        precision, suffix = "s", "Z"
    plausible = seconds.between(3e8 if suffix else -5e8, 5e9)
    instants = seconds.where(plausible, 0).to_numpy(np.int64).astype("datetime64[s]")
    spelled = pa.array(instants.astype(f"datetime64[{precision}]")).cast(pa.string())
    return (pd.Series(spelled, dtype="str").set_axis(text.index) + suffix).where(plausible, text)


def _written(table: Table, label: str, text: pd.Series) -> Stamps:
    """Split each stamp in three, and interpret each distinct date, time of day and zone once."""
    cells = pa.array(text)
    parts = pc.extract_regex(cells, _STAMP)
    if parts.null_count:
        parts = pc.coalesce(parts, pc.extract_regex(cells, _OTHER_STAMP))
    dates = pc.coalesce(pc.struct_field(parts, "date"), cells).to_pandas()
    clocks, suffixes = (pc.struct_field(parts, name).fill_null("").to_pandas() for name in ("clock", "zone"))
    order = _date_order(table, label, dates.set_axis(text.index))
    days = each_distinct(dates, lambda date: readings(date).get(order), "datetime64[D]")
    seconds = each_distinct(clocks, lambda clock: seconds_of_day(clock) if clock else 0, "timedelta64[s]")
    wall = (days + seconds).astype("datetime64[us]")

    dated = (clocks == "").to_numpy(bool)
    closes = bool((seconds == np.timedelta64(1, "D")).any() and (seconds != np.timedelta64(0))[~dated].all())
    return _zoned(table, Stamps(label, wall, np.full(len(wall), -1), (), dated, closes), suffixes)


def _zoned(table: Table, stamps: Stamps, written: pd.Series) -> Stamps:
    """Each stamp in the zone that is written for it. One with an unknown zone is no time."""
    codes, names = pd.factorize(written)
    zones = [zone_after_stamp(name, table.options.timezone) for name in names[:200]]
    named = (written != "").to_numpy(bool)
    known = np.isin(codes, [code for code, zone in enumerate(zones) if zone])
    return replace(
        stamps,
        wall=np.where(named & ~known, NAT, stamps.wall),
        zone=np.where(known, codes, -1),
        zones=tuple(zone or dt.UTC for zone in zones),
    )


def with_zone_column(table: Table, stamps: Stamps) -> Stamps:
    """Bare times with the zone that a column gives for each row, such as EDT and then EST."""
    columns = table.matching(ZONE_COLUMN)
    if not columns or (stamps.zone >= 0).any() or zone_in_text(stamps.label):
        return stamps
    zoned = _zoned(table, stamps, table.text(columns[0]))
    return zoned if (np.isnat(zoned.wall) == np.isnat(stamps.wall)).all() else stamps


def each_distinct(text: pd.Series, interpret: Callable[[str], Any], dtype: str) -> np.ndarray:
    codes, distinct = pd.factorize(text)
    return np.array([interpret(item) for item in distinct.tolist()], dtype)[codes]


def _date_order(table: Table, label: str, dates: pd.Series) -> str:
    if table.options.date_order:
        return table.options.date_order
    distinct = [date for date in dates.unique().tolist() if readings(date)]
    _refuse_half_converted(table, label, distinct)
    orders = possible_orders(distinct)
    if len(orders) > 1:
        beside = [cell for other in table.labels[:60] if other != label for cell in table.sample(other, 100)]
        beside = [found["date"] if (found := re.match(_STAMP, cell[:100])) else cell for cell in beside]
        orders = [order for order in possible_orders(distinct + beside) if order in orders] or orders
    if len(orders) == 1:
        return orders[0]
    if table.conventions.date_order in orders:
        return str(table.conventions.date_order)
    unclear = next(date for date in distinct if len({readings(date).get(order) for order in orders}) > 1)
    raise table.error(
        f"the date {quoted(unclear)} in column {quoted(label)} can be read in more than one way; "
        f"say {' or '.join(f'--date-order {order}' for order in orders)}",
        dates.index[dates == unclear][0],
    )


def _refuse_half_converted(table: Table, label: str, dates: list[str]) -> None:
    """A spreadsheet set to the other order converts days 1 to 12, wrongly, and leaves the rest as text."""
    converted = [date for date in dates if re.fullmatch(r"\d{4}-\d\d-\d\d", date)]
    left = [date for date in dates if re.fullmatch(r"\d\d?[/.]\d\d?[/.]\d{4}", date)]
    swappable = converted and all(int(date[-2:]) <= 12 for date in converted)
    if left and swappable and all(len(readings(date)) == 1 for date in left):
        raise table.error(
            f"column {quoted(label)} mixes dates such as {quoted(converted[-1])} and {quoted(left[0])}, "
            "as when a spreadsheet has swapped days and months; "
            "export it again, or confirm it with --date-order"
        )


def data_rows(table: Table, stamps: Stamps, filled: np.ndarray) -> np.ndarray:
    """The rows that have a time. Any other that is `filled` must be a total or a footer, or it is refused."""
    timed = ~np.isnat(stamps.wall)
    last = np.flatnonzero(timed)[-1] if timed.any() else len(timed)
    for place in np.flatnonzero(~timed & filled):
        row = as_text(table.cells.iloc[place])
        text, first = row[stamps.label], next((cell for cell in row if cell), "")
        is_footer = place > last and text.lower() not in MISSING and not re.search(r"\d", text)
        if not is_footer and not any(re.fullmatch(TOTAL, plain(cell)) for cell in (text, first)):
            cause = f"{quoted(text)} is not a valid time" if text else "a value has no time"
            raise table.error(f"{cause} in column {quoted(stamps.label)}", row.name)
        table.note(f"Row {row.name} ({quoted(first, 30)}) is left out as a total or a footer.")
    return timed
