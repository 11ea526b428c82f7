"""The interval of each row of a table: its start in UTC and its length."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridmargin.inputs.files.dates import seconds_of_day
from gridmargin.inputs.files.instants import refuse_skipped, to_utc, utc_index
from gridmargin.inputs.files.periods import numbered_periods
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.stamps import (
    NAT,
    Stamps,
    data_rows,
    each_distinct,
    parse_stamps,
    shape,
    split_range,
    with_zone_column,
)
from gridmargin.inputs.files.steps import infer_minutes, shows_step
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.time_columns import (
    TimeColumns,
    find_time_columns,
    is_end,
    refuse_if_titled_ending,
)
from gridmargin.inputs.files.zones import zone_in_text, zone_of

_MINUTE = np.timedelta64(60_000_000, "us")
_DAY = 1440 * _MINUTE


@dataclass(frozen=True)
class RowIntervals:
    rows: np.ndarray  # which rows of the table have an interval; the other fields hold these alone
    starts: np.ndarray
    minutes: np.ndarray
    inferred: bool  # the lengths come from the times alone
    guessed: bool  # a lone time, or a few scattered ones, say nothing about their step
    ending: bool  # the file gives the intervals' ends

    @property
    def moments(self) -> np.ndarray:
        """When a meter was read for each row."""
        return self.starts + self.minutes * _MINUTE if self.ending else self.starts


def read_timeline(
    table: Table, filled: np.ndarray, *, groups: np.ndarray | None = None, ending: bool = False
) -> RowIntervals:
    """`filled` marks the rows with a value. `groups` numbers the series of a table that holds several."""
    columns = find_time_columns(table)
    stamps, ends = _written_times(table, columns)
    counted = columns.clock is not None and columns.shapes.get(columns.clock) not in ("clock", "clocks")
    if counted:
        stamps = replace(stamps, wall=np.where(table.text(str(columns.clock)) == "", NAT, stamps.wall))
    elif ends is None:
        stamps = with_zone_column(table, stamps)
    rows = data_rows(table, stamps, filled)
    table, stamps, filled = table.keep(rows), stamps[rows], filled[rows]
    groups = np.zeros(len(filled), int) if groups is None else groups[rows]
    said = table.options.stamps
    ending = said == "end" if said else ending or stamps.closes_days or is_end(columns.clock or columns.main)

    if counted:
        starts, minutes = numbered_periods(table, stamps, str(columns.clock), groups, ending)
    elif ends is not None:
        starts = to_utc(table, stamps, groups)
        minutes = _lengths(table, stamps, ends[rows], starts, filled)
    elif ending:
        table.note("Each time is read as the end of its interval.")
        starts, minutes = _from_ends(table, stamps, filled, groups)
    else:
        refuse_if_titled_ending(table)
        starts = to_utc(table, stamps, groups)
        minutes = _minutes(table, starts, filled)
        _note_if_like_ends(table, stamps.wall, minutes)
    skipped = np.isnat(starts)
    if not table.conventions.timezone:  # else the zone is beyond doubt, and the slip is the publisher's
        refuse_skipped(table, stamps, skipped & filled)
    elif (skipped & filled).any():
        table.note("Rows in the hour that the clocks skip are left out.")
    rows[rows] = ~skipped
    starts, minutes = starts[~skipped], minutes[~skipped]
    inferred = ends is None and not counted and _stated_minutes(table) is None
    guessed = inferred and not _settled(table, stamps, starts, minutes)
    return RowIntervals(rows, starts, minutes, inferred, guessed, ending or ends is not None)


def admit_guess(table: Table, timeline: RowIntervals) -> None:
    """Note a guessed or a long length. Refuse one that is both: it would overwrite other hours."""
    if not timeline.inferred or not len(timeline.minutes):
        return
    if not timeline.guessed:
        if timeline.minutes.min() > 60:
            hours = np.median(timeline.minutes) / 60
            table.note(f"Each time is taken to last about {hours:.3g} hours (see --minutes).")
        return
    if timeline.minutes.max() > 60:
        raise table.error(
            "so few rows, whole days apart, could be single hours or whole days; "
            "give their length with --minutes, such as 60 or 1440"
        )
    lone = (timeline.starts == timeline.starts[0]).all()
    subject = "The only time is" if lone else "The times keep to no step, and each is"
    table.note(f"{subject} taken to last {timeline.minutes[0]} minutes (see --minutes).")


def _settled(table: Table, stamps: Stamps, starts: np.ndarray, minutes: np.ndarray) -> bool:
    """Whether the times show their step. Midnights, as written or in the given zone, start days."""
    if shows_step(starts.astype(np.int64)):
        return True
    if not (minutes > 60).any():
        return False
    local = utc_index(starts).tz_convert(zone_of(table.options.timezone or "UTC")).tz_localize(None)
    return any((wall == wall.astype("datetime64[D]")).all() for wall in (stamps.wall, local.to_numpy()))


def _note_if_like_ends(table: Table, wall: np.ndarray, minutes: np.ndarray) -> None:
    if len(wall) > 2 and not table.options.stamps and minutes[0] <= 60:
        edges = np.array([wall.min() - minutes[0] * _MINUTE, wall.max()])
        if (edges == edges.astype("datetime64[D]")).all():
            table.note(
                "The times run up to midnight, as if they ended their intervals; if so, say --stamps end."
            )


def _written_times(table: Table, columns: TimeColumns) -> tuple[Stamps, Stamps | None]:
    """Each row's stamp, and the end of its interval if the file gives that too."""
    main, clock, shapes = columns.main, columns.clock, columns.shapes
    end_text = table.text(columns.end) if columns.end else None
    if columns.calendar:
        year, month, day = (
            table.text(label).str.replace(r"\.0$", "", regex=True) for label in columns.calendar
        )
        stamps = parse_stamps(table, main, year + "-" + month + "-" + day)
    elif shapes.get(main) == "range":
        start_text, end_text = split_range(table.text(main))
        stamps = parse_stamps(table, main, start_text)
    else:
        stamps = parse_stamps(table, main)
    if clock and shapes.get(clock) in ("clock", "clocks"):
        text = table.text(clock)
        text = text.mask(text.str.fullmatch("[0-9]+"), text.str.zfill(4))
        if shapes[clock] == "clocks":
            text, end_text = split_range(text)
        seconds = each_distinct(text, seconds_of_day, "timedelta64[s]")
        if (bad := np.isnat(seconds) & ~np.isnat(stamps.wall) & (text != "").to_numpy(bool)).any():
            raise table.error(f"{quoted(text[bad].iloc[0])} is not a time of day", text.index[bad][0])
        closes = bool((seconds == _DAY).any() and (seconds != np.timedelta64(0)).all())
        label = clock if zone_in_text(clock) else main
        stamps = replace(
            stamps,
            label=label,
            wall=stamps.wall + seconds,
            dated=np.zeros(len(text), bool),
            closes_days=closes,
        )
    if end_text is None:
        return stamps, None
    if any(shape(cell) == "clock" for cell in end_text.iloc[:20]):
        wall = stamps.wall.astype("datetime64[D]") + each_distinct(end_text, seconds_of_day, "timedelta64[s]")
        next_day = (wall <= stamps.wall - 60 * _MINUTE) | (wall == wall.astype("datetime64[D]"))
        next_day &= wall <= stamps.wall
        return stamps, replace(stamps, wall=np.where(next_day, wall + _DAY, wall))
    ends = parse_stamps(table, stamps.label, end_text)
    if (stamps.zone < 0).all():  # "start - end (UTC)" names the zone once
        stamps = replace(stamps, zone=ends.zone, zones=ends.zones)
    return stamps, ends


