"""`gridmargin order` and `gridmargin trades`: what to trade, and what has been traded."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, login, print_notes

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(help="Record, list and cancel trades.", no_args_is_help=True, rich_markup_mode=None)

ZoneName = Annotated[str | None, typer.Option("--zone", help="The zone, if there are several.")]
Who = Annotated[str | None, typer.Option("--who", help="Who does it. By default, your login name.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def order(
    home: Home = HERE,
    zone: ZoneName = None,
    date: Annotated[str | None, _option("DAY", "The issue day; by default the newest.")] = None,
    as_json: Json = False,
) -> None:
    """Show what to trade this morning. Exits 1 if the products and limits cannot meet the risk limit."""
    table = gridmargin.Home(home).order(zone, date=date)
    print_notes(table.attrs["notes"])
    if not as_json:
        print(textwrap.fill(table.attrs["summary"], 100))
    _show(table if as_json else table.drop(columns=["start", "end"]), as_json)
    raise typer.Exit(int((table["side"] == "missing").any()))


@app.command()
def add(
    file: Annotated[Path | None, typer.Argument(help="A table of trades, such as an edited order.")] = None,
    home: Home = HERE,
    zone: ZoneName = None,
    from_order: Annotated[bool, typer.Option("--from-order", help="Every line of the newest order.")] = False,
    megawatts: Annotated[float | None, _option("MW", "The power.", "--mw")] = None,
    side: Annotated[str | None, _option("buy|sell", "By default buy, or sell if --mw is negative.")] = None,
    product: Annotated[str | None, _option("NAME", "base, peak, block or step.")] = None,
    day: Annotated[str | None, _option("DAY", "The delivery day of base or peak.")] = None,
    start: Annotated[str | None, _option("TIME", "When delivery starts; local without an offset.")] = None,
    end: Annotated[str | None, _option("TIME", "When it ends.")] = None,
    price: Annotated[float | None, _option("AMOUNT", "Per MWh.")] = None,
    id: Annotated[
        str | None, _option("TEXT", "Your reference, which tells equal trades apart.", "--id")
    ] = None,
    who: Who = None,
) -> None:
    """Record trades, and renew the order. A repeat does not count twice."""
    given = {name: value for name, value in locals().items() if value is not None} | {"who": who or login()}
    _report(gridmargin.Home(given.pop("home")).add_trades(given.pop("file", None), **given))


@app.command("list")
def list_trades(
    home: Home = HERE,
    zone: ZoneName = None,
    cancelled: Annotated[bool, typer.Option("--all", help="Also the cancelled ones.")] = False,
    as_json: Json = False,
) -> None:
    """Show the trades, with who recorded them and when."""
    table = gridmargin.Home(home).trades(zone, cancelled=cancelled)
    _show(table, as_json, "No trades.")


@app.command()
def cancel(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `trades list` shows them.")],
    home: Home = HERE,
    zone: ZoneName = None,
    who: Who = None,
) -> None:
    """Cancel trades, and renew the order. They stay in the book."""
    _report(gridmargin.Home(home).cancel_trades(ids, zone=zone, who=who or login()))


def _report(trades: "pd.DataFrame") -> None:
    print_notes(trades.attrs["notes"])
    _show(trades, False, "There is nothing to record.")
    if summary := trades.attrs["summary"]:
        print(textwrap.fill(f"Still to trade: {summary}", 100))


def _show(table: "pd.DataFrame", as_json: bool, if_empty: str = "") -> None:
    if as_json:
        print(table.to_json(orient="records", date_format="iso", double_precision=12, indent=2))
    elif len(table):
        times = {
            name: table[name].dt.strftime("%Y-%m-%dT%H:%MZ") for name in table.select_dtypes("datetimetz")
        }
        filled = table.assign(**times).dropna(axis=1, how="all")
        print(filled.to_string(index=False, na_rep="", float_format=_number))
    elif if_empty:
        print(if_empty)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
