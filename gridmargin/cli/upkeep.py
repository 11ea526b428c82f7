"""`gridmargin prune`, `replay`, `backup` and `restore`: the upkeep of a home."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, ZoneName, progress


def prune(
    home: Home = HERE,
    zone: ZoneName = None,
    older_than: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Keep so many days, whatever `retention` says.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Remove old replies, pages, MLflow artifacts and Airflow history, as far as `retention` asks.

    Forecasts, trades, events, observations and models always stay. Exits 1 if a part could not be pruned.
    """
    done = gridmargin.Home(home).prune(zone, older_than=older_than, dry_run=dry_run)
    for each in done:
        print(f"{each.zone or 'The home'}, {each.what}: {each.count:,} ({each.freed / 1e6:,.1f} MB)")
        if each.problem:
            print(each.problem, file=sys.stderr)
    if not done:
        print("Nothing was removed: set `retention` in gridmargin.toml, or give --older-than.")
    elif dry_run:
        print("This was a dry run: nothing has changed.")
    raise typer.Exit(any(each.problem for each in done))


def replay(home: Home = HERE, zone: ZoneName = None) -> None:
    """Finish the new record that a changed setting or model needs. Forecasts go on meanwhile.

    It can be stopped, and resumes where it was. Exits 1 if a record could not be finished.
    """
    left = gridmargin.Home(home, progress=progress).replay(zone)
    print(f"The model made no recent forecast for {', '.join(left)}." if left else "Every record is whole.")
    raise typer.Exit(bool(left))


def backup(
    folder: Annotated[Path, typer.Argument(help="A new folder, outside the home.")], home: Home = HERE
) -> None:
    """Copy the home, with its journal from whichever database. The service may go on running."""
    gridmargin.Home(home).backup(folder)
    print(f"{folder} holds the backup.")


def restore(backup: Annotated[Path, typer.Argument(help="What `backup` made.")], home: Home = HERE) -> None:
    """Make a new home from a backup. An empty database at GRIDMARGIN_DATABASE_URL gets its journal."""
    if not gridmargin.Home(home).restore(backup):
        print("The database has a journal already, so that is kept in place of the backup's.")
    print(f"{home} is restored: `gridmargin run` brings it up to date.")
