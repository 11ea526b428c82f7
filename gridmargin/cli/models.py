"""`gridmargin models`: review challengers, and choose the champion."""

import datetime as dt
import json
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecasting.core.errors import InputError
from gridmargin.cli.options import HERE, Home, OneZone, Who, ZoneName, login, progress

if TYPE_CHECKING:
    from gridmargin.home.store.zone import Store

app = typer.Typer(help="Review models, and choose the live one.", no_args_is_help=True, rich_markup_mode=None)

Reason = Annotated[str, typer.Option("--reason", "--why", help="Why, for the record.")]
NO_REASON = "No reason was given."
LONGEST_TEXT = 1000


@app.command("list")
def list_models(
    home: Home = HERE,
    zone: ZoneName = None,
    every: Annotated[
        bool, typer.Option("--all", help="Every version and change, not only the latest.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with everything.")] = False,
) -> None:
    """Show the champion, the registered versions, and who changed the champion when and why."""
    from gridmargin.cli.model_listing import describe
    from gridmargin.home.config import load_zones
    from gridmargin.home.store.zone import Store
    from gridmargin.jobs.review.approval import standing

    zones = [standing(Store(home, chosen), dt.datetime.now(dt.UTC)) for chosen in load_zones(home, zone)]
    print(json.dumps(zones, indent=2) if as_json else "\n\n".join(describe(one, every) for one in zones))


@app.command()
def kinds() -> None:
    """List the kinds of model."""
    from forecasting import market, models

    print("Load, for `model`, `challengers` and `backtest --model`:")
    for name, kind in models.KINDS.items():
        print(f"  {name:<18}{kind.summary}{' (default)' * (name == models.DEFAULT)}")
    print("\nPrice, wind and solar, for a zone's `market` table:")
    for name, other in market.KINDS.items():
        print(f"  {name:<18}{other.summary}")


@app.command()
def review(
    home: Home = HERE,
    zone: ZoneName = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="A challenger instead of those configured.")
    ] = None,
    tune: Annotated[bool, typer.Option("--tune", help="Tune each --model first.")] = False,
    date: Annotated[str | None, typer.Option(metavar="DAY", help="As of this issue day.")] = None,
) -> None:
    """Replay challengers beside the champion, and register each with its verdict. Safe to repeat."""
    import pandas as pd

    from forecasting import models
    from forecasting.review.settings import Challenger
    from gridmargin.api.arguments import as_day
    from gridmargin.home.config import load_zones
    from gridmargin.home.paths import review_path
    from gridmargin.jobs.forecast.zone_day import open_day
    from gridmargin.jobs.review import review as job

    if tune and not model:
        raise InputError("--tune needs a --model to tune.")
    for kind in model or []:
        models.kind(kind)
    challengers = [Challenger(model=kind, tune=tune) for kind in dict.fromkeys(model)] if model else None
    day, failed = as_day(date, "--date") if date else None, False
    for chosen in load_zones(home, zone):
        now = pd.Timestamp.now("UTC")
        zone_day = open_day(home, chosen, day, now, progress)
        with _needing_mlflow():
            outcomes = job.review(zone_day, now, challengers)
        if not outcomes:
            print(f"{chosen.name}: nothing to review. It takes a published forecast and a challenger.")
        for outcome in outcomes:
            version = f", version {outcome.version.number}" if outcome.version else ""
            print(f"{chosen.name}: {outcome.model}{version}: {outcome.status}")
            print(textwrap.indent(textwrap.fill(outcome.reason, 100), "  "))
            if outcome.version:
                print(f"  {review_path(zone_day.store.home, zone_day.zone, outcome.version.tags['trial'])}")
                if outcome.status == "passed" and all(other.status != "promoted" for other in outcomes):
                    print(f"  It awaits approval: `gridmargin models promote {outcome.version.number}`.")
            failed |= outcome.status == "failed"
    if failed:
        raise typer.Exit(1)


@app.command()
def promote(
    version: Annotated[str, typer.Argument(help="A version's number, or a kind for its newest version.")],
    home: Home = HERE,
    zone: OneZone = None,
    reason: Reason = NO_REASON,
    who: Who = None,
    force: Annotated[bool, typer.Option("--force", help="Even if it has not passed its review.")] = False,
) -> None:
    """Make a version the champion from the next forecast on. Exit status 1 if it has not earned that."""
    from gridmargin.jobs.review import approval

    store, now = _store(home, zone), dt.datetime.now(dt.UTC)
    try:
        with _needing_mlflow():
            changed = approval.promote(store, version, _line(who or login()), _line(reason), now, force=force)
    except approval.Refused as refusal:
        print(f"{refusal} To promote it all the same, add --force.", file=sys.stderr)
        raise typer.Exit(1) from None
    _say_champion(store, changed)


@app.command()
def rollback(home: Home = HERE, zone: OneZone = None, reason: Reason = NO_REASON, who: Who = None) -> None:
    """Go back to the champion before this one, from the next forecast on. Works while MLflow is down."""
    from gridmargin.jobs.review.approval import roll_back

    store = _store(home, zone)
    roll_back(store, _line(who or login()), _line(reason), dt.datetime.now(dt.UTC))
    _say_champion(store, True)


def _store(home: Path, zone: str | None) -> "Store":
    from gridmargin.home.config import load_zone
    from gridmargin.home.store.zone import Store

    return Store(home, load_zone(home, zone))


def _say_champion(store: "Store", changed: bool) -> None:
    from gridmargin.jobs.forecast.champion import remembered
    from gridmargin.jobs.forecast.versions import label

    model = remembered(store)
    name = label(model) + (f", version {model.version}," if model.version else "")
    print(
        f"{store.zone.name}: {name} is the champion {'from the next forecast on' if changed else 'already'}."
    )


def _line(text: str) -> str:
    from monitoring.alerts.conditions import one_line

    return one_line(text, LONGEST_TEXT)


@contextmanager
def _needing_mlflow() -> Iterator[None]:
    from monitoring.tracking import Unreachable

    try:
        yield
    except Unreachable as error:
        raise InputError(str(error)) from None
