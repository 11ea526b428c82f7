"""What a file or a reply holds, ready for the data checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import known_at, variable_of, with_ensembles
from gridmargin.home.config import Zone
from gridmargin.inputs import files as reading
from gridmargin.inputs.files import ReadOptions, Source
from gridmargin.inputs.files.currencies import agrees
from gridmargin.inputs.files.names import usual_name


@dataclass(frozen=True)
class Batch:
    kind: Literal["series", "ensemble", "supply"]
    name: str  # the series or variable
    table: pd.DataFrame  # as the reader gives it
    source: str  # the file or feed, for messages
    known_at: pd.Timestamp | None = None  # when it became available, if that is known better than by rule
    released_at: pd.Timestamp | None = None  # when the provider released an ensemble, hours after its start
    adds: bool = False  # whether a supply schedule is merged into the one in force


def check_currency(batch: Batch, zone: Zone) -> None:
    """Refuse prices that are stated in another currency than the zone's. Unstated ones are taken on trust."""
    if batch.kind != "series" or "currency" not in batch.table or not (currency := zone.price_currency):
        return
    for stated in batch.table["currency"].dropna().unique():
        if not agrees(stated, currency):
            raise InputError(
                f"{batch.source} gives its {batch.name} in {stated}, but the prices of zone {zone.name!r} "
                f"are in {currency}: convert the values, or correct the zone's `currency` setting."
            )


def read_files(
    sources: Sequence[Source],
    names: Sequence[str],
    options: ReadOptions,
    zone: Zone,
    location: str | None = None,
) -> list[Batch]:
    """What the files hold: the named series or ensemble variable, or else all that the reader recognises."""
    batches: list[Batch] = []
    ensembles = []
    for source in sources:
        kind = _kind(source, names, options)
        if kind == "supply":
            batches.append(Batch("supply", "supply", reading.read_supply(source, options), source.name))
        elif kind == "ensemble":
            ensembles.append(source)
        elif kind == "forecast":
            raise InputError(f"{source.name} is a forecast table, which is for `gridmargin check`.")
        else:
            batches += _read_series(source, names or reading.find_series(source, options), options)
    # Read together, since some providers deliver one file per member.
    return batches + (_read_ensemble(ensembles, names, options, zone, location) if ensembles else [])


def _kind(source: Source, names: Sequence[str], options: ReadOptions) -> str:
    """A column that is asked for as a series replaces no supply schedule, even if it is called `volume`."""
    if list(names) == ["supply"]:
        return "supply"
    kind = reading.kind_of(source, options)
    by_column = "supply" not in names and any(options.column or not usual_name(name) for name in names)
    return "series" if kind == "supply" and by_column else kind


def _read_series(source: Source, names: Sequence[str], options: ReadOptions) -> list[Batch]:
    if not names:
        raise InputError(
            f"{source.name} has no column named load, temperature or price: use --series and --column."
        )
    tables = {name.casefold(): reading.read_series(source, name, options, keep_faults=True) for name in names}
    return [Batch("series", name, table, source.name) for name, table in tables.items()]


def _read_ensemble(
    sources: list[Source], names: Sequence[str], options: ReadOptions, zone: Zone, location: str | None
) -> list[Batch]:
    label = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    names = names or reading.find_ensembles(sources[0], options)
    if not names or any(variable_of(name).unseen_error is None for name in names):
        choices = ", ".join(with_ensembles())
        raise InputError(f"{label} is an ensemble: name its variable with --series ({choices}).")
    batches = []
    for name in names:
        table = reading.read_ensemble(sources, name, options)
        table = table.assign(location=location) if location else table
        batches += [
            Batch("ensemble", name.casefold(), table, label),
            *_outcomes(table, name.casefold(), label, zone),
        ]
    return batches


def _outcomes(table: pd.DataFrame, variable: str, source: str, zone: Zone) -> list[Batch]:
    """The `observed` column of a whole zone's ensemble table is a series too."""
    if "observed" not in table or "location" in table or table["observed"].isna().all():
        return []
    rows = table.assign(row=table.index + 2).rename(columns={"valid_time": "time", "observed": "value"})
    if "known_at" in rows:  # it may be the run's, and no outcome is known before its time
        by_rule = known_at(zone.variable(variable), pd.DatetimeIndex(rows["time"]), zone.clock)
        rows["known_at"] = rows["known_at"].where(rows["known_at"] > by_rule, by_rule)
    rows = rows.filter(["time", "value", "row", "known_at"]).dropna()
    rows = rows.drop_duplicates(["time", "value"]).sort_values("time")
    closest = rows["time"].drop_duplicates().diff().min()
    minutes = zone.step_minutes if pd.isna(closest) else min(60, closest // pd.Timedelta(minutes=1))
    return [Batch("series", variable, rows.assign(minutes=minutes), source)]
