"""Ensembles, with a column, a row or a file for each member."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePath

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import VARIABLES
from gridmargin.home.read_options import NO_OPTIONS, ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.duplicates import collapse
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.instants import read_instants, utc_index
from gridmargin.inputs.files.issued import issue_column, read_issued
from gridmargin.inputs.files.names import (
    KNOWN_AT,
    OBSERVED,
    VALUE,
    dimension_of,
    likeness,
    plain,
    usual_name,
    words,
)
from gridmargin.inputs.files.selection import candidates, select, spread, value_labels
from gridmargin.inputs.files.series import find_series, read_series
from gridmargin.inputs.files.source import NoData, Payload, Source, listed, quoted
from gridmargin.inputs.files.table import Table

MEMBER_COLUMN = (
    r"(ensemble |ens )?(member|membre|number|realization|scenario|ensemble|ens)( id| number| no| name)?"
)
_MEMBER = (
    r"\b(?:ensemble member|member|membre|mem|mbr|ens|scenario|m|e|pf?|c|ge[pc]) ?(\d{1,4})\b|^(\d{1,4})$"
)
_CONTROL = r"control|ctrl|cf"
_LOCATION = r"location( id)?|station( id)?|city|site"
_MOST_MEMBERS = 2000
_LEADING = ("issue_time", "valid_time", "known_at", "observed", "location")


def read_ensemble(
    source: Source | Sequence[Source], variable: str, options: ReadOptions = NO_OPTIONS
) -> pd.DataFrame:
    """`issue_time`, `valid_time`, `known_at`, `observed` and `location` if given, and `m00`, `m01`...

    Members keep their numbers, and what is missing is NaN. Several sources are joined: each may hold
    some members, times or runs. A file of one member is numbered by its name, or else by its place among
    the files of its run, so a lone run is `m00`. `variable` is a usual name or any column's.
    """
    sources = [source] if isinstance(source, str | PurePath | Payload) else list(source)
    variable = usual_name(variable) or variable
    tables: list[tuple[str, list[str]]] = []
    frames: list[pd.DataFrame] = []
    for item in sources:
        table = open_table(item, options)
        frame = _members(table, variable)
        frames.append(frame.rename(columns={"value": f"m{_own_number(table.name, frame, frames):02}"}))
        tables.append((table.name, table.notes))
    frame = frames[0] if len(frames) == 1 else _join(frames, [name for name, _ in tables])
    members = sorted((label for label in frame if re.fullmatch(r"m\d+", label)), key=lambda m: int(m[1:]))
    if frame[members].isna().all(axis=None):
        raise NoData(f"{tables[0][0]}: no member has a value.")
    if "known_at" in frame:
        frame = _once_complete(frame, members)
    frame = frame[[column for column in _LEADING if column in frame] + members]
    frame = frame.reset_index(drop=True)
    frame.attrs["notes"] = list(dict.fromkeys(note for _, notes in tables for note in notes))
    return frame


def find_ensembles(source: Source, options: ReadOptions = NO_OPTIONS) -> list[str]:
    """The usual variables that an ensemble file has forecasts of. Bare members `m00`, `m01`... name none."""
    table = open_table(source, options)
    stems = [stem for stem, members in member_columns(table).items() if len(members) > 1]
    if stems:
        return [name for name in VARIABLES if any(likeness(stem, name) for stem in stems)]
    return find_series(source, options)


def read_ensemble_mean(source: Source, name: str, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """An ensemble at a glance: `time` and `value`, the mean of the members of the latest run for that time.

    `name` is the variable; or one column, such as `observed` or `m03`, which is then given as it is.
    """
    table = open_table(source, options)
    is_column = name not in VARIABLES and bool(table.called(name))
    if is_column and not issue_column(table):
        return read_series(source, name, options)[["time", "value"]]
    # With one run, when it was issued makes no difference.
    options = options.model_copy(update={"issue_time": options.issue_time or pd.Timestamp(0, tz="UTC")})
    frame = read_ensemble(source, name, options)
    if "location" in frame and frame["location"].nunique() > 1:
        where = f"{table.one(_LOCATION, 'location')}={frame['location'].iloc[0]}"
        raise table.error(f"there are several locations; choose one with --where {quoted(where)}")
    members = frame.filter(regex=r"^m\d+$")
    values = frame[name] if is_column and name in frame else members.mean(axis=1).round(10)
    result = pd.DataFrame({"time": frame["valid_time"], "value": values}).dropna()
    result = result.drop_duplicates("time", keep="last").sort_values("time", ignore_index=True)
    runs = frame["issue_time"].nunique()
    said = (
        []
        if is_column and name in frame
        else [f"Each value is the mean of up to {members.shape[1]} members."]
    )
    said += [f"Of {runs} runs, the latest is shown for each time; --members shows all."] * (runs > 1)
    result.attrs["notes"] = frame.attrs["notes"] + said
    return result


def member_columns(table: Table) -> dict[str, list[tuple[int, str]]]:
    """The numbered columns of a wide table, under what is left of their names: the variable, if anything."""
    stems = defaultdict(list)
    for label in table.labels:
        if found := re.search(_MEMBER, words(label)):
            stem = " ".join(words(label).replace(found[0], " ", 1).split())
            stems[stem].append((int(found[1] or found[2]), label))
    for stem, members in stems.items():
        if all(number for number, _ in members):  # Open-Meteo's control has the variable's bare name
            members += [(0, label) for label in table.matching(re.escape(stem) if stem else _CONTROL)]
    return dict(stems)


def _members(table: Table, variable: str) -> pd.DataFrame:
    observed, location = table.one(OBSERVED, "observation"), table.one(_LOCATION, "location")
    stems = member_columns(table)
    if candidates(table, variable) and all(stem and len(members) == 1 for stem, members in stems.items()):
        stems = {}  # a driver called "feeder c1" is no member
    by_row = None if stems else table.one(MEMBER_COLUMN, "member")
    if stems:
        names = _member_names(table, stems[_choose_stem(table, stems, variable)])
    else:
        table, label = _value_column(table, variable, {observed, location, by_row})
        names = {label: "value"}
    names |= {observed: "observed"} if observed else {}
    apart = [label for label in (location, by_row) if label]
    table, frame = read_issued(table, list(names), dimension_of(variable), apart=apart)
    frame = frame.rename(columns=names)
    if location:
        frame["location"] = table.cells[location].infer_objects()
    if known_at := table.one(KNOWN_AT, "time at which a value was known"):
        frame["known_at"] = utc_index(read_instants(table, known_at))
    keys = _keys(frame)
    if not by_row:
        return collapse(table, frame, keys)
    frame["member"] = _member_numbers(table, by_row)
    frame = collapse(table, frame, [*keys, "member"])
    limits.check_shape(table.name, len(frame.drop_duplicates(keys)), frame["member"].nunique())
    wide = frame.pivot(index=keys, columns="member", values="value").rename(columns="m{:02}".format)
    if observed:
        known = collapse(table, frame[[*keys, "observed"]].dropna(subset="observed").drop_duplicates(), keys)
        wide["observed"] = known.set_index(keys)["observed"]
    return wide.rename_axis(columns=None).reset_index()


def _keys(frame: pd.DataFrame) -> list[str]:
    return [key for key in ("issue_time", "valid_time", "location", "known_at") if key in frame]


def named_member(name: str) -> int | None:
    """The member that a file is named after, if any."""
    named = re.findall(_MEMBER, plain(PurePath(name).stem))
    return number if named and (number := int("".join(named[-1]))) < 1000 else None  # and so not a year


def _own_number(name: str, frame: pd.DataFrame, earlier: list[pd.DataFrame]) -> int:
    if (number := named_member(name)) is not None:
        return number
    times = ["issue_time", "valid_time"]
    return sum(not frame[times].merge(other[times]).empty for other in earlier) if "value" in frame else 0


def _once_complete(frame: pd.DataFrame, members: list[str]) -> pd.DataFrame:
    """Members that arrive one by one are known with the last of them. Each revision is a row of its own."""
    rows = frame.groupby(_keys(frame)[:-1], dropna=False).ngroup()
    values = [*members, *frame.columns.intersection(["observed"])]
    frame = frame.assign(**frame[values].groupby(rows).ffill())
    count = frame[members].count(axis=1)
    return frame[count == count.groupby(rows).transform("max")]


def _choose_stem(table: Table, stems: dict[str, list[tuple[int, str]]], variable: str) -> str:
    wanted = table.options.column or variable
    scores = {
        stem: 3 * (stem == words(wanted)) if table.options.column else likeness(stem, wanted)
        for stem in stems
    }
    found = [stem for stem, score in scores.items() if score == max(scores.values()) > 0]
    found = found or [stem for stem in stems if re.fullmatch(f"{VALUE}|forecast|fc", stem)]
    if len(found) != 1:
        raise table.error(
            f"it is not clear which members are the {quoted(wanted)}; "
            f"choose among {listed(stems)} with --column"
        )
    return found[0]


def _member_names(table: Table, members: list[tuple[int, str]]) -> dict[str, str]:
    numbers = [number for number, _ in members]
    if twice := [label for number, label in members if numbers.count(number) > 1]:
        raise table.error(f"the columns {listed(twice)} have the same member number")
    percentiles = all(re.fullmatch(r"p ?\d+", words(label)) for _, label in members)
    if percentiles and len(numbers) > 1 and 1 not in {abs(a - b) for a, b in pairwise(sorted(numbers))}:
        raise table.error(f"{listed(label for _, label in members)} look like percentiles, not members")
    return {label: f"m{number:02}" for number, label in members}


def _value_column(table: Table, variable: str, taken: set[str | None]) -> tuple[Table, str]:
    plain_values = [label for label in table.matching(f"{VALUE}|forecast") if label not in taken]
    is_named = table.options.column or spread(table) or candidates(table, variable)
    if len(plain_values) == 1 and not is_named:
        return table, plain_values[0]
    if not is_named:
        others = [label for label in value_labels(table) if label not in taken]
        raise table.error(
            f"there are no members m00, m01... and no column of {quoted(variable)}"
            + (f"; choose one of {listed(others)} with --column" if others else "")
        )
    return select(table, variable)[0]


def _member_numbers(table: Table, label: str) -> pd.Series:
    text = table.text(label)
    if (text == "").any():
        raise table.error(f"the member in {quoted(label)} is empty", text.index[text == ""][0])
    names = sorted(text.unique())
    limits.check(table.name, len(names), _MOST_MEMBERS, "members")
    digits = [re.fullmatch(rf"\D*(\d{{1,4}})(?:\.0)?|{_CONTROL}", name.lower()) for name in names]
    numbers = [int(found[1] or 0) for found in digits if found]
    if len(set(numbers)) < len(names):
        numbers = list(range(len(names)))
        table.note(f"Members are numbered in the order {listed(names)}.")
    return text.map(dict(zip(names, numbers, strict=True))).astype(int)


def _join(frames: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    if not frames:
        raise NoData("No ensemble file was given.")
    stacked = pd.concat(frames, ignore_index=True)
    groups = stacked.groupby(_keys(stacked), dropna=False)
    lowest = groups.min()
    clashes = (groups.max() > lowest).stack()
    if clashes.any():
        _, valid, *_, column = clashes.index[clashes][0]
        raise InputError(
            f"The files {listed(names)} give different values of {column} for {valid:%Y-%m-%dT%H:%MZ}."
        )
    return lowest.reset_index()
