"""What kind of table a file holds."""

from typing import Literal

from forecasting.core.variables import LOAD, LOAD_FORECAST, PRICE
from gridmargin.home.read_options import NO_OPTIONS, ReadOptions
from gridmargin.inputs.files.ensembles import MEMBER_COLUMN, member_columns
from gridmargin.inputs.files.forecasts import quantile_levels
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.names import ISSUED, has, plain
from gridmargin.inputs.files.selection import series_in
from gridmargin.inputs.files.source import Source
from gridmargin.inputs.files.supply import CAPACITY, OUTAGE

TableKind = Literal["series", "ensemble", "supply", "forecast"]


def kind_of(source: Source, options: ReadOptions = NO_OPTIONS) -> TableKind:
    table = open_table(source, options)
    issued = bool(table.matching(ISSUED))
    series = set(series_in(table))
    levels = sorted(quantile_levels(table).values())
    # p01, p02... are perturbed members, unless they go on to the 99th percentile.
    perturbed = bool(table.matching("p ?0?1") and table.matching("p ?0?2")) and 99 not in levels
    if levels and not perturbed and (issued or table.matching("valid time")):
        return "forecast"
    stems = member_columns(table)
    if any(len(members) > 1 and (stem or issued or not series) for stem, members in stems.items()):
        return "ensemble"
    by_row = [label for label in table.matching(MEMBER_COLUMN) if issued or plain(label) != "number"]
    own_columns = not series and table.matching("valid time")
    if by_row or (issued and (stems or own_columns or series - {LOAD_FORECAST})):
        return "ensemble"
    if table.matching(rf"(.* )?({OUTAGE})( .*)?") and LOAD not in series:
        return "supply"
    has_blocks = bool(table.matching("name|contract|plant")) and bool(table.matching(""))
    has_capacity = any(has(CAPACITY, label) or plain(label) == "megawatts" for label in table.labels)
    is_market = PRICE in series and not table.matching("name|start|contract") and table.matching("volume")
    is_supply = (has_blocks or has_capacity) and not is_market and series <= {PRICE, "wind", "solar"}
    return "supply" if is_supply else "series"
