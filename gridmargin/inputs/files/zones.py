"""From the clock on the wall to UTC, through the hours that are skipped and repeated."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timezones import check_timezone, fixed_offset
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.table import Table

# Publishers write "CET" for the civil time of central Europe, in summer too.
_CIVIL = {"CET": "Europe/Brussels", "MEZ": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WEST": 1, "CEST": 2, "MESZ": 2, "EEST": 3, "JST": 9}
_HOURS |= {
    "AEST": 10,
    "AEDT": 11,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
ZONE_COLUMN = "time ?zone|tz|zeitzone|fuseau( horaire)?|(utc |tz )?offset"


def zone_of(name: str) -> dt.tzinfo:
    return fixed_offset(name) or ZoneInfo(check_timezone(name))


def zone_after_stamp(text: str, local: str | None = None) -> dt.tzinfo | None:
    """The zone that `Z`, `+01:00`, `(CEST)` or `Europe/Paris` stands for.

    `CST` and `IST` stand for several, and are known only as the abbreviations of the `local` zone.
    """
    text = re.sub(r"(?<=\d) ?(\[.*\]|\(.*\)|[A-Z]{3,4})$", "", text).strip("()[] ")
    if text.upper() in _HOURS:
        return dt.timezone(dt.timedelta(hours=_HOURS[text.upper()]))
    if civil := re.fullmatch(r"(CET|MEZ|EET|WET)([/ _-]+\w+)?", text.upper()):
        return ZoneInfo(_CIVIL[civil[1]])
    for moment in (dt.datetime(2020, month, 1, tzinfo=zone_of(local)) for month in (1, 7) if local):
        if moment.tzname() == text:
            return dt.timezone(moment.utcoffset() or dt.timedelta())
    try:
        return zone_of(text) if re.search("[/+-]", text) else None
    except InputError:
        return None


def zone_in_text(text: str) -> dt.tzinfo | None:
    """The zone that a label or a title names: `Time (CET/CEST)`, `utc_timestamp`, `All times UTC+1`."""
    pattern = (
        r"(?-i:[A-Z][a-z]+(?:/[A-Z][\w+-]+)+)|(?<![a-z])(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?(?![a-z])|"
        r"(?<![a-z])(?:CET|MEZ|EET|(?-i:WET|EST|AEST|JST))(?![a-z])"
    )
    named = re.findall(pattern, re.sub(r"(?<=[a-z])(?=UTC|Utc)", " ", text[:300]), re.IGNORECASE)
    return next((zone for name in named if (zone := zone_after_stamp(name))), None)


def table_zone(table: Table, label: str) -> dt.tzinfo | None:
    """The zone of a column's bare times. What the file says outranks the option, which is a default."""
    # "Exported 09:00 UTC" says nothing about the table.
    about_times = [
        line for line in table.above if re.search(r"(?i)zone|times|zeit|fuseau|heures|\(utc", line)
    ]
    stated = next((zone for text in (label, *about_times) if (zone := zone_in_text(text))), None)
    for column in table.matching(ZONE_COLUMN)[:1]:
        zones = [zone_after_stamp(name) for name in table.text(column).unique()[:3] if name]
        if stated is None and (len(zones) > 1 or None in zones):
            raise table.error(
                f"{quoted(column)} does not name one time zone; write the offset after each time"
            )
        stated = stated or next(iter(zones), None)
    stated = stated or (zone_of(table.conventions.timezone) if table.conventions.timezone else None)
    given = zone_of(table.options.timezone) if table.options.timezone else None
    if stated and isinstance(given, dt.timezone) and _is_standard_time_of(given, stated):
        return given  # "CET" all year
    return stated or given


def _is_standard_time_of(fixed: dt.timezone, zone: dt.tzinfo) -> bool:
    return str(zone) in _CIVIL.values() and fixed.utcoffset(None) == zone.utcoffset(dt.datetime(2020, 1, 1))


def both_instants(wall: np.ndarray, zone: dt.tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later UTC instant of each wall time: equal as a rule, NaT if it is skipped."""
    index = pd.DatetimeIndex(wall)
    one = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None).to_numpy(copy=True)
    other, odd = one.copy(), np.isnat(one)
    for result, summer in ((one, True), (other, False)):
        flags = np.full(odd.sum(), summer)
        result[odd] = index[odd].tz_localize(zone, ambiguous=flags, nonexistent="NaT").tz_convert(None)
    return np.minimum(one, other), np.maximum(one, other)


def second_pass(table: Table, wall: np.ndarray, repeated: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Which rows of the repeated hour come after the clocks went back, going by their order in the file."""
    later = np.zeros(len(wall), bool)
    if not repeated.any():
        return later
    by_group = np.argsort(groups, kind="stable")
    moves = np.diff(wall[by_group])[np.diff(groups[by_group]) == 0]
    # The clock change itself steps against the file's direction.
    moves = moves[~(repeated[by_group][1:] & repeated[by_group][:-1])[np.diff(groups[by_group]) == 0]]
    forward, backward = (moves > np.timedelta64(0)).sum(), (moves < np.timedelta64(0)).sum()
    rows = pd.Series(np.flatnonzero(repeated))
    earliest, latest = np.nanmin(wall), np.nanmax(wall)
    for _, night in rows.groupby([groups[repeated], wall[repeated].astype("datetime64[D]")]):
        places = night.to_numpy()[:: -1 if backward > forward else 1]
        times = wall[places]
        turns = np.flatnonzero(np.diff(times) <= np.timedelta64(0))
        if len(set(times)) == len(times) and (len(turns) == 0 or min(forward, backward) > 0):
            is_second = table.conventions.even_days or times.min() <= earliest < latest - np.timedelta64(
                1, "h"
            )
            later[places] = is_second
            day, which = times[0].astype("datetime64[D]"), "second" if is_second else "first"
            table.note(
                f"The hour that repeats on {day} is there once, and is taken for the {which} of the two."
            )
        elif min(forward, backward) > 0.1 * max(forward, backward):
            raise table.error(
                f"{pd.Timestamp(times[0])} happens twice as the clocks go back, and the rows are not in time "
                "order to tell which is which; sort them, or write the offset after each time",
                table.cells.index[places[0]],
            )
        elif len(turns) == 1:
            later[places[turns[0] + 1 :]] = True
        else:
            later[places] = pd.Series(times).groupby(times).cumcount().to_numpy() % 2 == 1
    return later
