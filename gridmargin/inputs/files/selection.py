"""Which cells of a table hold a series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.variables import (
    IMBALANCE_LONG,
    IMBALANCE_PRICE,
    IMBALANCE_SHORT,
    LOAD,
    PRICE,
    VARIABLES,
)
from gridmargin.inputs.files.names import (
    KNOWN_AT,
    SHORE,
    VALUE,
    could_be_load,
    has,
    is_anonymous,
    is_time_label,
    is_whole_load,
    likeness,
    plain,
    words,
)
from gridmargin.inputs.files.numbers import MISSING, holds_numbers, parse_numbers
from gridmargin.inputs.files.source import listed, quoted
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.units import is_not_power, split_unit

# Long tables name the series in one column and give the values in another.
_NAMES = r"production type|psr type|series( name)?|variable|parameter|metric|quantity name|filiere"
_VALUES = rf"{VALUE}|(actual )?generation( output)?|day ahead"


def value_labels(table: Table) -> list[str]:
    """The columns of numbers that are not times, counters or coordinates."""
    return [
        label
        for label in table.labels
        if holds_numbers(table, label)
        and not (is_time_label(label) and not split_unit(label)[1])
        and not re.fullmatch(rf"{KNOWN_AT}|column 1|index|id|location|year|month|minute", words(label))
    ]


def candidates(table: Table, series: str) -> list[str]:
    """The best-named columns for a series. Several are a doubt, unless they are wind on and off shore."""
    if series in table.conventions.columns:
        return table.conventions.columns[series]
    scores = {label: likeness(label, series) for label in table.labels}
    best = max(scores.values(), default=0)
    found = [label for label, score in scores.items() if score == best > 1]
    if not table.conventions.columns and not (found and (series != LOAD or any(map(is_whole_load, found)))):
        # Loosely named, so it has to look the part.
        found += [label for label, score in scores.items() if score == 1 and holds_numbers(table, label)]
    if len(found) > 1:
        found = [label for label in found if _has_values(table, label)] or found[:1]
    # ENTSO-E's export of generation forecasts has a day-ahead and a current one for each plant.
    for preferred in ("actual", "day ahead"):
        found = [label for label in found if has(preferred, label)] or found
    return found


def _has_values(table: Table, label: str) -> bool:
    in_sample = any(cell.lower() not in MISSING for cell in table.sample(label))
    return in_sample or not table.text(label).str.lower().isin(MISSING).all()


def spread(table: Table) -> dict[str, Table]:
    """Each series of a long table as a table of its own, under the label it would have in a wide one."""
    names = [label for label in table.matching(_NAMES) if not holds_numbers(table, label)]
    values = [label for label in table.matching(_VALUES) if label != "column 1"]
    if not names or not values or table.text(names[0]).nunique() > 200:
        return {}
    kinds, value = table.text(names[0]), values[0]
    unit = split_unit(value)[1]
    parts = {}
    for kind in filter(None, kinds.unique()):
        label = " ".join([kind, *["day-ahead"] * has("day ahead", value), *[f"[{unit}]"] * bool(unit)])
        cells = table.cells[kinds == kind].drop(columns=[label, names[0]], errors="ignore")
        parts[label] = replace(table, cells=cells.rename(columns={value: label}))
    return parts


def as_wide(table: Table, parts: dict[str, Table]) -> Table:
    """A few rows of a long table with a column for each series, to choose among by name."""
    columns = {label: pd.Series(part.sample(label), dtype="str") for label, part in parts.items()}
    return replace(table, cells=pd.DataFrame(columns).fillna(""))


def series_in(table: Table) -> list[str]:
    parts = spread(table)
    wide = as_wide(table, parts) if parts else table
    return [name for name in VARIABLES if any(_has_values(wide, label) for label in candidates(wide, name))]


def select(table: Table, series: str) -> list[tuple[Table, str]]:
    """The rows and column of a series; or of its parts, which are to be added up."""
    parts = spread(table)
    if parts and not (table.options.column and table.called(table.options.column)):
        return [(parts[label], label) for label in _labels(as_wide(table, parts), series)]
    if series == IMBALANCE_PRICE and not table.options.column and (label := _single_price(table)):
        return [(table, label)]
    return [(table, label) for label in _labels(table, series)]


def _single_price(table: Table) -> str | None:
    """A short and a long price that never differ are one price, as Britain's have been since 2015."""
    single, short, long = (candidates(table, s) for s in (IMBALANCE_PRICE, IMBALANCE_SHORT, IMBALANCE_LONG))
    is_pair = not single and len(short) == len(long) == 1
    return short[0] if is_pair and table.text(short[0]).equals(table.text(long[0])) else None


def _labels(table: Table, series: str) -> list[str]:
    if table.options.column:
        return [table.column(table.options.column)]
    if series not in VARIABLES:
        return [table.column(series)]
    found = candidates(table, series)
    if series == PRICE and not found:  # asked for by name, a real-time price is the price of a spot market
        found = candidates(table, IMBALANCE_PRICE)
    if (series == "wind" and _are_both_shores(found)) or _are_tariffs(table, series):
        return found
    if series == LOAD and len(found) == 1 and not table.conventions.columns and likeness(found[0], LOAD) == 1:
        found += _rivals(table, found[0])
    if len(found) > 1:
        raise table.error(f"{listed(found)} could each be the {plain(series)}; choose one with --column")
    values = found or value_labels(table) or table.matching(VALUE)
    if found or (
        len(values) == 1 and series not in table.conventions.columns and is_anonymous(values[0], series)
    ):
        return values
    contents = f"; it holds {', '.join(others)}" if (others := series_in(table)) else ""
    taken = {label for name in others for label in candidates(table, name)}
    advice = "; name the column with --column" * any(x not in taken and not is_not_power(x) for x in values)
    raise table.error(
        f"no column is named like {quoted(series)} among {listed(table.labels)}{contents}{advice}"
    )


def _rivals(table: Table, loose: str) -> list[str]:
    """The columns that could be the load as well as a loosely named one: they vary, and are of its size."""

    def size(label: str) -> float:
        either = table.following(decimal=table.conventions.decimal or ".")  # a doubt is raised later
        values = parse_numbers(
            either.keep(table.text(label).isin(table.sample(label))), label
        ).values.dropna()
        return float(values.abs().median()) if values.nunique() > min(2, len(values) - 1) else np.nan

    others = [label for label in value_labels(table) if label != loose and could_be_load(label)]
    return [label for label in others if 0.2 < size(label) / (size(loose) or np.nan) < 100]


def _are_tariffs(table: Table, series: str) -> bool:
    """A meter counts each tariff's hours in a register of its own."""
    labels = table.conventions.columns.get(series, [])
    return len(labels) == 2 and all(has(r"t\d", label) for label in labels)


def _are_both_shores(labels: list[str]) -> bool:
    names = {words(label) for label in labels if has(SHORE, label)}
    return len(names) == len(labels) == 2 and len({re.sub(SHORE, "", name) for name in names}) == 1
