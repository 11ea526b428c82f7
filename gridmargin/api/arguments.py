"""Turns what a caller passes into what the jobs take. Errors name the command's option."""

import datetime as dt
import io
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone
from gridmargin.home.read_options import ReadOptions
from gridmargin.home.tables import check_destination
from gridmargin.inputs.files import Payload, Source

Data: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str] | Payload
Day = dt.date | str
Times = Sequence[dt.datetime | str] | dt.datetime | str
Names = str | Sequence[str]


def as_source(data: Data) -> Source:
    """A DataFrame goes through the same reader as a file, so both obey the same rules."""
    if isinstance(data, Payload):
        return data
    if isinstance(data, str | os.PathLike):
        return Path(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Give a DataFrame or a path, not a {type(data).__name__}.")
    if isinstance(data.index, pd.DatetimeIndex) and data.index.name is None:
        data = data.rename_axis("time")
    unseen = [name for name in data.index.names if name is not None and name not in data.columns]
    frame = (data.reset_index(unseen) if unseen else data).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(
            f"The DataFrame has two columns named {frame.columns[frame.columns.duplicated()][0]!r}."
        )
    frame, buffer = frame.copy(deep=False), io.BytesIO()
    frame.attrs = {}
    try:
        frame.to_parquet(buffer, index=False)
    except pa.ArrowException:  # text among numbers: the reader will name the row
        mixed = frame.select_dtypes("object").columns
        frame.astype(dict.fromkeys(mixed, "str")).to_parquet(buffer := io.BytesIO(), index=False)
    return Payload("The DataFrame", buffer.getvalue())


def as_sources(data: Data | Sequence[Data]) -> list[Source]:
    return [as_source(each) for each in data] if isinstance(data, list | tuple) else [as_source(data)]


def as_names(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def as_day(day: Day, flag: str) -> dt.date:
    try:
        date = day if isinstance(day, dt.date) else dt.date.fromisoformat(day)
    except (ValueError, TypeError):
        raise InputError(f"{flag} {day!r} is not a day: write it like 2026-01-31.") from None
    if not 1970 <= date.year < 2200:
        raise InputError(f"{flag} {day} must lie between 1970 and 2199.")
    return date.date() if isinstance(date, dt.datetime) else date


def as_time(time: dt.time | str, flag: str) -> dt.time:
    if isinstance(time, dt.time):
        return time
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", str(time).strip())):
        raise InputError(f"{flag} {time!r} is not a local time: write it like 14:00.")
    return dt.time(int(found[1]), int(found[2]))


def as_instant(instant: dt.datetime | str, flag: str) -> pd.Timestamp:
    try:
        parsed = dt.datetime.fromisoformat(instant) if isinstance(instant, str) else instant
        return pd.Timestamp(parsed).tz_convert("UTC")
    except (ValueError, TypeError):
        raise InputError(f"{flag} {instant!r} must be a time with an offset: 2026-01-15T07:30Z.") from None


def as_span(start: Day, end: Day) -> tuple[dt.date, dt.date]:
    first, last = as_day(start, "--from"), as_day(end, "--to")
    if last < first:
        raise InputError("--to must not be before --from.")
    return first, last


def as_person(who: str) -> str:
    if not who.strip() or not who.isprintable():
        raise InputError("--who must be a name.")
    return who.strip()


def as_local_instant(time: Any, zone: Zone, flag: str) -> pd.Timestamp:
    """A time without an offset is the zone's."""
    try:
        parsed = time if isinstance(time, dt.datetime) else dt.datetime.fromisoformat(time)
    except (TypeError, ValueError):
        raise InputError(f"{flag} {time!r} is not a time: write it like 2026-01-15T08:00.") from None
    as_day(parsed, flag)
    if parsed.tzinfo is None:
        parsed = parsed.replace(tzinfo=ZoneInfo(zone.timezone))
        if parsed.utcoffset() != parsed.replace(fold=1).utcoffset():
            raise InputError(f"{flag} {time} falls in a change of the clocks: add its offset, as in +01:00.")
    return as_instant(parsed, flag)


def as_destination(out: str | os.PathLike[str] | None, *inputs: Source | None) -> Path | None:
    """Refuse an output path before the work that would fill it."""
    if out is None:
        return None
    check_destination(path := Path(out))
    for source in inputs:
        if isinstance(source, Path) and path.resolve() == source.resolve():
            raise InputError(f"--out would overwrite the input {source}.")
    return path


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    try:
        return ReadOptions(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        name, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ").rstrip(".")
        if fault["type"] == "extra_forbidden":
            raise TypeError(f"unexpected keyword argument {name!r}") from None
        raise InputError(f"--{name.replace('_', '-')} {given[name]!r} cannot be used. {reason}.") from None
