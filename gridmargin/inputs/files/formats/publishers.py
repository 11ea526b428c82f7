"""What each publisher's exports leave unsaid. A further publisher is one entry in `PUBLISHERS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gridmargin.inputs.files.formats.repairs import (
    repair_eco2mix,
    repair_elexon,
    repair_entsoe,
    repair_nyiso,
    repair_smard,
)
from gridmargin.inputs.files.names import is_time_label, words
from gridmargin.inputs.files.table import Table


@dataclass(frozen=True)
class Publisher:
    """Patterns are of a label's `words`: `TOTAL_DEMAND (MW)` is `total demand`."""

    name: str
    marks: str  # sought in ";the labels' words;;the first row;the labels as written;"
    timezone: str | None = None
    date_order: str | None = None  # where the dates do not show it
    columns: dict[str, str] = field(default_factory=dict)  # of each series
    ending: str | None = None  # the columns whose times, or period numbers, end the interval
    minutes: int | None = None
    register: bool | None = False  # whether energy is a running total; None if the values have to show it
    header: str | None = None  # the table's header, in a file with other tables or without a header
    labels: tuple[str, ...] = ()  # to stand in for that header
    ignored: str | None = None  # columns that would be taken for the time
    only: dict[str, str] = field(default_factory=dict)  # where there is such a column, the rows to keep
    respelled: dict[str, str] = field(default_factory=dict)  # in the times
    repair: Callable[[Table], Table] | None = None


_ALL = ".*"
_PARIS, _MADRID = "Europe/Paris", "Europe/Madrid"
_SYSTEM_PRICES = "(?=.*;(system (buy |sell )?price|s[bs]p);)"
_OMIE = ("year", "month", "day", "period", "Portugal", "Spain")

# The first that fits is taken.
# fmt: off
PUBLISHERS = (
    Publisher("RTE", r"(;(pe?rime?tre|nature|code insee re?gion|ech physiques|pre?vision j ?1?)(?=;).*){2}|"
              r"^(?=.*;date heure;).*;heure;", _PARIS, "day-first", repair=repair_eco2mix),
    Publisher("SMARD", r"^(?=.*\[(\S+/)?MWh?\]).*;(datum;(uhrzeit|anfang)|datum von|start date;end date|"
              r"date;(time of day|start));((ende?;)?(gesamt|total);;|.*(auflosungen|resolutions|netzlast|"
              r"grid load|residual(last| load)|(deutschland|germany) luxemb|de at lu|photovoltai))",
              "Europe/Berlin", columns={"load": "(?!.*in[ck]l).*(netzlast|grid load).*|gesamt|total"},
              repair=repair_smard),
    Publisher("ENTSO-E", r"(;(mtu|isp|imbalance settlement period|balancing time unit)\b|"
              r";time\b.*(total load|day ahead)).*;;.*\d:\d\d[^;]* - \d",
              date_order="day-first", repair=repair_entsoe),
    Publisher("entsoe-py", "^;[^;]*;(long;short|short;long);;",
              columns={"imbalance_short": "short", "imbalance_long": "long"}),
    Publisher("AEMO", "^(?=.*;settlementdate;).*;(regionid|totaldemand|rrp);", "UTC+10",
              columns={"load": "totaldemand", "price": "rrp"}, ending=_ALL),
    Publisher("NESO", ";settlement date;settlement period;(.*;)?(nd|tsd|indo);", "Europe/London", "day-first",
              {"load": "nd|indo"}, _ALL, 30, only={"forecast actual indicator": "A"}),
    Publisher("Elexon", f"^{_SYSTEM_PRICES}(?=.*;start time;).*;settlement period;", minutes=30,
              repair=repair_elexon),
    Publisher("Elexon", f"^{_SYSTEM_PRICES}(?!.*;;.*[1-9]\\d?:\\d\\d).*;settlement date;settlement period;",
              "Europe/London", "day-first", ending=_ALL, minutes=30),
    Publisher("IESO", ";date;hour;(.*;)?(total )?ontario( demand)?;", "UTC-5",
              columns={"load": "(total )?ontario( demand)?"}, ending=_ALL),
    Publisher("ERCOT", ";hour ?end(ing)?;(coast;east|north;south;west;houston);", "America/Chicago",
              "month-first", {"load": "ercot|total"}, _ALL, respelled={" DST$": ""}),
    Publisher("EIA", ";timestamp hour ending;|;utc time at end of hour;", None, "month-first",
              {"load": r"demand|total \w+ demand"}, respelled={" CST$": " -06:00"},
              ignored="data date|hour number|local time at end of hour"),
    Publisher("NYISO", ";time stamp;(time zone;)?name;ptid;", "America/New_York", "month-first",
              {"load": "(integrated )?load", "price": "lbmp"}, repair=repair_nyiso),
    Publisher("PJM", ";datetime beginning (utc|ept);", "America/New_York", "month-first",
              {"load": "mw|prelim load avg hourly|instantaneous load", "price": "total lmp da",
               "imbalance_price": "total lmp rt"}),
    Publisher("TEPCO", ";date;time;(当日)?実績", "Asia/Tokyo",
              columns={"load": "(当日)?実績", "load_forecast": "予[測想]値"},
              header="date;time;(当日)?実績;.*"),
    Publisher("Enedis", "^;horodate;valeur;;", _PARIS, "day-first", {"load": "valeur"}, _ALL, register=None,
              header="horodate;valeur;+"),
    Publisher("Enedis", ";identifiant prm;.*;horodate;.*;PT(15|30|60)M;", _PARIS, "day-first",
              {"load": "valeur"}, _ALL, ignored="date de (debut|fin)", only={"grandeur physique": "PA|EA"}),
    Publisher("Energinet", ";(hour|time) utc;(hour|time) dk;",
              columns={"load": "total load|gross con(sumption)?", "price": "(spot|day ahead) price( eur)?",
                       "wind": "o(n|ff)shore wind power"}),
    Publisher("OMIE", ";period;portugal;spain;", _MADRID, None, {"price": "spain"}, _ALL,
              header="marginalpdbc;+", labels=_OMIE),
    Publisher("OMIE", ";period;price;spain;", _MADRID, None, {"price": "price"}, _ALL,
              header="marginalpdbcpt;+", labels=(*_OMIE[:4], "price", "Spain")),
    Publisher("DWD", ";stations id;mess datum;", "UTC",
              columns={"temperature": "tt( tu| 10)?", "humidity": "rf (tu|10)", "wind_speed": "ff?|ff 10"}),
    Publisher("DWD", ";datum;uhrzeit utc;wolkenbedeckung;", "UTC", "day-first",
              {"temperature": "temperatur 2m", "irradiance": "globalstrahlung letzte stunde"},
              ending=".*strahlung.*"),
    Publisher("HomeWizard", r"^;time;import( t1;import t2)?;export( t1)?;",
              columns={"load": r"import( t\d)?"}, register=None),
)
# fmt: on


