"""Finding the table in a sheet: its header among titles, and its rows among blanks and footers."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import VARIABLES
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.formats.publishers import known_header
from gridmargin.inputs.files.names import (
    ISSUED,
    UNIT,
    is_forecast,
    is_time_label,
    likeness,
    plain,
    words,
)
from gridmargin.inputs.files.numbers import MISSING, is_number
from gridmargin.inputs.files.source import NoData, quoted
from gridmargin.inputs.files.stamps import shape
from gridmargin.inputs.files.table import Table, as_text, unique_labels
from gridmargin.inputs.files.units import parse_unit
from gridmargin.inputs.files.zones import zone_in_text

_SEARCHED_ROWS = 100
_LEGEND = (
    r"(?i)\W*(notes?\W+)?(all |alle |toutes les )?"
    r"((values|figures|data|werte|angaben|valeurs|données)( are)? (in|en) |"
    r"(units?|unité|einheit)\W|times are )"
)


def find_table(name: str, grid: pd.DataFrame, options: ReadOptions) -> Table:
    """`grid` has a cell for every place, empty ones as "", and the file's row numbers as its index."""
    filled = (grid != "").to_numpy(bool)
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if grid.empty:
        raise NoData(f"{name} is empty.")
    top = [[str(cell) for cell in row] for row in grid.iloc[:_SEARCHED_ROWS].to_numpy().tolist()]
    if known := known_header(top):
        place, labels = known
        cells = _section(grid, place)
        _refuse_overflow(name, cells, labels)
        cells = cells.set_axis(unique_labels(labels), axis=1).loc[:, [label != "" for label in labels]]
        return _table(name, cells, options, top[:place])
    first_timed = next((n for n in range(len(top)) if _starts_data(top, n)), None)
    header = _header_row(top, first_timed)
    if header is None and first_timed is None:
        text = " ".join(cell for row in top[:5] for cell in row)
        raise InputError(f"{name} holds no table with a header. It says: {quoted(text, 200)}.")
    labels, body = ([""] * grid.shape[1], int(first_timed or 0)) if header is None else _labels(top, header)
    cells = _without_asides(
        grid.iloc[body:], top[header] if header is not None else None, timed=first_timed is not None
    )
    if header is not None:
        if stray := [n for n in range(header) if shape(top[n][0]) and _is_timed(top[n])]:
            raise InputError(f"{name}, row {grid.index[stray[0]]}: there is data above the header.")
        _refuse_overflow(name, cells, labels)
    cells = cells.set_axis(unique_labels(labels), axis=1)
    return _table(name, cells, options, top[: body if header is None else header], _legends(grid.iloc[body:]))


def _table(
    name: str,
    cells: pd.DataFrame,
    options: ReadOptions,
    above: list[list[str]],
    legends: tuple[str, ...] = (),
) -> Table:
    titles = ["\t".join(filter(None, row)) for row in above]
    for keys, values in pairwise(above):  # export details as a little table of their own
        titles += [
            f"unit: {v}" for k, v in zip(keys, values, strict=True) if re.fullmatch(UNIT, plain(k[:20]))
        ]
    return Table(name, cells, options, above=(*titles, *legends))


def _section(grid: pd.DataFrame, header: int) -> pd.DataFrame:
    """The rows under a header and under its repeats, each time up to another table's header."""
    rows = grid.iloc[header:]
    opens = as_text(rows.iloc[:, 0]).str.fullmatch(r"\D{2,}")
    is_own = (rows[opens] == rows.iloc[0]).all(axis=1).reindex(rows.index, method="ffill")
    return rows[is_own & ~opens]


def _legends(body: pd.DataFrame) -> tuple[str, ...]:
    """Footers that say how to read the values. They count as titles do."""
    rows = ([str(cell) for cell in row if cell != ""] for row in body.iloc[-10:, :60].to_numpy().tolist())
    lines = ("\t".join(row) for row in rows if len(row) <= 2)
    return tuple(line for line in lines if re.match(_LEGEND, line[:300]))


def _starts_data(top: list[list[str]], place: int) -> bool:
    """Export details may hold a date and a number too, but not twice running, nor under a header."""
    if not _is_timed(top[place]):
        return False
    before = top[place - 1] if place else []
    is_header = sum(map(bool, before)) > 1 and any(map(_names_time, before)) and not any(map(shape, before))
    return is_header or (place > 0 and _is_units(before)) or all(map(_is_timed, top[place + 1 : place + 2]))


def _names_time(cell: str) -> bool:
    is_name = len(cell) < 300 and cell != "#REF!"
    return is_name and (is_time_label(cell) or bool(re.fullmatch(ISSUED, words(cell))))


def _is_timed(row: list[str]) -> bool:
    """A row of data for certain: a time, and a number beside it."""
    row = row[:30] + row[30:][-30:]
    is_unix = bool(re.fullmatch(r"\d{10}|\d{12,13}", row[0]))
    has_time = is_unix or any(shape(cell) for cell in row if not cell.isdigit())
    return has_time and any(map(is_number, row[is_unix:]))


