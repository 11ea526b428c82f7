"""`gridmargin events`: what the operator knows and the data does not show."""

from typing import Annotated, Any

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, Json, OneZone, Who, login, option, show_table

app = typer.Typer(help="Tell the forecast what you know.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def add(
    kind: Annotated[str, typer.Argument(help="shutdown, holiday, change or exclude.")],
    start: Annotated[str, option("DAY|TIME", "When it starts; local without an offset.", "--from")],
    end: Annotated[str | None, option("DAY|TIME", "Its last day, or when it ends.", "--to")] = None,
    megawatts: Annotated[
        float | None, option("MW", "What a change adds, or a shutdown leaves.", "--mw")
    ] = None,
    note: Annotated[str, option("TEXT", "What it is, for your colleagues.")] = "",
    home: Home = HERE,
    zone: OneZone = None,
    who: Who = None,
) -> None:
    """Enter a shutdown, a local holiday, a change of load, or history to exclude, and forecast again."""
    terms: dict[str, Any] = {"end": end, "megawatts": megawatts, "note": note}
    show_table(gridmargin.Home(home).add_event(kind, start, **terms, zone=zone, who=who or login()))


@app.command("list")
def list_events(
    home: Home = HERE,
    zone: OneZone = None,
    removed: Annotated[bool, typer.Option("--all", help="Also the removed ones.")] = False,
    as_json: Json = False,
) -> None:
    """Show the events, with the day-ahead loss in MW with and without them."""
    show_table(gridmargin.Home(home).events(zone, removed=removed), as_json, "No events.")


@app.command()
def remove(
    number: Annotated[int, typer.Argument(metavar="ID", help="As `events list` shows it.")],
    home: Home = HERE,
    zone: OneZone = None,
    who: Who = None,
) -> None:
    """End an event's effect, and forecast again. Past forecasts stay as they were."""
    show_table(gridmargin.Home(home).remove_event(number, zone=zone, who=who or login()))
