"""Which columns of a table say when its rows apply."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from gridmargin.inputs.files.instants import to_utc
from gridmargin.inputs.files.names import BOOKKEEPING, END, ISSUED, KNOWN_AT, START, has, is_time_label, words
from gridmargin.inputs.files.source import listed, quoted
from gridmargin.inputs.files.stamps import parse_stamps, shape
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.zones import zone_in_text

_COUNTER = (
    r"(delivery |settlement |trading )?(hour|hr|he|heure|stunde|hora|ora|period|periode|interval|quarter)"
    r"( of day| ending| end| beginning| starting| start| number| no)?( utc| cet)?"
)
_CLOCK = "(time|uhrzeit|zeit|heures?)( (utc|gmt|[cew]et|mez|local)( \\d+)*)?"
_CALENDAR = ("year|annee|jahr", "month|mois|monat", "day|jour|tag")


@dataclass(frozen=True)
class TimeColumns:
    main: str
    shapes: dict[str, str]  # of every column that holds times
    clock: str | None = None  # the time of day, or the number of the hour, beside a date
    end: str | None = None
    calendar: tuple[str, ...] = ()  # year, month and day, if each has a column

    @property
    def labels(self) -> set[str]:
        return {self.main, *self.shapes, *self.calendar, *filter(None, [self.clock])}


def time_shapes(table: Table) -> dict[str, str]:
    """The columns that hold times, each with its usual `shape`. Numbers count only under a telling label."""
    shapes: dict[str, Any] = {}
    for label in table.labels:
        kind = table.cells[label].dtype.kind
        named = is_time_label(label) or label in (table.options.time_column, "column 1")
        named = named or bool(re.fullmatch(f"{ISSUED}|{KNOWN_AT}", words(label)))
        if kind == "M":
            shapes[label] = "stamp"
        elif named or kind not in "iufb":
            cells = table.sample(label, 20)
            counts = Counter(
                _number_shape(cell) if named and _number_shape(cell) else shape(cell) for cell in cells
            )
            if (
                2 * counts.pop(None, 0) <= len(cells)
                and counts
                and (named or not all(map(str.isdigit, cells)))
            ):
                # Some programs leave out 00:00, and one stamp with a time makes the dates midnights.
                shapes[label] = "stamp" if counts["stamp"] and counts["date"] else counts.most_common(1)[0][0]
    for label in table.matching(_CLOCK):
        cells = table.sample(label, 200)
        is_terse = all(re.fullmatch(r"\d\d\.(00|15|30|45)|(\d{0,2}(00|15|30|45))|0", cell) for cell in cells)
        if is_terse and any(len(cell) > 2 for cell in cells):  # 14.15 or 1415
            shapes[label] = "clock"
    return shapes


def _number_shape(text: str) -> str | None:
    if re.fullmatch(r"([2-7]\d{4}|(19|20)\d{6})(\.0)?", text):
        return "date"
    return "stamp" if re.fullmatch(r"[2-7]\d{4}[.,]\d+|\d{9,19}(\.\d+)?", text) else None


def find_time_columns(table: Table) -> TimeColumns:
    shapes = time_shapes(table)
    usable = {
        label: kind
        for label, kind in shapes.items()
        if not re.fullmatch(f"{ISSUED}|{KNOWN_AT}", words(label)) and not has(BOOKKEEPING, label)
    }
    ends = [label for label in usable if is_end(label)]
    starts = {label: kind for label, kind in usable.items() if label not in ends}
    calendar = tuple(found[0] for part in _CALENDAR if (found := table.matching(part)))
    if table.options.time_column:
        main = table.column(table.options.time_column)
    elif chosen := _choose(table, starts) or _choose(table, {label: usable[label] for label in ends}):
        main = chosen
    elif len(calendar) == 3:
        return TimeColumns(calendar[0], shapes, _clock_beside(table, usable), calendar=calendar)
    elif named := [label for label in table.labels if is_time_label(label) and label not in shapes]:
        main = named[0]  # reading it names the row that is at fault
    else:
        raise table.error(
            f"none of the columns {listed(table.labels)} holds dates; name one with --time-column"
        )
    clock: str | None
    if shapes.get(main) in ("clock", "clocks"):
        days = [label for label, kind in usable.items() if kind == "date"]
        if not days:
            raise table.error(f"column {quoted(main)} holds times of day, and no column holds their dates")
        main, clock = days[0], main
    else:
        clock = (
            _clock_beside(table, usable) if shapes.get(main) == "date" or _all_midnight(table, main) else None
        )
    return TimeColumns(
        main, shapes, clock, _end_beside(main, clock, {label: usable[label] for label in ends})
    )


def is_end(label: str) -> bool:
    return has(END, label) and not has(START, label)


def _choose(table: Table, shapes: dict[str, str]) -> str | None:
    found = [label for label, kind in shapes.items() if kind in ("stamp", "range")]
    found = found or [label for label, kind in shapes.items() if kind == "date"]
    preferences = (
        lambda label: has("valid|target|delivery", label),
        lambda label: words(label) == "time" and _is_absolute(table, label),
        is_time_label,
        lambda label: _is_absolute(table, label),
    )
    for prefer in preferences:
        found = [label for label in found if prefer(label)] or found
    if len(found) > 1 and not _agree(table, found):
        raise table.error(f"{listed(found)} could each be the time; choose one with --time-column")
    return found[0] if found else None


def _is_absolute(table: Table, label: str) -> bool:
    offsets = [re.search(r"\d(Z|[+-]\d\d:?\d\d)$", cell) and ":" in cell for cell in table.sample(label, 5)]
    return all(offsets) or str(zone_in_text(label)) == "UTC"


def _agree(table: Table, labels: list[str]) -> bool:
    """Whether the columns give the same instants, as a UTC column and a local one with offsets do."""
    part = table.keep([n % (len(table.cells) // 50 + 1) == 0 for n in range(len(table.cells))])
    if all(_is_absolute(table, label) for label in labels):
        instants = [to_utc(part, parse_stamps(part, label), ordered=False).tolist() for label in labels]
    else:
        instants = [part.text(label).tolist() for label in labels]
    return all(other == instants[0] for other in instants)


def _all_midnight(table: Table, label: str) -> bool:
    return all(re.search(r"[T ]0?0:00(:00)?$", cell) for cell in table.sample(label))


def _clock_beside(table: Table, shapes: dict[str, str]) -> str | None:
    clocks = [label for label, kind in shapes.items() if kind in ("clock", "clocks")]
    counters = [label for label in table.matching(f"{_COUNTER}|{_CLOCK}") if label not in shapes]
    return next(iter([label for label in clocks if not is_end(label)] + clocks + counters), None)


def _end_beside(main: str, clock: str | None, ends: dict[str, str]) -> str | None:
    if is_end(clock or main):
        return None
    kinds = ("clock", "stamp") if clock else ("stamp", "date", "clock")
    found = [label for kind in kinds for label in ends if ends[label] == kind and label not in (main, clock)]
    return next((label for label in found if zone_in_text(label) in (None, zone_in_text(main))), None)


def refuse_if_titled_ending(table: Table) -> None:
    """With a date after it, "period ending" is the report's period, and says nothing of the rows."""
    for line in () if table.options.stamps else table.above:
        if re.search(r"(?i)\b((hour|interval|period)[ -]ending|end of (the|each) (hour|interval))\D*$", line):
            raise table.error(f"the file says {quoted(line)}; confirm with --stamps end or --stamps start")
