"""Forecast tables: quantiles beside the outcome."""

import re

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import NO_OPTIONS, ReadOptions
from gridmargin.inputs.files.duplicates import collapse
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.issued import issue_column, read_issued
from gridmargin.inputs.files.names import OBSERVED, words
from gridmargin.inputs.files.numbers import holds_numbers, parse_numbers, refuse_faults
from gridmargin.inputs.files.source import Source, listed
from gridmargin.inputs.files.table import Table

_OWN_COLUMNS = r"pit|quality|cover (step|day|week)"


def read_forecasts(source: Source, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """`issue_time`, `valid_time`, `observed`, the quantiles in order (`q01`, `q02.5`...), and other columns.

    Quantiles that cross are left as they are, for the checks to find.
    """
    table = open_table(source, options)
    quantiles = _quantile_names(table)
    observed = table.column(options.column) if options.column else table.one(OBSERVED, "observation")
    if observed is None:
        raise table.error(f"there is no column observed among {listed(table.labels)}; name it with --column")
    covers = {label: words(label).replace(" ", "_") for label in table.matching("cover (step|day|week)")}
    names = {observed: "observed", **quantiles, **covers}
    table, frame = read_issued(table, list(names), None)
    frame = frame.rename(columns=names)
    lowest, highest = min(quantiles.values()), max(quantiles.values())
    if words(next(iter(quantiles))).startswith("p") and (frame[lowest] > frame[highest]).all():
        raise table.error(
            "the P values fall as their number rises; name them by the chance of lying below, as q10"
        )

    times = {issue_column(table), *table.matching("valid time|time")}
    extras = {}
    for label in table.labels:
        name = words(label).replace(" ", "_") if re.fullmatch(_OWN_COLUMNS, words(label)) else label
        is_blank = re.fullmatch(r"column \d+", label) and not table.sample(label)
        if label not in names and label not in times and name not in frame and not is_blank:
            extras[name] = _extra(table, label, must_be_numbers=name == "pit")
    if "quality" in extras and extras["quality"].dtype == "str":
        extras["quality"] = extras["quality"].str.normalize("NFKC").str.lower().str.rstrip(".")
    frame = pd.concat([frame, pd.DataFrame(extras, frame.index)], axis=1)
    order = list(dict.fromkeys(["issue_time", "valid_time", "observed", *quantiles.values()]))
    order += [name for name in ("pit", "quality") if name in frame]
    frame = frame[order + [name for name in frame if name not in order]]
    return table.noted(collapse(table, frame, ["issue_time", "valid_time"]).reset_index(drop=True))


def quantile_levels(table: Table) -> dict[str, float]:
    """Each quantile's level in percent: q05, Q5, p05, 5%, q0.05 and 0.05 are the same, and q975 is 97.5."""
    written = {}
    for label in table.labels:
        found = re.fullmatch(
            r"(?:(q|p|quantile|percentile) ?)?(\d{1,3}(?:[. ]\d+)?)", words(label.rstrip("%"))
        )
        if found and (found[1] or label.endswith("%") or re.match(r"0[. ]", found[2])):
            written[label] = found[2].replace(" ", ".")
    fractions = all(float(digits) < 1 for digits in written.values()) and not any("%" in x for x in written)
    padded = all(re.fullmatch(r"0\d\d", digits) for digits in written.values())
    levels = {}
    for label, digits in written.items():
        per_mille = re.fullmatch(r"\d{3}", digits) and not padded and digits != "100"
        levels[label] = round(float(digits) * (100 if fractions else 0.1 if per_mille else 1), 6)
    return {label: level for label, level in levels.items() if 0 < level < 100}


def _quantile_names(table: Table) -> dict[str, str]:
    levels = quantile_levels(table)
    if len(levels) > 1 and all(re.fullmatch(r"q ?[1-9]", words(label)) for label in levels):
        raise table.error(
            f"{listed(levels)} may be quartiles, deciles or percents; name them like q25 and q50"
        )
    if 50 not in levels.values():
        levels |= dict.fromkeys(table.matching("median")[:1], 50.0)
    if not levels:
        raise table.error(
            f"there are no quantile columns such as q01, q50 and q99 among {listed(table.labels)}"
        )
    if twice := [label for label, level in levels.items() if [*levels.values()].count(level) > 1]:
        raise table.error(f"the columns {listed(twice)} are the same quantile")
    return {
        label: f"q{'0' * (level < 10)}{level:g}"
        for label, level in sorted(levels.items(), key=lambda x: x[1])
    }


def _extra(table: Table, label: str, *, must_be_numbers: bool) -> pd.Series:
    cells = table.cells[label]
    if cells.dtype.kind in "iufbM":
        return cells
    if must_be_numbers or holds_numbers(table, label):
        try:
            numbers = parse_numbers(table, label)
            refuse_faults(table, label, numbers.faults)
        except InputError:
            if must_be_numbers:
                raise
        else:
            percent = numbers.values.index.isin(numbers.units.index[numbers.units == "%"])
            return numbers.values.mask(percent, numbers.values / 100)
    text = table.text(label).str.normalize("NFC")
    return text.mask(text == "")
