"""Open-Meteo's replies, as JSON or CSV, for one location or several."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.formats.layout import find_table
from gridmargin.inputs.files.instants import to_utc, utc_index
from gridmargin.inputs.files.names import has, plain
from gridmargin.inputs.files.source import NoData, quoted
from gridmargin.inputs.files.stamps import data_rows, parse_stamps
from gridmargin.inputs.files.table import Table, as_text
from gridmargin.inputs.files.zones import both_instants, zone_of

_SECTIONS = ("hourly", "minutely_15", "daily")


def is_reply(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    return isinstance(first, dict) and (
        "utc_offset_seconds" in first or isinstance(first.get("hourly"), dict)
    )


def from_json(name: str, document: Any, options: ReadOptions) -> Table:
    places = document if isinstance(document, list) else [document]
    tables: list[Table] = []
    for place in places:
        sections = [s for s in _SECTIONS if isinstance(place, dict) and isinstance(place.get(s), dict)]
        if not sections:
            raise NoData(f"{name}: the Open-Meteo reply has no hourly values.")
        section = options.sheet if options.sheet in sections else sections[0]
        values, units = place[section], place.get(f"{section}_units")
        units = units if isinstance(units, dict) else {}
        lengths = {len(column) if isinstance(column, list) else -1 for column in values.values()}
        if "time" not in values or len(lengths) > 1 or -1 in lengths:
            raise InputError(
                f"{name}: the Open-Meteo reply does not have one value of each variable per time."
            )
        labels = {key: f"{key} ({units[key]})" if key in units and key != "time" else key for key in values}
        cells = pd.DataFrame({labels[key]: column for key, column in values.items()}, dtype=object)
        cells.index += 1 + sum(len(table.cells) for table in tables)
        tables.append(_in_utc(Table(name, cells, options), place))
    return _join(tables, several=isinstance(document, list))


def from_grid(name: str, grid: pd.DataFrame, options: ReadOptions) -> Table | None:
    """The CSV form: a table of locations, then one of values for each section."""
    keys = [plain(str(cell)).replace(" ", "_") for cell in grid.iloc[0]]
    if "utc_offset_seconds" not in keys or "time" in keys:
        return None
    several = keys[0] == "location_id"
    times = as_text(grid.iloc[:, int(several)]).str.lower()
    headers = np.flatnonzero(times == "time")
    if not len(headers):
        raise NoData(f"{name}: the Open-Meteo reply has no hourly values.")
    sections = [grid.iloc[a:b] for a, b in zip(headers, [*headers[1:], len(grid)], strict=True)]
    table = find_table(name, max(sections, key=len), options).following(points_are_decimal=True)
    table = replace(table, cells=table.cells.rename(columns={table.labels[int(several)]: "time"}))
    rows = grid.iloc[1 : headers[0]].to_numpy().tolist()
    places = [dict(zip(keys, row, strict=True)) for row in rows if row[0] != ""]
    if not several:
        return _join([_in_utc(table, places[0] if places else {})], several=False)
    by_id = {str(place["location_id"]): place for place in reversed(places)}
    groups = table.cells.iloc[:, 1:].groupby(table.text(table.labels[0]), sort=False)
    return _join(
        [_in_utc(replace(table, cells=cells), by_id.get(key, {})) for key, cells in groups], several=True
    )


def _in_utc(table: Table, place: dict[str, Any]) -> Table:
    """A reply keeps to one offset, even across a clock change, and so must not be read as civil time."""
    stamps = parse_stamps(table, "time")
    rows = data_rows(table, stamps, np.ones(len(table.cells), bool))
    table, stamps = table.keep(rows), stamps[rows]
    if "utc_offset_seconds" in place:
        try:
            hours, minutes = divmod(abs(int(place["utc_offset_seconds"])) // 60, 60)
            zone = f"{'-' if int(place['utc_offset_seconds']) < 0 else '+'}{hours:02}:{minutes:02}"
        except (TypeError, ValueError, OverflowError):
            raise table.error(f"the offset {quoted(place['utc_offset_seconds'])} is not in seconds") from None
        # Unless its times skip or repeat an hour: then they do follow the clocks.
        civil = place.get("timezone")
        if isinstance(civil, str) and "/" in civil and _follows_clocks(stamps.wall, civil):
            zone = civil
        table = table.following(timezone=zone)
    utc = to_utc(table, stamps)
    return replace(table, cells=table.cells.assign(time=utc_index(utc)))


def _follows_clocks(wall: np.ndarray, zone: str) -> bool:
    if len(np.unique(np.diff(wall))) < 2:
        return False
    earlier, later = both_instants(wall, zone_of(zone))
    repeats = pd.Index(wall[earlier < later]).has_duplicates
    return not np.isnat(earlier).any() and (repeats or len(np.unique(np.diff(earlier))) == 1)


def _join(tables: list[Table], *, several: bool) -> Table:
    if not tables:
        raise NoData("The Open-Meteo reply has no hourly values.")
    parts = [table.cells.assign(location=n) if several else table.cells for n, table in enumerate(tables)]
    table = replace(tables[0], cells=pd.concat(parts))
    # Radiation is the mean of the step before its stamp.
    ending = [
        label
        for label in table.labels
        if has("radiation|irradiance", label) and not has("instant|sum", label)
    ]
    return table.following(ending=tuple(ending))
