"""`gridmargin backtest`: replay day-ahead forecasts on a table."""

import datetime as dt
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecasting import models
from forecasting.core.errors import InputError
from gridmargin.cli.options import Out, parse_day, progress
from gridmargin.cli.reading_options import with_read_options

if TYPE_CHECKING:
    from gridmargin.inputs.files import ReadOptions

Columns = list[str] | None


@with_read_options(without=("column", "latitude", "longitude", "issue_time"))
def backtest(
    file: Path,
    target: Annotated[str, typer.Option(metavar="COLUMN", help="The load to forecast.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The zone's local time: Europe/Paris.")],
    first: Annotated[str, typer.Option("--from", metavar="DAY", help="The first delivery day.")],
    out: Out,
    last: Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last one.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CC", help="Whose public holidays apply.")] = None,
    region: Annotated[str | None, typer.Option(metavar="CODE", help="The state or province.")] = None,
    weather: Annotated[Columns, typer.Option(metavar="COLUMN", help="Known in advance; repeatable.")] = None,
    expert: Annotated[Columns, typer.Option(metavar="COLUMN", help="Another party's load forecast.")] = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="See `gridmargin models kinds`.")
    ] = models.DEFAULT,
    setting: Annotated[Columns, typer.Option("--set", metavar="KEY=VALUE", help="A model setting.")] = None,
    recalibration: Annotated[str, typer.Option(metavar="NAME", help="default, thesis or none.")] = "default",
    risk: Annotated[float, typer.Option(help="The share of periods that may be short.")] = 0.01,
    *,
    options: "ReadOptions",
) -> None:
    """Replay day-ahead forecasts on a table, as the daily run would have made them."""
    from forecasting.core.timeline import END_OF_TIME
    from forecasting.pipeline import backtest as replay
    from forecasting.pipeline.engine import Policy
    from forecasting.pipeline.summary import summarise
    from forecasting.pipeline.tables import forecast_table
    from gridmargin.home.tables import check_destination, write_table
    from gridmargin.inputs.backtest_table import read_inputs

    check_destination(out)
    if out.resolve() == file.resolve():
        raise InputError(f"--out would overwrite the input {file}.")
    policy, settings = Policy(risk, recalibration), _settings(setting or [])
    models.create(model, settings)
    first_day, last_day = parse_day(first, "--from"), parse_day(last, "--to") if last else dt.date.max
    if last_day < first_day:
        raise InputError(f"--to {last_day} is before --from {first_day}.")
    inputs, end, notes = read_inputs(
        file, target, weather or [], expert or [], timezone, country, region, options
    )
    if first_day > end + replay.DAY:
        raise InputError(f"{file} has no {target} after {end}, so --from {first_day} is too late.")
    for note in notes:
        print(note, file=sys.stderr)
    last_day = min(last_day, end + replay.DAY) if last else max(end, first_day)
    forecasts = replay.backtest(
        inputs, first_day, last_day, model, settings, policy, lambda days: progress(days, "Replaying")
    )
    table = forecast_table(forecasts, inputs.timeline.outcomes("load", END_OF_TIME))
    write_table(table, out)
    print(f"{model}, delivery days {first_day} to {last_day}, written to {out}\n")
    print(summarise(table, inputs.timeline.clock, risk))
    if weather:
        print(f"\nObserved {', '.join(weather)} stood in for a weather forecast, which flatters the result.")


def _settings(pairs: list[str]) -> dict[str, Any]:
    import tomllib

    settings = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair!r} must be KEY=VALUE.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = text
    return settings
