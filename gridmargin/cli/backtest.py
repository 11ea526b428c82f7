"""`gridmargin backtest`: replay a zone's forecasts on a table."""

from pathlib import Path
from typing import Annotated, Any

import typer

import gridmargin
from forecasting import models
from forecasting.core.errors import InputError
from gridmargin.cli.options import Out, option, print_notes, progress
from gridmargin.cli.reading_options import with_read_options

Columns = list[str] | None


@with_read_options(without=("column", "latitude", "longitude", "issue_time"))
def backtest(
    file: Annotated[Path, typer.Argument(help="A table of times, the target and its drivers.")],
    timezone: Annotated[str, option("ZONE", "The zone's local time: Europe/Paris.")],
    start: Annotated[str, option("DAY", "The first day that is forecast a day ahead.", "--from")],
    out: Out,
    target: Annotated[
        str | None, option("COLUMN", "What to forecast; by default named as --variable.")
    ] = None,
    variable: Annotated[str, option("NAME", "What the target is: load or price.")] = "load",
    end: Annotated[str | None, option("DAY", "The last one.", "--to")] = None,
    country: Annotated[str | None, option("CC", "Whose public holidays apply.")] = None,
    region: Annotated[str | None, option("CODE", "The state or province.")] = None,
    driver: Annotated[
        Columns, option("COLUMN", "An input observed up to the issue time; repeatable.")
    ] = None,
    forecasts: Annotated[Path | None, option("FILE", "Archived forecasts of the drivers.")] = None,
    known: Annotated[Columns, option("COLUMN", "Truly known a day ahead, as a plan is; repeatable.")] = None,
    weather: Annotated[
        Columns, option("COLUMN", "Observations passed off as a forecast; repeatable.")
    ] = None,
    expert: Annotated[Columns, option("COLUMN", "Another party's load forecast; repeatable.")] = None,
    horizon_days: Annotated[int, option("N", "How many days each forecast covers.")] = 1,
    issue_at: Annotated[str, option("HH:MM", "The local time of issue.")] = "09:00",
    load_delay_hours: Annotated[float, option("H", "How late the load is known, without `known_at`.")] = 0,
    spot_prices: Annotated[
        bool, option("", "Prices are known only afterwards, not at an auction.", "--spot-prices")
    ] = False,
    model: Annotated[str, option("NAME", "See `gridmargin models kinds`.")] = models.DEFAULT,
    settings: Annotated[Columns, option("KEY=VALUE", "A model setting; repeatable.", "--set")] = None,
    recalibration: Annotated[str, option("NAME", "default, thesis or none.")] = "default",
    risk: Annotated[float, option("SHARE", "The share of periods that may be short.")] = 0.01,
    firm_mw: Annotated[
        float | None, option("MW", "Firm supply: follow each morning's order beyond it.")
    ] = None,
    supply: Annotated[Path | None, option("FILE", "A supply schedule, alone or beside --firm-mw.")] = None,
    price_column: Annotated[
        str | None, option("COLUMN", "What orders pay; by default found by name.")
    ] = None,
    currency: Annotated[str | None, option("CODE", "That of the prices; by default the market's.")] = None,
    order: Annotated[Columns, option("KEY=VALUE", "A setting of a zone's order table; repeatable.")] = None,
    strategy: Annotated[
        str | None, option("NAME", "The orders' strategy: secure, the default, or balance.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Replay forecasts on a table, as the daily run would have made them."""
    given = dict(locals())  # the options are the API's keywords
    given |= given.pop("reading") | {
        "settings": _settings(settings, "--set"),
        "order": _settings(order, "--order"),
    }
    table = gridmargin.backtest(given.pop("file"), progress=progress, **given)
    print_notes(table.attrs["notes"])
    print(table.attrs["summary"])


def _settings(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    import tomllib

    settings = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} {pair!r} must be KEY=VALUE.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = text
    return settings
