"""`gridmargin.read`, `recalibrate` and `check`: the work on tables that needs no home."""

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecasting.core.breaches import PERIODS, Doubts, count_doubts, tally
from forecasting.core.errors import InputError
from forecasting.core.timezones import fixed_offset
from forecasting.core.variables import PRICE, TEMPERATURE
from gridmargin.api.arguments import (
    Data,
    Names,
    as_destination,
    as_names,
    as_source,
    as_sources,
    read_options,
)
from gridmargin.home.tables import write_table
from gridmargin.inputs import files
from gridmargin.inputs.files.source import name_of

if TYPE_CHECKING:  # these take longer to import than most files take to read
    from gridmargin.jobs.forecast.zone_day import Progress
    from validation.verdict import Verdict


def read(
    data: Data | Sequence[Data], series: str | None = None, *, members: bool = False, **reading: Any
) -> pd.DataFrame:
    """How a file is understood, in UTC and standard units. Nothing is stored.

    A series comes as `time` and `value`. Without `series`, an ensemble, a forecast table or a supply
    schedule comes whole. `attrs["notes"]` says what was assumed. Further keywords are the reading options.
    """
    sources, options = as_sources(data), read_options(reading)
    source, kind = sources[0], files.kind_of(sources[0], options)
    if members or len(sources) > 1 or (kind == "ensemble" and not series):
        return files.read_ensemble(sources, series or TEMPERATURE, options)
    if series == "supply" or (kind == "supply" and not series):
        return files.read_supply(source, options)
    if kind == "forecast" and not series:
        return files.read_forecasts(source, options)
    found = [series] if series else files.find_series(source, options)
    if len(found) != 1:
        contents = ", ".join(found) or "no series of a usual name"
        raise InputError(f"{name_of(source)} holds {contents}; choose with --series.")
    if kind == "ensemble":
        return files.read_ensemble_mean(source, found[0], options)
    return files.read_series(source, found[0], options)[["time", "value"]]


def recalibrate(
    data: Data,
    *,
    variable: str = TEMPERATURE,
    method: str = "default",
    cap: float | None = None,
    cap_slope: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: "Progress | None" = None,
    **reading: Any,
) -> pd.DataFrame:
    """Turn an ensemble table into a calibrated forecast table, from the outcomes known at each issue time.

    The keywords are the options of `gridmargin recalibrate`. `attrs["summary"]` holds the scores as text.
    """
    from forecasting.ensembles.methods import check_choices
    from forecasting.ensembles.replay import recalibrate_table
    from forecasting.ensembles.summary import summarise
    from forecasting.ensembles.transform import SoftCap

    check_choices(variable, method)
    if cap is None and cap_slope is not None:
        raise InputError("--cap-slope needs --cap.")
    if cap is not None and variable != PRICE:
        raise InputError("--cap applies to prices: add --variable price.")
    soft_cap = None if cap is None else SoftCap(cap) if cap_slope is None else SoftCap(cap, cap_slope)
    source, options = as_source(data), read_options(reading)
    path, ensemble = as_destination(out, source), files.read_ensemble(source, variable, options)
    try:
        table = recalibrate_table(
            ensemble,
            variable=variable,
            method=method,
            timezone=options.timezone,
            cap=soft_cap,
            progress=lambda times: progress(times, "Recalibrating") if progress else times,
        )
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None
    if path:
        write_table(table, path)
    table.attrs |= {"notes": ensemble.attrs.get("notes", []), "summary": summarise(ensemble, table, variable)}
    return table


