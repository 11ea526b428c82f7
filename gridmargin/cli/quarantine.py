"""`gridmargin quarantine`: see the values that the data checks keep out, and decide on them."""

from collections.abc import Callable
from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, Json, OneZone, Who, login, option

app = typer.Typer(help="See and decide on doubtful values.", no_args_is_help=True, rich_markup_mode=None)


@app.command("list")
def list_values(
    home: Home = HERE,
    zone: OneZone = None,
    series: Annotated[list[str] | None, option("NAME", "Only this series.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also decided values and refused rows.")] = False,
    as_json: Json = False,
) -> None:
    """Show the values that are kept out of training, and why."""
    table = gridmargin.Home(home).quarantine(zone, series=series or (), everything=everything)
    if as_json:
        print(
            table.to_json(orient="records", date_format="iso", date_unit="s", double_precision=15, indent=2)
        )
        return
    if table.empty:
        print("No value is doubtful.")
    for row in table.itertuples():
        status = row.status
        if isinstance(row.decided_by, str):
            status += f" by {row.decided_by}, {row.decided_at:%Y-%m-%dT%H:%MZ}"
        print(f"{row.series}  {row.time:%Y-%m-%dT%H:%MZ}  {row.value:>10.6g}  {status}  {row.reason}")


def _decision(method: str, outcome: str) -> Callable[..., None]:
    def command(
        times: Annotated[
            list[str] | None,
            typer.Argument(metavar="[TIME]...", help="As `list` shows them.", show_default=False),
        ] = None,
        home: Home = HERE,
        zone: OneZone = None,
        series: Annotated[str, option("NAME", "The series.")] = "load",
        start: Annotated[str | None, option("DAY", "From this local day.", "--from")] = None,
        end: Annotated[str | None, option("DAY", "Up to and including this day.", "--to")] = None,
        everything: Annotated[
            bool, typer.Option("--all", help="Every doubtful value of the series.")
        ] = False,
        who: Who = None,
    ) -> None:
        decide = getattr(gridmargin.Home(home), method)
        which = {"series": series, "start": start, "end": end, "everything": everything}
        decided = decide(times or (), who=who or login(), zone=zone, **which)
        print(f"{len(decided):,} {series} value{'s' * (len(decided) != 1)} {outcome}")

    return command


app.command("release", help="Say that values are real: they train, and count against the covers.")(
    _decision("release", "released: in training and in the record from the next issue time.")
)
app.command("confirm", help="Say that values are faults: they stay out, and stop counting as doubtful.")(
    _decision("confirm", "confirmed as faulty. `gridmargin run` brings the status up to date.")
)
