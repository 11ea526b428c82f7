"""A backtest's inputs from a file, through the same checks as an ingest."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from forecasting.core.clock import STEPS, Clock, check_country
from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.timezones import check_timezone
from forecasting.pipeline.backtest import table_inputs
from forecasting.pipeline.inputs import Inputs
from gridmargin.inputs.files import ReadOptions, read_series
from gridmargin.inputs.screening import screen
from validation.data_checks.series import profile_of


def read_inputs(
    file: Path,
    target: str,
    weather: Sequence[str],
    experts: Sequence[str],
    timezone: str,
    country: str | None,
    region: str | None,
    options: ReadOptions,
) -> tuple[Inputs, dt.date, list[str]]:
    """The inputs, the last day with a load, and what the user should know of the file."""
    country, region = (code.strip().upper() if code else None for code in (country, region))
    check_country(country, region)
    if target.casefold() in {column.casefold() for column in (*weather, *experts)}:
        raise InputError(f"The target {target!r} cannot also be known in advance.")
    # Models take the column named like a temperature, or else the first, as the temperature.
    ordered = sorted(dict.fromkeys(weather), key=lambda column: "temp" not in column.lower())
    drivers = {"temperature" if i == 0 else f"weather {column}": column for i, column in enumerate(ordered)}
    outside = {f"expert {column}": column for column in experts}
    for_others = options.model_copy(update={"unit": None})
    rows = {"load": read_series(file, target, options, keep_faults=True)}
    rows |= {
        name: read_series(file, column, for_others, keep_faults=True)
        for name, column in (drivers | outside).items()
    }
    commonest = rows["load"]["minutes"].mode().iloc[0]
    if commonest > max(STEPS):
        raise InputError(f"{file} has a {target} every {commonest:g} minutes; a backtest needs one an hour.")
    clock = Clock(check_timezone(timezone), min(step for step in STEPS if step >= commonest))
    columns, notes = {}, []
    for name, column in ({"load": target} | drivers | outside).items():
        named_so = name != "temperature" or "temp" in column.lower()
        role = "load_forecast" if name in outside else name if named_so else "weather"
        screened = screen(
            "load" if name not in drivers else "temperature", rows[name], clock, profile_of(role), END_OF_TIME
        )
        notes += [*rows[name].attrs.get("notes", []), *screened.faults(f"{file}, {column}")]
        if screened.accepted.empty:
            raise InputError(f"No value passes the data checks: {notes[-1]}.")
        columns[name] = screened.accepted
    table = pd.DataFrame(columns)
    inputs = table_inputs(table, clock, country, region=region, weather=list(drivers), outside=list(outside))
    return inputs, clock.local_day(columns["load"].index[-1]), list(dict.fromkeys(notes))