def _header_row(top: list[list[str]], first_timed: int | None) -> int | None:
    scores = {}
    for place, row in enumerate(top[:first_timed]):
        cells = [cell for cell in row[:30] + row[30:][-30:] if cell and len(cell) < 300]
        times = any(map(_names_time, cells))
        if not cells or any(map(shape, cells)) or (any(map(is_number, cells)) and not times):
            continue
        if (
            len(cells) < 2
            and (row[0] or len(row) != 2)
            and not re.fullmatch("megawatts|capacity|", words(cells[0]))
        ):
            continue  # a title; but pandas leaves the index of a series without a name
        known = sum(_is_known(cell) for cell in cells)
        is_full = 2 * len(cells) >= min(60, max(sum(map(bool, later)) for later in top[place : place + 4]))
        is_comment = cells[0].startswith("#") and len(cells[0]) > 1
        # Of equals, the nearest above the data is the header; without times, data can look like one too.
        order = -place if first_timed is None else place
        over_times = first_timed is not None and any(
            shape(below) and _names_time(cell)
            for cell, below in zip(row[:30], top[first_timed], strict=False)
        )
        scores[place] = (
            is_full,
            not is_comment,
            not _is_units(row),
            over_times,
            times,
            known,
            len(cells),
            order,
        )
    return max(scores, key=scores.__getitem__, default=None)


def _is_known(cell: str) -> bool:
    supply = re.fullmatch(r"name|megawatts|capacity|outage rate|observed|[mq] ?\d+", words(cell))
    return bool(supply) or is_time_label(cell) or any(likeness(cell, series) > 1 for series in VARIABLES)


def _is_units(row: list[str]) -> bool:
    return all(
        cell.lower() in MISSING
        or (parse_unit(cell) and not is_number(cell))
        or re.fullmatch(r"(?i)[(\[].*[)\]]|utc|local|units?|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+|\w+/\w+", cell)
        for cell in row
    )


def _labels(top: list[list[str]], header: int) -> tuple[list[str], int]:
    """The labels, completed by the rows of groups above and of units below; and the first row of data."""
    labels, body = [cell.lstrip("# ") or cell for cell in top[header]], header + 1
    times = [
        place for place, label in enumerate(labels) if is_time_label(label) or (place == 0 and not label)
    ]
    for row in top[body : body + 3]:
        is_text = not any(shape(cell) or is_number(cell) for cell in row[:60]) and row != top[header]
        under_times = (
            times and sum(map(bool, row)) > 1 and not any(re.search(r"\d", row[place]) for place in times)
        )
        if not is_text or not (_is_units(row) or under_times):
            break
        labels = [
            _extend(label, cell, place in times)
            for place, (label, cell) in enumerate(zip(labels, row, strict=True))
        ]
        body += 1
    if header and any(top[header - 1][1:]):
        groups = pd.Series(top[header - 1]).replace("", None).ffill().fillna("").tolist()
        for place, (label, group) in enumerate(list(zip(labels, groups, strict=True))):
            is_bare = not words(label) or top[header].count(top[header][place]) > 1
            if place not in times and (
                is_bare or is_forecast(group) or (parse_unit(group) and top[header - 1][place])
            ):
                labels[place] = f"{label} [{group}]" if parse_unit(group) else f"{group} {label}".strip()
    return labels, body


def _extend(label: str, below: str, is_time: bool) -> str:
    if below.lower() in MISSING or (is_time and label and not zone_in_text(below)):
        return label
    return f"{label} [{below.strip('()[]')}]" if parse_unit(below) else f"{label} {below}".strip()


def _without_asides(body: pd.DataFrame, header: list[str] | None, *, timed: bool) -> pd.DataFrame:
    """Leave out comments, the header where pasted exports repeat it, and lone lines of text at the end."""
    first = as_text(body.iloc[:, 0])
    aside = np.array(first.str.match(r"#( |$)|```"), bool)
    if header is not None:
        for place in np.flatnonzero(first == header[0])[:10_000]:
            aside[place] |= [str(cell) for cell in body.iloc[place]] == header
    for place in range(len(body) - 1, max(-1, len(body) - 50), -1):
        cells = [str(cell) for cell in body.iloc[place] if cell != ""]
        if (
            len(cells) > 1
            or not re.search(r"[^\W\d]{3}|^[-=_*`]+$", cells[0])
            or shape(cells[0])
            or is_number(cells[0])
        ):
            break
        if not timed and len(cells[0].split()) < 3 and not re.search("[:`=*]|--", cells[0]):
            break  # the name of a block whose numbers are missing
        aside[place] = True
    return body[~aside] if aside.any() else body


def _refuse_overflow(name: str, cells: pd.DataFrame, labels: list[str]) -> None:
    """A number beyond the last label means that a separator has split a value, and shifted the others."""
    last = max(place for place, label in enumerate(labels) if label)
    for place in range(last + 1, len(labels)):
        text = as_text(cells.iloc[:, place])
        if (numbers := text[text.str.fullmatch(r"-?\d[\d.]*")]).size and cells.dtypes.iloc[place] == "str":
            raise InputError(
                f"{name}, row {numbers.index[0]}: there are more fields than the header has names; "
                "a number with a comma in it needs quotation marks, or semicolons between the fields."
            )