def check(*tables: Data, timezone: Names | None = None, risk: float = 0.01, **reading: Any) -> "Verdict":
    """Say whether a forecast table is calibrated, what is wrong if not, and what it could not have shown.

    A table needs `issue_time`, `valid_time`, `observed` and one or more quantiles such as `q99`. Several are
    pooled. `timezone`, one for all or one for each, defines their hours and days. The `status` is calibrated,
    failed or not enough evidence. It is not calibrated if the values of a `doubtful` column speak against it.
    """
    from validation.verdict import UnusableTable, judge, judge_pooled

    if not 0 < risk < 1:
        raise InputError(f"--risk {risk:g} cannot be used: give a probability, such as 0.01 for 1%.")
    sources, given = [source for each in tables for source in as_sources(each)], as_names(timezone)
    if not sources or len(given) not in (0, 1, len(sources)):
        raise InputError("Give one or more tables, and --timezone once for all or once for each.")
    frames, zones, notes = {}, {}, []
    for index, source in enumerate(sources):
        options = read_options(reading | ({"timezone": given[index % len(given)]} if given else {}))
        name, zone = name_of(source), options.timezone or "UTC"
        if [name_of(other) for other in sources].count(name) > 1:
            name = f"{name} ({index + 1})"
        frames[name], zones[name] = files.read_forecasts(source, options), fixed_offset(zone) or zone
        notes += [f"{name}: " * (len(sources) > 1) + note for note in frames[name].attrs.get("notes", ())]

    def judged(frames: Mapping[str, pd.DataFrame]) -> "Verdict":
        if len(frames) > 1:
            return judge_pooled(frames, timezone=zones, risk=risk)
        return judge(frames[name], timezone=zones[name], risk=risk)

    try:
        verdict = _with_doubts(judged, frames, zones, risk)
    except UnusableTable as error:
        raise InputError(f"Cannot check {', '.join(frames)}: {error}.") from None
    return replace(verdict, notes=(*notes, *verdict.notes))


def _with_doubts(
    judged: Callable[[Mapping[str, pd.DataFrame]], "Verdict"],
    frames: Mapping[str, pd.DataFrame],
    zones: Mapping[str, str | dt.tzinfo],
    risk: float,
) -> "Verdict":
    """A pass must also hold if the values that the data checks kept out of `observed` are real."""
    verdict, if_real, notes, denied = judged(frames), {}, [], False
    for name, frame in frames.items():
        if "doubtful" not in frame:
            continue
        values = pd.to_numeric(frame["doubtful"], errors="coerce").astype(float)
        if 0 < values.count() < len(values):  # a column without gaps is a flag of someone else's
            doubts, too_many = _doubts(frame.assign(doubtful=values), zones[name], risk)
            notes.append(
                f"{name}: " * (len(frames) > 1) + f"The verdict leaves out {doubts}".rstrip(": ") + "."
            )
            if_real[name] = frame.assign(observed=values.fillna(frame["observed"]))
            denied |= too_many
    verdict = replace(verdict, notes=(*notes, *verdict.notes))
    if verdict.status == "calibrated" and if_real and (denied or judged({**frames, **if_real}).findings):
        summary = "Not enough evidence: no fault shows without the doubtful values, but if they are real, "
        summary += "the covers do not hold." if denied else "the forecast is not calibrated."
        return replace(verdict, status="not enough evidence", summary=summary)
    return verdict


def _doubts(frame: pd.DataFrame, zone: str | dt.tzinfo, risk: float) -> tuple[Doubts, bool]:
    """Against each step's last covers, as in a live zone; and whether they would cost that its green."""
    steps = frame.sort_values("issue_time").drop_duplicates("valid_time", keep="last")
    local = steps["valid_time"].dt.tz_convert(zone).dt.tz_localize(None)
    days, observed = local.to_numpy().astype("datetime64[D]").astype(np.int64), steps["observed"].to_numpy()
    covers = {period: steps[name].to_numpy() for period in PERIODS if (name := f"cover_{period}") in steps}
    doubts = count_doubts(days, steps["doubtful"].to_numpy(), covers)
    judged = {period: tally(period, days, observed, cover, cover).periods for period, cover in covers.items()}
    return doubts, doubts.too_many(judged, risk)
