"""Supply schedules: blocks of firm capacity, contracts and generating units."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.variables import LOAD, TEMPERATURE
from gridmargin.home.read_options import NO_OPTIONS, ReadOptions
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.instants import read_instants, to_utc, utc_index
from gridmargin.inputs.files.measures import to_standard
from gridmargin.inputs.files.names import END, KNOWN_AT, START, TOTAL, UNIT, has, likeness, plain, words
from gridmargin.inputs.files.numbers import MISSING, holds_numbers, parse_numbers, refuse_faults
from gridmargin.inputs.files.selection import value_labels
from gridmargin.inputs.files.series import table_series
from gridmargin.inputs.files.source import NoData, Source, listed, quoted
from gridmargin.inputs.files.stamps import NAT, parse_stamps
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.time_columns import time_shapes
from gridmargin.inputs.files.timeline import admit_guess, read_timeline
from gridmargin.inputs.files.units import PERCENT, parse_unit, split_unit

CAPACITY = r"capacity|capacite|kapazitat|supply|firm|available|secured|contracted|contracts?|volume"
OUTAGE = r"outages?|e?ford?|unavailability|indisponibilite|ausfall\w*|failure"
_POWER = rf"{CAPACITY}|power|quantity|size|puissance|leistung|pmax"
_NAME = r"(\w+ )?name|nom|bezeichnung|unit|plant|contract|contrat|asset|block|source|resource|generator|id"
_ALWAYS = {"always", "open", "open-ended", "ongoing", "toujours", "immer", "unbefristet"}
_COLUMNS = ["start", "end", "name", "megawatts", "outage_rate", "price"]


def read_supply(source: Source, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """Blocks with `start`, `end` (exclusive), `name`, `megawatts`, `outage_rate` and `price`.

    A start or end that is not given is NaT, an outage rate 0 and a price NaN. A plain time series
    becomes a block for each value, named after its column.
    """
    table = open_table(source, options)
    start = table.one(rf"(.* )?{START}.*", "start")
    end = table.one(rf"(.* )?{END}.*", "end")
    timed = [label for label in time_shapes(table) if label not in (start, end)]
    timed = [label for label in timed if not re.fullmatch(KNOWN_AT, words(label))]
    timed += table.matching("time|timestamp|date") if not start else []
    amounts = set(value_labels(table)) - set(_terms(table))
    if not _name_column(table) and ((timed and not start) or (start and end and len(amounts) > 1)):
        frame = _from_series(table)
    elif (
        timed
        and not (start and end)
        and not any(has("time|timestamp|date", label) and not start for label in timed)
    ):
        raise table.error(f"it is not clear what the times in {quoted(timed[0])} are; call them start or end")
    elif any(kind == "clock" for kind in time_shapes(table).values()) and start:
        raise table.error("times of day stand in columns of their own; write each after its date")
    else:
        frame = read_blocks(table, start, end, by_time=bool(timed) and not start)
    return table.noted(frame[_COLUMNS].reset_index(drop=True))


def _name_column(table: Table) -> str | None:
    found = [
        label for label in table.matching(_NAME) if words(label) == "name" or not holds_numbers(table, label)
    ]
    found = [label for label in found if not all(map(parse_unit, table.sample(label))) or has("name", label)]
    return min(found, key=lambda label: not has("name", label), default=None)


def _terms(table: Table) -> tuple[str | None, str | None]:
    """The columns of the outage rate, or of its complement, and of the price."""
    outage = table.one(rf"(.* )?({OUTAGE}|availability|disponibilite|verfugbarkeit)( .*)?", "outage rate")
    prices = [
        label for label in table.labels if likeness(label, "price") or has("cost|strike|cout|kosten", label)
    ]
    if len(prices) > 1:
        raise table.error(f"{listed(prices)} could each be the price; keep one of them")
    return outage, prices[0] if prices else None


def _from_series(table: Table) -> pd.DataFrame:
    outage, price = _terms(table)
    labels = [label for label in value_labels(table) if label not in (outage, price)]
    if table.options.column:
        labels = [table.column(table.options.column)]
    elif len(labels) > 1 and (totals := [label for label in labels if re.fullmatch(TOTAL, words(label))]):
        raise table.error(
            f"{quoted(totals[0])} would count the other columns twice; remove it, or use --column"
        )
    elif other := [x for x in labels if likeness(x, LOAD) or likeness(x, TEMPERATURE)]:
        raise table.error(f"{quoted(other[0])} does not look like supply; remove it, or use --column")
    if not labels:
        raise table.error("there is no column of megawatts", kind=NoData)
    blocks = []
    for label in labels:
        own = replace(table, options=table.options.model_copy(update={"column": label, "counts": "interval"}))
        series = table_series(own, LOAD).drop_duplicates("time", keep="last").set_index("row")
        rows = table.keep(table.cells.index.isin(series.index))
        block = {
            "start": series["time"],
            "end": series["time"] + pd.to_timedelta(series["minutes"], unit="min"),
            "name": split_unit(label)[0].strip() or label,
            "megawatts": series["value"],
            "outage_rate": _outage_rates(rows, outage),
            "price": read_amounts(rows, price, "price"),
        }
        blocks.append(pd.DataFrame(block, series.index))
    return pd.concat(blocks).sort_values("start", kind="stable")


def read_blocks(table: Table, start: str | None, end: str | None, *, by_time: bool) -> pd.DataFrame:
    name, (outage, price), power = _name_column(table), _terms(table), power_column(table, start, end)
    table = _without_total(table, power)
    megawatts = read_amounts(table, power, "power")
    if megawatts.isna().any():
        raise table.error(f"{quoted(power)} is empty; write 0 for none", megawatts.index[megawatts.isna()][0])
    if by_time:
        groups = pd.factorize(table.text(str(name)))[0]
        timeline = read_timeline(table, np.ones(len(megawatts), bool), groups=groups)
        admit_guess(table, timeline)
        table, megawatts = table.keep(timeline.rows), megawatts[timeline.rows]
        starts, ends = timeline.starts, timeline.starts + timeline.minutes * np.timedelta64(1, "m")
    else:
        starts, ends = _bounds(table, start, end)
    frame = pd.DataFrame({"start": utc_index(starts), "end": utc_index(ends)}, table.cells.index)
    frame["name"] = table.text(name).str.normalize("NFC").str.replace("\u00a0", " ") if name else ""
    frame["megawatts"] = megawatts
    frame["outage_rate"] = _outage_rates(table, outage)
    frame["price"] = read_amounts(table, price, "price")
    if (backward := frame["end"] <= frame["start"]).any():
        raise table.error("the block does not end after it starts", frame.index[backward][0])
    if (twice := frame.duplicated() & (frame["name"] != "")).any():
        raise table.error(
            "this block is there twice; remove it, or give each its own name", frame.index[twice][0]
        )
    if unused := [
        x for x in table.labels if x not in (name, outage, price, power, start, end) and not by_time
    ]:
        table.note(f"The columns {listed(unused)} are not used.")
    frame["name"] = frame["name"].mask(frame["name"] == "", "supply")
    return frame


def power_column(table: Table, start: str | None, end: str | None) -> str:
    if table.options.column:
        return table.column(table.options.column)
    taken = {_name_column(table), *_terms(table), start, end}
    free = [label for label in table.labels if label not in taken]
    in_watts = [x for x in free if (unit := parse_unit(split_unit(x)[1] or "")) and unit.dimension == "power"]
    found = in_watts or [label for label in free if has(_POWER, label) and holds_numbers(table, label)]
    if len(found) != 1:
        count = "more than one column" if found else "no column"
        raise table.error(
            f"there is {count} of megawatts among {listed(found or table.labels)}; use --column"
        )
    return found[0]


def _without_total(table: Table, power: str) -> Table:
    """Leave out a last row that adds up the others. A supplier may be called Total, so the sum must fit."""
    values = parse_numbers(table, power).values
    last = [cell for cell in table.cells.iloc[-1] if isinstance(cell, str)]
    word = next((plain(cell) for cell in last if re.fullmatch(TOTAL, plain(cell))), None)
    if word and len(values) > 1 and np.isclose(values.iloc[-1], values.iloc[:-1].sum(), rtol=1e-3):
        table.note(f"Row {values.index[-1]} is left out as the total of the others.")
        return table.keep(values.index != values.index[-1])
    if word and len(values) > 1 and " " not in word:
        cause = f"{quoted(word)} is not the sum of the rows above; remove the row, or give it a fuller name"
        raise table.error(cause, values.index[-1])
    return table


def read_amounts(table: Table, label: str | None, dimension: str) -> pd.Series:
    if label is None:
        return pd.Series(np.nan, table.cells.index)
    numbers = parse_numbers(table, label)
    refuse_faults(table, label, numbers.faults)

    def minutes() -> np.ndarray:
        raise table.error(
            f"{quoted(label)} is an amount of energy, and a block needs its power; give it in MW"
        )

    # Here a column "unit" names the plant, and the option --unit is that of the power.
    is_unit = [x for x in table.matching(UNIT) if all(map(parse_unit, table.sample(x)))]
    own = replace(table, cells=table.cells[[label, *is_unit * (dimension == "power")]])
    if dimension == "price":
        own = replace(own, options=table.options.model_copy(update={"unit": None}))
    return to_standard(own, label, numbers, dimension, minutes)


def _outage_rates(table: Table, label: str | None) -> pd.Series:
    if label is None:
        return pd.Series(0.0, table.cells.index)
    numbers = parse_numbers(table, label)
    refuse_faults(table, label, numbers.faults)
    percent = numbers.values.index.isin(numbers.units.index[numbers.units == "%"])
    percent |= parse_unit(split_unit(label)[1] or "") == PERCENT
    rates = numbers.values.mask(percent, numbers.values / 100)
    if (bad := (rates < 0) | (rates > 1)).any():
        raise table.error(
            f"{quoted(table.text(label)[bad].iloc[0])} in column {quoted(label)} is no rate from 0 to 1; "
            "write it like 0.05 or 5%",
            rates.index[bad][0],
        )
    return (rates if has(OUTAGE, label) else (1 - rates).round(12)).fillna(0.0)


def other_ends(table: Table, end: str, as_read: pd.Series) -> pd.Series:
    """For each end without a time of day, the reading that was not taken: with that day, or without it."""
    stamps = parse_stamps(table, end)
    days = stamps.dated & ~np.isnat(stamps.wall)
    other = pd.Series(pd.NaT, table.cells.index, as_read.dtype)
    if days.any():
        for shift in (0, 1):
            wall = stamps.wall + np.timedelta64(shift, "D")
            reading = pd.Series(
                utc_index(to_utc(table, replace(stamps, wall=wall), ordered=False)), other.index
            )
            other = other.mask(days & (reading != as_read.reindex(other.index)), reading)
    return other


def _bounds(table: Table, start: str | None, end: str | None) -> tuple[np.ndarray, np.ndarray]:
    cells = table.cells.copy()
    for label in filter(None, (start, end)):
        if cells[label].dtype.kind != "M":
            text = table.text(label)
            cells[label] = text.mask(text.str.lower().isin(_ALWAYS | MISSING) | text.str.contains("9999"), "")
    table = replace(table, cells=cells)
    starts, ends = (read_instants(table, x) if x else np.full(len(cells), NAT) for x in (start, end))
    if end is None:
        return starts, ends
    stamps = parse_stamps(table, end)
    days = stamps.dated & ~np.isnat(stamps.wall)
    if not days.any():
        return starts, ends
    # People count the last day in, unless the next block begins on it or it is the first of a month.
    after = to_utc(table, replace(stamps, wall=stamps.wall + np.timedelta64(1, "D")), ordered=False)
    firsts = (pd.DatetimeIndex(stamps.wall[days]).day == 1).all()
    meets = np.isin(ends[days], starts).any() and not np.isin(after[days], starts).any()
    if (firsts or meets) and not (ends == starts).any():
        table.note("An end without a time of day is read as the start of that day.")
        return starts, ends
    table.note("An end without a time of day includes that day.")
    return starts, np.where(days, after, ends)