def _lengths(
    table: Table, stamps: Stamps, ends: Stamps, starts: np.ndarray, filled: np.ndarray
) -> np.ndarray:
    """Minutes from each start to its stated end."""
    lengths = np.round((to_utc(table, ends, ordered=False) - starts) / _MINUTE)
    on_the_wall = np.round((ends.wall - stamps.wall) / _MINUTE)
    # Around a clock change publishers label an end by either clock, so the neighbours' length decides.
    usual = (
        pd.Series(np.where(lengths == on_the_wall, lengths, np.nan)).where(lambda m: m > 0).ffill().bfill()
    )
    doubtful = (lengths != on_the_wall) | (lengths <= 0)
    by_an_hour = np.isin(on_the_wall - usual, (-60, 0, 60)) & (usual < 720)
    on_change_day = _clock_change_days(stamps.wall, starts)
    lengths = np.where(doubtful & by_an_hour & ((lengths != on_the_wall) | on_change_day), usual, lengths)
    steps = _minutes(table, starts, filled)
    if (slipped := on_change_day & (steps < 720) & ((lengths <= 0) | (lengths >= 1380))).any():
        table.note(
            f"Row {table.cells.index[slipped][0]} has a wrong end at a clock change, and lasts one step."
        )
    lengths = np.where(np.isin(lengths % 60, (14, 29, 59)), lengths + 1, lengths)  # 00:00 to 00:59
    if ends.dated.all() and (ends.wall[:-1] + _DAY == stamps.wall[1:]).any():
        lengths += 1440  # the last day, included
    lengths = np.where(np.isnat(ends.wall) | np.isnat(starts) | slipped, steps, lengths)
    if (backward := ~(lengths > 0) & filled).any():
        raise table.error("the interval does not end after it starts", table.cells.index[backward][0])
    return np.nan_to_num(lengths).astype(np.int64)


