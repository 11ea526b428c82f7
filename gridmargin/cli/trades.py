"""`gridmargin order` and `gridmargin trades`: what to trade, and what has been traded."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gridmargin
from forecasting.core.errors import InputError
from gridmargin.cli.options import (
    HERE,
    Home,
    Json,
    OneZone,
    Who,
    login,
    option,
    print_notes,
    print_verdict,
    show_table,
)

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(help="Record, list and cancel trades.", no_args_is_help=True, rich_markup_mode=None)


def order(
    home: Home = HERE,
    zone: OneZone = None,
    date: Annotated[str | None, option("DAY", "The issue day; by default the newest.")] = None,
    revision: Annotated[
        int | None, option("N", "The order as it was given; 1 is the morning's first.")
    ] = None,
    history: Annotated[bool, typer.Option("--history", help="Every revision of the day's order.")] = False,
    colder: Annotated[
        float | None, option("DEGREES", "What if it were so much colder? Negative for warmer.")
    ] = None,
    without: Annotated[
        list[str] | None, option("NAME", "What if this unit or contract were lost? Repeatable.")
    ] = None,
    risk: Annotated[float | None, option("SHARE", "What if the zone's risk were this?")] = None,
    as_json: Json = False,
) -> None:
    """Show what is left to trade. Exits 1 if the products and limits cannot meet the risk limit.

    A "what if" shows the newest order under other conditions, and stores nothing.
    """
    if colder is None and not without and risk is None:
        table = gridmargin.Home(home).order(zone, date=date, revision=revision, history=history)
    elif date or revision or history:
        raise InputError("A what-if is about the newest order: leave out --date, --revision and --history.")
    else:
        table = gridmargin.Home(home).what_if(zone, colder=colder or 0, without=without or (), risk=risk)
    print_notes(table.attrs["notes"])
    money = {"price": 2, "cost": 0 if (table["cost"].abs() >= 1000).any() else 2}
    if as_json:
        show_table(table, as_json)
    elif history:
        show_table(table.drop(columns=["start", "end", "change"]).round(money))
        print(*(textwrap.fill(text, 100) for text in table["change"].unique() if text), sep="\n")
    else:
        print(textwrap.fill(table.attrs["summary"], 100))
        show_table(table.drop(columns=["start", "end", "order_id"], errors="ignore").round(money))
        if order_id := table.attrs.get("order_id"):
            print(f"Order id: {order_id}")
    print_verdict(table, sys.stderr if as_json else sys.stdout)
    raise typer.Exit(int(not history and (table["side"] == "missing").any()))


@app.command()
def add(
    file: Annotated[Path | None, typer.Argument(help="A table of trades, such as an edited order.")] = None,
    home: Home = HERE,
    zone: OneZone = None,
    from_order: Annotated[bool, typer.Option("--from-order", help="Every line of the newest order.")] = False,
    order: Annotated[
        str | None, option("ID", "Record that very order, or be refused if it is replaced.")
    ] = None,
    megawatts: Annotated[float | None, option("MW", "The power.", "--mw")] = None,
    side: Annotated[
        str | None, option("buy|sell|reserve", "By default buy, or sell if --mw is negative.")
    ] = None,
    product: Annotated[str | None, option("NAME", "base, peak, off-peak, block or step.")] = None,
    day: Annotated[str | None, option("DAY", "The delivery day of base or peak.")] = None,
    start: Annotated[str | None, option("TIME", "When delivery starts; local without an offset.")] = None,
    end: Annotated[str | None, option("TIME", "When it ends.")] = None,
    price: Annotated[float | None, option("AMOUNT", "Per MWh; of reserve, when it is called.")] = None,
    fee: Annotated[
        float | None, option("AMOUNT", "Of reserve: for a MW and an hour of availability.")
    ] = None,
    id: Annotated[
        str | None, option("TEXT", "Your reference, which tells equal trades apart.", "--id")
    ] = None,
    who: Who = None,
) -> None:
    """Record trades, and renew the order. A repeat does not count twice."""
    given = {name: value for name, value in locals().items() if value is not None}
    given["who"] = who or login()
    _report(gridmargin.Home(given.pop("home")).add_trades(given.pop("file", None), **given))


@app.command("list")
def list_trades(
    home: Home = HERE,
    zone: OneZone = None,
    cancelled: Annotated[bool, typer.Option("--all", help="Also the cancelled ones.")] = False,
    as_json: Json = False,
) -> None:
    """Show the trades, with who recorded them and when."""
    table = gridmargin.Home(home).trades(zone, cancelled=cancelled)
    show_table(table, as_json, "No trades.")


@app.command()
def cancel(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `trades list` shows them.")],
    home: Home = HERE,
    zone: OneZone = None,
    who: Who = None,
) -> None:
    """Cancel trades, and renew the order. They stay in the book."""
    _report(gridmargin.Home(home).cancel_trades(ids, zone=zone, who=who or login()))


def _report(trades: "pd.DataFrame") -> None:
    print_notes(trades.attrs["notes"])
    show_table(trades, False, "There is nothing to record.")
    if summary := trades.attrs["summary"]:
        print(textwrap.fill(f"Still to trade: {summary}", 100))
        print_verdict(trades, sys.stdout)
