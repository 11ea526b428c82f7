"""What each publisher's exports leave unsaid, recognised from their columns."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from gridmargin.inputs.files.instants import to_utc, utc_index
from gridmargin.inputs.files.names import has, is_forecast, is_time_label, words
from gridmargin.inputs.files.source import NoData
from gridmargin.inputs.files.stamps import parse_stamps, shape
from gridmargin.inputs.files.table import Table


def recognise_publisher(table: Table) -> Table:
    for adapt in (_eco2mix, _smard, _entsoe_export, _first_auction):
        table = adapt(table)
    return table


def _eco2mix(table: Table) -> Table:
    """RTE's own files and their copies on ODRÉ: Paris time, and 96 rows in every day."""
    marks = table.matching(r"pe?rime?tre|nature|code insee re?gion|ech physiques|pre?vision j ?1?")
    if len(marks) < 2 and not (table.matching("date heure") and table.matching("heure")):
        return table
    if not table.matching("date|date heure"):
        table = _date_from_titles(table)
    if table.matching("date heure") and (clock := table.matching("heure")):
        table = _without_phantoms(table, clock[0])
    return table.following(timezone="Europe/Paris", date_order="day-first", even_days=True)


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
    part = table.keep(suspects).following(timezone="Europe/Paris", date_order="day-first")
    stamps = parse_stamps(part, table.matching("date heure")[0])
    local = utc_index(to_utc(part, stamps, ordered=False)).tz_convert("Europe/Paris")
    phantom = np.zeros(len(suspects), bool)
    phantom[suspects] = (local.month == 3) & (local.day > 24) & (local.day_of_week == 6) & (local.hour != 2)
    if phantom.any():
        table.note("Rows in the hour that the clocks skip are left out.")
    return table.keep(~phantom)


def _smard(table: Table) -> Table:
    """German time and marks, or English marks in the English export."""
    times = [words(label) for label in table.labels if is_time_label(label) and "[" not in label]
    values = [label for label in table.labels if re.search(r"\[(MWh?|\S+/MWh)\]", label)]
    own_words = (
        r"originalauflosungen|berechnete auflosungen|(original|calculated) resolutions|"
        r"netzlast|grid load|"
        r"residuallast|residual load|deutschland luxemburg|germany luxembourg|"
        r"de at lu|photovoltaik|photovoltaics"
    )
    layouts = (
        "datum uhrzeit",
        "datum anfang",
        "datum von datum bis",
        "date time of day",
        "date start",
        "start date end date",
    )
    is_old_total = [words(label) for label in values] in (["gesamt"], ["total"])
    if not " ".join(times).startswith(layouts) or not (
        is_old_total or any(has(own_words, v) for v in values)
    ):
        return table
    columns = {}
    if prices := [label for label in values if "/MWh]" in label]:
        columns["price"] = prices[:1]
    loads = [label for label in values if has("netzlast|grid load", label) and not has("inkl|incl", label)]
    if loads := loads or (values if is_old_total else []):
        # The forecast's export has the same header as the measurement's. Only the file's name differs.
        forecast = is_forecast(PurePath(table.name).name) or any(map(is_forecast, table.above))
        columns |= {"load": [] if forecast else loads[:1], "load_forecast": loads[:1] if forecast else []}
    decimal = "," if times[0].startswith("datum") else "."
    return table.following(timezone="Europe/Berlin", decimal=decimal, columns=columns)


def _entsoe_export(table: Table) -> Table:
    ranges = [
        label for label in table.matching(r"(mtu|time)\b.*") if "range" in map(shape, table.sample(label, 3))
    ]
    if not ranges or not any(has("mtu|total load|day ahead", label) for label in table.labels):
        return table
    return table.following(date_order="day-first", points_are_decimal=True)


def _first_auction(table: Table) -> Table:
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