def known_header(rows: list[list[str]]) -> tuple[int, list[str]] | None:
    """The place and the labels of a publisher's header among a file's first rows."""
    for place, row in enumerate(rows):
        line = "".join(f"{words(cell[:300])};" for cell in row[:12])
        for publisher in PUBLISHERS:
            if publisher.header and re.fullmatch(publisher.header, line):
                return place, [*publisher.labels, *row[len(publisher.labels) :]][: len(row)]
    return None


def recognise_publisher(table: Table) -> Table:
    names = {label: words(label) or label.lower() for label in table.labels}  # "MW" is all unit
    written = [*table.cells.iloc[0, :60], *table.labels[:60]]
    text = f";{';'.join([*names.values()][:60])};;{''.join(f'{str(cell)[:80]};' for cell in written)}"
    publisher = next((entry for entry in PUBLISHERS if re.search(entry.marks, text)), None)
    if publisher is None:
        return table
    table.note(f"The layout is {publisher.name}'s.")
    for pattern, wanted in publisher.only.items():
        for label in table.matching(pattern):
            table = table.keep(table.text(label).str.fullmatch(wanted))
    cells = table.cells.drop(columns=table.matching(publisher.ignored) if publisher.ignored else [])
    for slip, meant in publisher.respelled.items():
        for label in filter(is_time_label, cells):
            cells[label] = table.text(label).str.replace(slip, meant, regex=True)
    columns = {
        series: [label for label in cells if re.fullmatch(pattern, names[label])]
        for series, pattern in publisher.columns.items()
    }
    options = table.options.model_copy(update={"minutes": table.options.minutes or publisher.minutes})
    table = replace(table, cells=cells, options=options).following(
        timezone=publisher.timezone,
        date_order=publisher.date_order,
        register=publisher.register,
        ending=tuple(table.matching(publisher.ending)) if publisher.ending else table.conventions.ending,
        columns={series: labels for series, labels in columns.items() if labels},
    )
    return publisher.repair(table) if publisher.repair else table
