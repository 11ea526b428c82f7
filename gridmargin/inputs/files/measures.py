"""A column's numbers in the standard unit of their kind."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from gridmargin.inputs.files.currencies import currency_in
from gridmargin.inputs.files.names import UNIT, plain
from gridmargin.inputs.files.numbers import Numbers
from gridmargin.inputs.files.source import listed, quoted
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.units import (
    EXAMPLES,
    KELVIN,
    NOT_POWER,
    UNKNOWN,
    MeasurementUnit,
    has_unread_unit,
    is_not_power,
    parse_unit,
    split_unit,
)

_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999)


def option_unit(table: Table) -> MeasurementUnit | None:
    text = table.options.unit
    unit = parse_unit(text) if text else None
    if text and unit in (None, UNKNOWN, NOT_POWER):
        raise table.error(
            f"--unit {quoted(text)} is not a known unit, such as {'; '.join(EXAMPLES.values())}"
        )
    return unit


def stated_unit(table: Table, label: str, dimension: str | None) -> str | None:
    """The unit that the user gives, or else the column's label, or else the text around the table."""
    if option_unit(table):
        return table.options.unit
    if dimension == "power" and is_not_power(label):
        raise table.error(f"{quoted(label)} is not power or energy; export it in a unit such as kW or kWh")
    if dimension and has_unread_unit(label):
        raise table.error(
            f"the unit of {quoted(label)} is not one such as {EXAMPLES[dimension]}; "
            "convert the values, or give their true unit with --unit"
        )
    if in_label := split_unit(label)[1]:
        return in_label
    above = {}
    for line in table.above if dimension else ():
        for piece in re.split(r"[\t;,]", line[:300]):
            named = re.fullmatch(r"(?i)\W*(?:units?|unité|einheit)\W+(.+)", line)
            text = named[1] if named and parse_unit(named[1]) else split_unit(piece.strip(" ."))[1]
            if (
                text
                and (unit := parse_unit(text))
                and (unit.dimension == dimension or (named and unit == NOT_POWER))
            ):
                above[unit] = text
    if len(above) > 1:
        raise table.error(
            f"title or footer name the units {listed(above.values())}; give the right one with --unit"
        )
    return next(iter(above.values()), None)


def written_units(table: Table, label: str, numbers: Numbers, dimension: str | None) -> pd.Series:
    """Each value's unit, from its own cell, a column of units or `stated_unit`. Empty if there is none."""
    written = pd.Series(stated_unit(table, label, dimension) or "", numbers.values.index, dtype="str")
    if not table.options.unit and not split_unit(label)[1]:
        for column in table.matching(UNIT)[:1]:
            written = table.text(column).where(lambda text: text != "", written)
    if len(numbers.units):
        if (written == "").all() and numbers.units.nunique() == 1 and not _is_standard(numbers.units.iloc[0]):
            _refuse_partly_marked(table, label, numbers)
        written.loc[numbers.units.index] = numbers.units
    return written


def stated_currencies(table: Table, label: str, written: pd.Series) -> pd.Series:
    """Each price's currency, from its `written` unit, its column's label or a column of currencies."""
    stated = written.map({text: currency_in(text) for text in written.unique()}).astype("str")
    if in_label := currency_in(label):
        return stated.fillna(in_label)
    for column in table.labels:
        if re.fullmatch(r"currency( unit| code)?( name)?|ccy|devise|wahrung", plain(column)):
            cells = table.text(column)
            codes = {
                text: text.upper() if re.fullmatch("[A-Za-z]{3}", text) else currency_in(text)
                for text in cells.unique()
            }
            stated = stated.fillna(cells.map(codes).astype("str"))
    return stated


def to_standard(
    table: Table, label: str, numbers: Numbers, dimension: str | None, minutes: Callable[[], np.ndarray]
) -> pd.Series:
    """The values converted. `minutes` gives the rows' steps, and is asked only for amounts per step.

    Without a `dimension`, any known unit is converted and any other is left alone.
    """
    values = numbers.values.to_numpy(copy=True)
    if dimension not in (None, "price") and (sentinel := np.isin(values, _SENTINELS)).any():
        table.note(f"{values[sentinel][0]:g} in {quoted(label)} is taken to mark a missing value.")
        values[sentinel] = np.nan
    written = written_units(table, label, numbers, dimension)
    for text in written[~np.isnan(values) & (written != "")].unique():
        unit, rows = parse_unit(text), (written == text).to_numpy(bool)
        if dimension and (unit is None or unit.dimension != dimension):
            raise table.error(
                f"{quoted(label)} is in {quoted(text)}, not in a unit such as {EXAMPLES[dimension]}; "
                + (
                    "convert the values" if unit == NOT_POWER else "if that is a slip, correct it with --unit"
                ),
                written.index[rows][0],
            )
        if unit and unit.dimension in EXAMPLES and not unit.is_standard:
            hours = minutes()[rows] / 60 if unit.per_step else 1
            values[rows] = np.round((values[rows] + unit.offset) * unit.factor / hours, 10)
            table.note(f"Converted from {quoted(text)}{' per step' * unit.per_step}.")
    return pd.Series(values, numbers.values.index)


def _is_standard(text: str) -> bool:
    unit = parse_unit(text)
    return unit is not None and unit.is_standard


def _refuse_partly_marked(table: Table, label: str, numbers: Numbers) -> None:
    bare = numbers.values.dropna().index.difference(numbers.units.index)
    if len(bare) and len(bare) < len(numbers.units):
        raise table.error(
            f"this {quoted(label)} has no unit, while most are in {quoted(numbers.units.iloc[0])}; "
            "give its unit with --unit",
            bare[0],
        )


def check_unlabelled(table: Table, label: str, values: pd.Series, dimension: str | None) -> pd.Series:
    """Kelvin cannot be mistaken for the air's °C, nor fractions for per cent. Fahrenheit is asked about."""
    known = values.dropna()
    if dimension == "share" and known.between(0, 1).all() and (known % 1 != 0).mean() > 0.5:
        table.note(f"{quoted(label)} names no unit, and its values are taken for fractions of 1.")
        return (values * 100).round(10)
    if dimension != "temperature":
        return values
    if known.between(200, 340).mean() > 0.9:
        table.note(f"{quoted(label)} names no unit, and its values can only be kelvin.")
        return (values + KELVIN.offset).round(10)
    hot = known[known.between(52, 135)]
    if len(hot) >= max(3, 0.1 * len(known)) and hot.nunique() > 1:
        raise table.error(
            f"{hot.iloc[0]:g} in {quoted(label)} looks like Fahrenheit; say --unit F or --unit C",
            hot.index[0],
        )
    return values
