"""The few publishers' habits that take code to undo. Those that are data are in `publishers`."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from gridmargin.inputs.files.instants import to_utc, utc_index
from gridmargin.inputs.files.names import is_forecast, words
from gridmargin.inputs.files.source import NoData
from gridmargin.inputs.files.stamps import parse_stamps
from gridmargin.inputs.files.table import Table


def repair_eco2mix(table: Table) -> Table:
    if not table.matching("date|date heure"):
        table = _date_from_titles(table)
    if table.matching("date heure") and (clock := table.matching("heure")):
        table = _without_phantoms(table, clock[0])
    return table.following(even_days=True)


def _date_from_titles(table: Table) -> Table:
    """A day's file gives the date in its title, and several may be pasted one under the other."""
    title = r"(?i)^journ\S+ du (\S+)"
    dates = table.text(table.labels[0]).str.extract(title)[0]
    first = next((found[1] for line in table.above if (found := re.match(title, line))), None)
    if first is None:
        return table
    return replace(table, cells=table.cells.assign(Date=dates.ffill().fillna(first))).keep(
        table.text(table.labels[0]).str.match(r"\d")
    )


def _without_phantoms(table: Table, clock: str) -> Table:
    """ODRÉ gives the skipped 02:00 to 02:45 the instants of real rows; only their label gives them away."""
    suspects = table.text(clock).str.match("0?2:").to_numpy(bool)
    part = table.keep(suspects)
    stamps = parse_stamps(part, table.matching("date heure")[0])
    local = utc_index(to_utc(part, stamps, ordered=False)).tz_convert("Europe/Paris")
    phantom = np.zeros(len(suspects), bool)
    phantom[suspects] = (local.month == 3) & (local.day > 24) & (local.day_of_week == 6) & (local.hour != 2)
    if phantom.any():
        table.note("Rows in the hour that the clocks skip are left out.")
    return table.keep(~phantom)


def repair_smard(table: Table) -> Table:
    """The first of several zones' prices is Germany's. Only its file's name marks a load as a forecast."""
    columns = {}
    if prices := [label for label in table.labels if "/MWh]" in label]:
        columns["price"] = prices[:1]
    if loads := table.conventions.columns.get("load"):
        forecast = is_forecast(PurePath(table.name).name) or any(map(is_forecast, table.above))
        columns |= {"load": [] if forecast else loads[:1], "load_forecast": loads[:1] if forecast else []}
    return table.following(columns=columns, decimal="," if table.matching("datum.*") else ".")


def repair_entsoe(table: Table) -> Table:
    return table.following(points_are_decimal=True)


def repair_elexon(table: Table) -> Table:
    """A system price is known from the calculation that made it."""
    created = dict.fromkeys(table.matching("created date ?time")[:1], "known_at")
    return table if "known_at" in table.labels else replace(table, cells=table.cells.rename(columns=created))


def repair_nyiso(table: Table) -> Table:
    """Only its file's name tells a real-time price from a day-ahead one. Five-minute stamps end theirs."""
    found = re.search(r"(?i)(rtlbmp|realtime)_(zone|gen)", PurePath(table.name).name)
    if not found or not (prices := table.conventions.columns.get("price")):
        return table
    ending = tuple(table.labels) if found[1].lower() == "realtime" else ()
    return table.following(columns={"price": [], "imbalance_price": prices}, ending=ending)


def first_auction(table: Table) -> Table:
    """Germany and Austria have a second day-ahead auction, whose price never stands in for the first's."""
    chosen = words((table.options.where or "").partition("=")[0]) == "sequence"
    labels = table.matching("sequence")
    is_entsoe = table.matching(r"mtu\b.*|resolution( code)?")
    if chosen or not labels or not is_entsoe:
        return table
    later = table.text(labels[0]).str.contains(r"\b[2-9]\b")
    if later.all():
        raise table.error(
            "there is only a later auction; to read it, give its sequence with --where", kind=NoData
        )
    if later.any():
        table.note("Of the auctions, sequence 1 is read (see --where).")
    return table.keep(~later)