def _clock_change_days(wall: np.ndarray, utc: np.ndarray) -> np.ndarray:
    offsets = pd.Series(wall - utc).groupby(wall.astype("datetime64[D]"))
    return (offsets.transform("min") != offsets.transform("max")).to_numpy()


def _stated_minutes(table: Table) -> np.ndarray | None:
    if table.options.minutes:
        return np.full(len(table.cells), table.options.minutes)
    for label in table.matching("resolution( ?code)?")[:1]:
        stated = each_distinct(table.text(label), resolution_minutes, "float")
        if not np.isnan(stated).any():
            return stated.astype(np.int64)
    return None


def _minutes(table: Table, times: np.ndarray, filled: np.ndarray, *, ending: bool = False) -> np.ndarray:
    if (stated := _stated_minutes(table)) is not None:
        return stated
    known = ~np.isnat(times)
    minutes = np.zeros(len(times), np.int64)
    minutes[known] = infer_minutes(times[known].astype(np.int64) * (-1 if ending else 1), filled[known])
    return minutes


def resolution_minutes(text: str) -> int | None:
    """The minutes in an ISO 8601 duration such as PT15M."""
    found = re.fullmatch(r"PT(\d{1,4})M|PT(\d{1,3})H|P(\d)D", text.strip())
    return (
        (int(found[1] or 0) + 60 * int(found[2] or 0) + 1440 * int(found[3] or 0) or None) if found else None
    )


def _from_ends(
    table: Table, stamps: Stamps, filled: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and lengths from stamps that end their interval.

    At a clock change some files write the instant of the end (03:00 closes the spring hour that began
    at 01:00), and others the start plus the step (02:00). In each month, the reading that fits is taken.
    """
    months = stamps.wall.astype("datetime64[M]")

    def misfits(starts: np.ndarray) -> np.ndarray:
        repeats = pd.DataFrame({"start": starts, "group": groups, "filled": filled}).duplicated()
        return ((repeats | np.isnat(starts)) & filled).groupby(months).transform("sum").to_numpy()

    first, second = replace(table, notes=[]), replace(table, notes=[])
    ends = to_utc(first, stamps, groups)
    minutes = _minutes(table, ends, filled, ending=True)
    starts, better = ends - minutes * _MINUTE, np.zeros(len(ends), bool)
    if (faults := misfits(starts)).any():
        steps = _minutes(table, stamps.wall, filled, ending=True)
        others = to_utc(second, replace(stamps, wall=stamps.wall - steps * _MINUTE), groups)
        better = misfits(others) < faults
        starts, minutes = np.where(better, others, starts), np.where(better, steps, minutes)
    for note in (second if better.any() else first).notes:
        table.note(note)
    return starts, minutes
