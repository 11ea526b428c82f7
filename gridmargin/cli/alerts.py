"""`gridmargin alerts`: see and acknowledge incidents."""

import datetime as dt
import json
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gridmargin
from forecasting.core.errors import InputError
from gridmargin.cli.options import Home, ZoneName, login

if TYPE_CHECKING:
    from monitoring.alerts import Book

app = typer.Typer(help="See and acknowledge alerts.", no_args_is_help=True, rich_markup_mode=None)


@app.command("list")
def list_alerts(
    home: Home = Path(),
    zone: ZoneName = None,
    ended: Annotated[bool, typer.Option("--all", help="Also those that ended in the last month.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the open incidents, the most pressing first."""
    from monitoring.alerts import describe, open_incidents, recent_incidents

    with _book(home) as book:
        incidents = (recent_incidents if ended else open_incidents)(book, zone)
    if as_json:
        print(json.dumps([incident.to_dict() for incident in incidents], indent=2))
        return
    if not incidents:
        print("No open alerts" + (f" for a zone named {zone!r}." if zone else "."))
    for incident in incidents:
        message = describe(incident)
        print(f"{incident.id}  {message.title.removeprefix('[gridmargin] ')}")
        print(textwrap.indent(message.body, "    "), end="\n\n")


@app.command()
def ack(
    incident_id: Annotated[str, typer.Argument(metavar="ID", help="The number in the alert.")],
    home: Home = Path(),
    who: Annotated[str | None, typer.Option(help="Who takes it on. By default, your login name.")] = None,
) -> None:
    """Acknowledge an incident: its reminders stop, and its recovery is still announced."""
    with _book(home):
        incident = gridmargin.Home(home).acknowledge(incident_id, who=who or login())
    if incident.recovered:
        print(f"Incident {incident.id} is already over.")
    else:
        print(
            f"Incident {incident.id} is acknowledged by {incident.acknowledged_by}; no reminder will follow."
        )


@app.command()
def send(home: Home = Path()) -> None:
    """Try again to deliver waiting alerts. Exit status 1 if some still wait."""
    from monitoring.alerts import deliver

    with _book(home) as book:
        outcome = deliver(book, dt.datetime.now(dt.UTC))
    print(f"{outcome.sent} sent, {outcome.waiting} waiting.")
    if outcome.problems:  # `deliver` has logged them
        raise typer.Exit(1)


@contextmanager
def _book(home: Path) -> Iterator["Book"]:
    from gridmargin.home.config import FILE_NAME
    from gridmargin.home.journal.incidents import IncidentBook
    from gridmargin.home.paths import is_home
    from monitoring.alerts import AlertError

    # "No open alerts" about a mistyped folder would be a dangerous answer.
    if not is_home(home):
        raise InputError(f"{home.absolute()} has no {FILE_NAME}: name the home with --home.")
    try:
        yield IncidentBook(home)
    except (AlertError, OSError) as error:
        raise InputError(str(error)) from None
