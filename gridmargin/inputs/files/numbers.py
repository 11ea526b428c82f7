"""Numbers in any usual spelling. The decimal mark is proved by the file or asked for."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridmargin.inputs.files.names import is_time_label
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.table import Table, as_text
from gridmargin.inputs.files.units import parse_unit

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "/", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>"}
    | {"nan", "-nan", "nat", "null", "(null)", "none", "nil", "missing", "no data", "\\n", "n/e", "nd", "n/d"}
    | {"n.d.", "nc", "mq", "#nv", "n.v.", "k.a.", "#n/d"}
)
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
# What a number looks like under each decimal mark. India groups by two above the thousands.
_FULL = {
    ".": r"-?(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?"
    r"|\.[0-9]+)" + _EXPONENT,
    ",": r"-?(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]*)?|,[0-9]+)" + _EXPONENT,
}
_DECORATED = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^\d\s.,+-]{0,4}) ?(?P<inner>-?)"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[\d.,]*\d\.?(?:[eE][-+]?\d+)?)"
    r"(?P<last>-?) ?(?P<after>\D.*)?"
)


@dataclass(frozen=True)
class Numbers:
    values: pd.Series  # NaN where missing or unreadable
    faults: pd.Series  # the text of the unreadable cells alone
    units: pd.Series  # the unit of those cells alone that carry one, as in "5%" or "300 kW"


def is_number(text: str) -> bool:
    bare = _undecorate(text)[0]
    return any(re.fullmatch(pattern, bare) for pattern in _FULL.values())


def holds_numbers(table: Table, label: str) -> bool:
    cells = [cell for cell in table.sample(label) if cell.lower() not in MISSING]
    return 2 * sum(map(is_number, cells)) > len(cells)


def parse_numbers(table: Table, label: str) -> Numbers:
    cells = table.cells[label]
    values = np.full(len(cells), np.nan)
    typed = _is_typed(cells)
    values[typed] = cells[typed].to_numpy(float, na_value=np.nan)
    written = np.flatnonzero(~typed)
    text = as_text(cells.iloc[written])
    bare, units = _bare(text)
    fits = {mark: bare.str.fullmatch(pattern).to_numpy(bool) for mark, pattern in _FULL.items()}
    mark = _decimal_mark(table, label, bare, fits)
    digits = bare[fits[mark]].str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    values[written[fits[mark]]] = digits.astype("float64[pyarrow]").to_numpy(float)
    unreadable = np.isinf(values)
    unreadable[written] |= ~fits[mark] & (bare != "").to_numpy(bool)
    values[unreadable] = np.nan
    return Numbers(pd.Series(values, cells.index), as_text(cells[unreadable]), units)


def refuse_faults(table: Table, label: str, faults: pd.Series) -> None:
    if len(faults):
        text, more = faults.iloc[0], f", and {len(faults) - 1} more like it" if len(faults) > 1 else ""
        cause = (
            "has another decimal mark than the rest (see --decimal)" if is_number(text) else "is not a number"
        )
        raise table.error(f"{quoted(text)} in column {quoted(label)} {cause}{more}", faults.index[0])


def _is_typed(cells: pd.Series) -> np.ndarray:
    """Which cells the format itself stores as numbers."""
    if cells.dtype == object:
        return np.fromiter(
            (type(cell) in (int, float) and abs(cell) < 1e300 for cell in cells), bool, len(cells)
        )
    return np.full(len(cells), cells.dtype.kind in "iuf")


def _bare(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Cells reduced to a sign, digits and marks, empty if missing; and the units that some carried."""
    decorated = ~text.str.fullmatch(r"-?[0-9.,]*[0-9]|").to_numpy(bool)
    codes, spellings = pd.factorize(text[decorated])
    parts = np.array([_undecorate(spelling) for spelling in spellings.tolist()], object).reshape(-1, 2)[codes]
    bare = text.copy()
    if decorated.any():
        bare[decorated] = parts[:, 0]
    units = pd.Series(parts[:, 1], text.index[decorated], dtype="str")
    return bare, units[units != ""]


def _undecorate(text: str) -> tuple[str, str]:
    if text.lower() in MISSING:
        return "", ""
    if len(text) > 60:
        return "too long", ""
    # NFKC would turn a footnote's superscript into a digit of the number.
    tidy = unicodedata.normalize("NFKC", re.sub(r"(?<!m)[²³¹⁰-⁹]", "*", text))
    tidy = re.sub("[−–‑]", "-", tidy).replace("’", "'").lstrip("'")
    if tidy.startswith("(") and tidy.endswith(")"):
        tidy = "-" + tidy[1:-1]
    found = _DECORATED.fullmatch(tidy)
    if not found:
        return text, ""
    unit = found["before"] + (found["after"] or "")
    signs = (found["sign"] + found["inner"] + found["last"]).lstrip("+")
    if unit and parse_unit(unit) is None:
        return text, ""
    return signs + re.sub("[ ']", "", found["digits"]), unit


def _decimal_mark(table: Table, label: str, bare: pd.Series, fits: dict[str, np.ndarray]) -> str:
    if table.options.decimal:
        return table.options.decimal
    points, commas = (fits["."] & ~fits[","]).sum(), (fits[","] & ~fits["."]).sum()
    either = bare[fits["."] & fits[","] & bare.str.contains("[.,]").to_numpy(bool)]
    if either.empty or bool(points) != bool(commas):
        return "," if commas > points else "."
    if not points:
        proved = _marks_proved_elsewhere(table, label)
        if len(proved) == 1:
            return proved.pop()
        if table.conventions.decimal:
            return table.conventions.decimal
        if table.conventions.points_are_decimal and not either.str.contains(",").any():
            return "."
    elif min(points, commas) * 20 < max(points, commas):  # the few are faults
        return "," if commas > points else "."
    raise table.error(
        f"{quoted(either.iloc[0])} in column {quoted(label)} may have a decimal mark or a thousands mark; "
        "name the decimal mark with --decimal . or --decimal ,",
        either.index[0],
    )


def _marks_proved_elsewhere(table: Table, label: str) -> set[str]:
    proved = set()
    for other in table.labels[:60]:
        # 00.15 may be a time of day.
        if other != label and not is_time_label(other) and not _is_typed(table.cells[other].iloc[:200]).any():
            for cell in table.sample(other, 200):
                marks = [mark for mark, full in _FULL.items() if re.fullmatch(full, _undecorate(cell)[0])]
                proved.update(marks if len(marks) == 1 else [])
    return proved
