"""`gridmargin.Home`. Each method imports its job, so that asking for a status does not load the models."""

import datetime as dt
import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from forecasting.core.errors import InputError, NotFound
from forecasting.core.variables import LOAD, VARIABLES, with_ensembles
from gridmargin.api.arguments import (
    Data,
    Day,
    Names,
    Times,
    as_day,
    as_instant,
    as_names,
    as_person,
    as_sources,
    as_span,
    as_time,
    read_options,
)
from gridmargin.home.config import Zone, chosen_zones, load_zone
from gridmargin.home.store.zone import Store, is_replaying
from monitoring.activity import activity

if TYPE_CHECKING:
    from gridmargin.home.health import Health
    from gridmargin.jobs.forecast.zone_day import Progress
    from gridmargin.jobs.ingest.intake import Receipt
    from gridmargin.jobs.report.statement import Statement
    from gridmargin.jobs.report.status import Standing
    from gridmargin.jobs.upkeep.prune import Pruned
    from monitoring.alerts import Incident

log = logging.getLogger(__name__)

REPLAY_SECONDS = 20  # a judgement: what a run may add, once its forecasts are out


class Home:
    """A folder with `gridmargin.toml`, and all that its zones have stored.

    The methods do what the commands of the same names do. Where `zone` is left out, `ingest` and `forecast`
    take the only zone, and the others take all.
    """

    def __init__(self, path: str | os.PathLike[str] = ".", *, progress: "Progress | None" = None) -> None:
        self.path = Path(path)
        self._progress = progress

    def _store(self, zone: str | None) -> Store:
        return Store(self.path, load_zone(self.path, zone))

    def __repr__(self) -> str:
        return f"Home({str(self.path)!r})"

    def ingest(
        self,
        data: Data | Sequence[Data] | None = None,
        series: Names = (),
        *,
        zone: str | None = None,
        location: str | None = None,
        known_at: dt.datetime | str | None = None,
        add: bool = False,
        **reading: Any,
    ) -> "list[Receipt]":
        """Check and store tables or files; without any, fetch the zone's sources.

        Returns a receipt for each series, with `new`, `revised` and `quarantined` counts and its `faults`.
        A supply schedule replaces the one in force, or with `add` is merged into it, and renews the order.
        """
        from gridmargin.inputs.batches import read_files
        from gridmargin.jobs.ingest.batches import ingest
        from gridmargin.jobs.ingest.supply import as_one_schedule

        chosen = load_zone(self.path, zone)
        if data is None:
            from gridmargin.jobs.upkeep.renewal import fetch_and_renew

            return fetch_and_renew(self.path, chosen, _now(), self._progress)
        stated = None if known_at is None else as_instant(known_at, "--known-at")
        # Every file is read before any is stored, so that an unusable one leaves the store as it was.
        with activity("Reading"):
            batches = read_files(as_sources(data), as_names(series), read_options(reading), chosen, location)
        has_supply = any(batch.kind == "supply" for batch in batches)
        if add and not has_supply:
            raise InputError("--add is for a supply schedule: series are always added to.")
        batches = as_one_schedule([replace(batch, known_at=stated) for batch in batches], adds=add)
        receipts = ingest(self.path, chosen, batches, _now())
        if has_supply:
            from gridmargin.jobs.upkeep.renewal import renew

            renew(self.path, chosen, _now())
        return receipts

    def run(
        self,
        *,
        zone: str | None = None,
        date: Day | None = None,
        reissue: bool = False,
        update: bool = False,
        update_at: dt.time | str | None = None,
        replay_seconds: float = REPLAY_SECONDS,
        on_done: "Callable[[Health], None] | None" = None,
    ) -> "list[Health]":
        """Do the day's work, and return each zone's health. Safe to repeat.

        A zone that fails holds up no other: its error is raised once all have had their turn.
        `on_done` gets each health as soon as it is made. Afterwards, `replay_seconds` go to any new record.
        """
        from gridmargin.jobs.day import alerted, revise, run
        from gridmargin.jobs.forecast.updates import freshest_hour
        from gridmargin.jobs.forecast.updates import update_at as issue_update
        from gridmargin.jobs.forecast.zone_day import open_day

        day = None if date is None else as_day(date, "--date")
        at = None if update_at is None else as_time(update_at, "--update-at")
        zones, faults = chosen_zones(self.path, zone)
        done = []

        def work(chosen: Zone) -> None:
            with alerted(self.path, chosen, "forecast", now := _now()):
                zone_day = open_day(self.path, chosen, day, now, self._progress)
            with activity(f"Running {chosen.name}"):
                done.append(run(zone_day, now, reissue=reissue))
            if update or at is not None:
                with alerted(self.path, chosen, "update", now):
                    issue_update(zone_day, freshest_hour(zone_day, now) if at is None else at, now)
                    done[-1] = revise(
                        zone_day, now
                    )  # the update may put the rest of the day beyond the limit
            if on_done:
                on_done(done[-1])

        failure = _in_turn(zones, work, list(faults.values()))
        if replay_seconds and (left := self.replay(zone, seconds=replay_seconds)):
            log.warning("Still replaying %s: `gridmargin replay` finishes it.", ", ".join(left))
        if failure:
            raise failure
        return done

    def replay(self, zone: str | None = None, *, seconds: float | None = None) -> list[str]:
        """Build the new records that changed settings need. Returns the zones that are not finished.

        With `seconds` it only continues, for so long in all, those that a run has begun, and logs any error.
        """
        from gridmargin.jobs.forecast.hindcasts import replay

        end = math.inf if seconds is None else time.monotonic() + seconds
        zones = chosen_zones(self.path, zone)[0]
        left = {one.name: one for one in zones if seconds is None or is_replaying(self.path, one)}

        def work(chosen: Zone) -> None:
            if replay(Store(self.path, chosen), end - time.monotonic(), self._progress):
                del left[chosen.name]

        if failure := _in_turn(list(left.values()), work, []):
            if seconds is None:
                raise failure
            log.warning("The replay of a new record failed: %s", failure)
        return list(left)

    def prune(
        self, zone: str | None = None, *, older_than: int | None = None, dry_run: bool = False
    ) -> "list[Pruned]":
        """Remove the replies, pages, MLflow artifacts and Airflow history that `retention` lets go.

        `older_than` is a number of days for all four. Returns the `zone`, `what`, `count`, bytes `freed` and
        any `problem` of each kind.
        """
        from gridmargin.jobs.upkeep.prune import prune

        if older_than is not None and not 1 <= older_than <= 36_500:
            raise InputError(f"--older-than must be from 1 to 36,500 days, not {older_than}.")
        return prune(self.path, zone, _now(), older_than, dry_run=dry_run)

    def backup(self, folder: str | os.PathLike[str]) -> None:
        """Copy the home with its journal into a new folder. The service may go on running."""
        from gridmargin.home.backup import back_up

        back_up(self.path, Path(folder))

    def restore(self, backup: str | os.PathLike[str]) -> bool:
        """Make this home, which must not exist yet, from a backup.

        Returns False if `GRIDMARGIN_DATABASE_URL` names a database with a journal, which is then kept.
        """
        from gridmargin.home.backup import restore

        return restore(Path(backup), self.path)

    def forecast(
        self, zone: str | None = None, *, date: Day | None = None, variable: str = LOAD
    ) -> pd.DataFrame:
        """The forecast table as it was last published for an issue day, by default the latest."""
        from forecasting.pipeline.tables import forecast_table
        from gridmargin.api.verdict import with_verdict
        from gridmargin.home.journal.forecasts import published_days
        from gridmargin.home.store.ledger import published

        store = self._store(zone)
        if variable not in VARIABLES:
            raise InputError(f"Unknown variable {variable!r}: choose from {', '.join(with_ensembles())}.")
        day = (
            max(published_days(store.journal, variable), default=None)
            if date is None
            else as_day(date, "--date")
        )
        if day is None or (entry := published(store, variable, day)) is None:
            when = f" of {day}" if day else ""
            raise NotFound(f"The zone {store.zone.name!r} has no {variable} forecast{when}: run it first.")
        return with_verdict(forecast_table([entry.forecast]), store, day, _now())

    def order(
        self,
        zone: str | None = None,
        *,
        date: Day | None = None,
        revision: int | None = None,
        history: bool = False,
    ) -> pd.DataFrame:
        """What is left to trade of an issue day's order, by default the latest's.

        With `revision`, that order as it was given, counted from 1; with `history`, all of the day's.
        `attrs` hold its `summary` in words, its `order_id`, and the zone's `light` and `problems`.
        """
        from gridmargin.api.verdict import with_verdict
        from gridmargin.jobs.desk.given_orders import order_history, order_table

        if history and revision is not None:
            raise InputError("Give --revision or --history, not both.")
        store, now = self._store(zone), _now()
        day = None if date is None else as_day(date, "--date")
        table = order_history(store, day, now) if history else order_table(store, day, revision, now)
        return with_verdict(table, store, table.attrs.pop("day"), now)

    def history(self, start: Day, end: Day, *, zone: str | None = None) -> pd.DataFrame:
        """Each step of these local days with its load, the forecast that stood for it, and the MW held."""
        from gridmargin.jobs.verify.history import history

        return history(self._store(zone), *as_span(start, end), _now())

    def what_if(
        self, zone: str | None = None, *, colder: float = 0, without: Names = (), risk: float | None = None
    ) -> pd.DataFrame:
        """The newest order if it were degrees `colder`, `without` some supply, or at another `risk`."""
        from gridmargin.api.verdict import with_verdict
        from gridmargin.jobs.desk.what_if import what_if

        store, now = self._store(zone), _now()
        return with_verdict(what_if(store, colder, as_names(without), risk, now), store, None, now)

    def position(
        self, start: Day | None = None, end: Day | None = None, *, zone: str | None = None
    ) -> pd.DataFrame:
        """The net position of each step in local time, for nomination. By default, that of tomorrow."""
        from gridmargin.jobs.desk.nomination import nomination

        store, now = self._store(zone), _now()
        start = start or end or store.zone.clock.local_day(now) + dt.timedelta(days=1)
        first, last = as_span(start, end or start)
        if (last - first).days > 366:
            raise InputError("A position is given for at most a year at a time.")
        return nomination(store, first, last, now)

    def statement(
        self, start: Day, end: Day, *, zone: str | None = None, out: str | os.PathLike[str] | None = None
    ) -> "Statement":
        """What these local days came to.

        The statement has `totals`, `compared`, `worst_days`, `notes`, and tables of `days` and `steps`.
        `out` is a file for the steps, .csv or .parquet, or for all of it as a workbook, .xlsx.
        """
        from gridmargin.home.tables import check_destination, write_table, write_workbook
        from gridmargin.jobs.report.statement import statement
        from gridmargin.jobs.report.statement_words import as_sheets

        if path := None if out is None else Path(out):
            check_destination(path, (".csv", ".xlsx", ".parquet"))
        found = statement(self._store(zone), *as_span(start, end), _now())
        if path and path.suffix.lower() == ".xlsx":
            write_workbook(as_sheets(found), path)
        elif path:
            write_table(found.steps, path)
        return found

    def add_trades(
        self,
        data: Data | None = None,
        *,
        who: str,
        zone: str | None = None,
        from_order: bool = False,
        order: str | None = None,
        **terms: Any,
    ) -> pd.DataFrame:
        """Record the trades of a table, or of the newest order, or one trade; then renew the order.

        With an `order`'s id, that very order is recorded, or refused if it has been replaced.
        One trade's `terms` are `megawatts`, either `start` and `end` or `day`, and optionally `side`,
        `product`, `price`, `fee` and `id`. Returns the trades, each with its `id` and `outcome`.
        """
        from gridmargin.api import trading

        return trading.add(self._store(zone), data, from_order, order, terms, who, _now())

    def cancel_trades(self, ids: Names, *, who: str, zone: str | None = None) -> pd.DataFrame:
        """Cancel trades, which stay in the book, and renew the order."""
        from gridmargin.api import trading

        return trading.cancel(self._store(zone), as_names(ids), who, _now())

    def trades(self, zone: str | None = None, *, cancelled: bool = False) -> pd.DataFrame:
        """The trades that stand, with who recorded them and when; with `cancelled`, the others too."""
        from gridmargin.home.journal.trades import read_trades

        book = read_trades(self._store(zone).journal).drop(columns="order_day")
        return book if cancelled else book[book["cancelled_at"].isna()].reset_index(drop=True)

    def experts(self, zone: str | None = None) -> pd.DataFrame:
        """Each outside forecast's day-ahead error, weight and cost beside ours, over the record's last year.

        `attrs` hold the `summary` in words, and `notes`. A zone without experts has no rows. Changes nothing.
        """
        from gridmargin.jobs.review.experts import zone_experts

        return zone_experts(self._store(zone))

    def quarantine(
        self, zone: str | None = None, *, series: Names = (), everything: bool = False
    ) -> pd.DataFrame:
        """The doubtful values with their reasons; with `everything`, also decided ones and refused rows."""
        from gridmargin.jobs.ingest.quarantine import listing

        return listing(self._store(zone), as_names(series), everything=everything)

    def release(self, times: Times = (), *, who: str, zone: str | None = None, **which: Any) -> pd.DataFrame:
        """Say that doubtful values are real, so that they train and count. Returns them.

        Name them by `times`, by the local days `start` and `end`, or with `everything=True`. They are the
        load's, unless a `series` is given.
        """
        return self._decide("released", times, who, zone, which)

    def confirm(self, times: Times = (), *, who: str, zone: str | None = None, **which: Any) -> pd.DataFrame:
        """Say that doubtful values are faults, so that they stop counting. Name them as for `release`."""
        return self._decide("confirmed", times, who, zone, which)

    def _decide(
        self, decision: str, times: Times, who: str, zone: str | None, which: dict[str, Any]
    ) -> pd.DataFrame:
        from gridmargin.api.quarantine import decide

        return decide(self._store(zone), decision, times, who, _now(), **which)

    def status(self, zone: str | None = None) -> "list[Standing]":
        """How each zone stands: its `light`, `problems`, `health` and open `incidents`. Changes nothing."""
        from gridmargin.jobs.report.status import standings

        return standings(self.path, zone, _now())

    def acknowledge(self, alert: str | int, *, who: str) -> "Incident":
        """Stop an alert's reminders. Its recovery is still announced."""
        from gridmargin.jobs.alerts.announce import acknowledge

        return acknowledge(self.path, str(alert), who, _now())

    def add_event(
        self,
        kind: str,
        start: dt.date | str,
        *,
        who: str,
        end: dt.date | str | None = None,
        megawatts: float | None = None,
        note: str = "",
        zone: str | None = None,
    ) -> pd.DataFrame:
        """Enter a shutdown, holiday, change or exclude, and issue the newest forecast again with it."""
        from gridmargin.api.events import event_terms
        from gridmargin.jobs.desk.events import add_event, event_table
        from gridmargin.jobs.upkeep.renewal import renew

        store = self._store(zone)
        terms = event_terms(store.zone, kind, start, end, megawatts, note)
        event = add_event(store, terms, as_person(who), _now())
        renew(self.path, store.zone, _now(), as_person(who))
        return event_table(store, [event])

    def remove_event(self, id: int, *, who: str, zone: str | None = None) -> pd.DataFrame:
        """End an event's effect, and issue the newest forecast again without it."""
        from gridmargin.jobs.desk.events import event_table, remove_event
        from gridmargin.jobs.upkeep.renewal import renew

        store = self._store(zone)
        event = remove_event(store, id, as_person(who), _now())
        renew(self.path, store.zone, _now(), as_person(who))
        return event_table(store, [event])

    def events(self, zone: str | None = None, *, removed: bool = False) -> pd.DataFrame:
        """The events, with the day-ahead pinball loss as published and as it was without events."""
        from gridmargin.home.journal.events import read_events
        from gridmargin.jobs.desk.events import event_table

        store = self._store(zone)
        return event_table(
            store, [event for event in read_events(store.journal) if removed or not event.removed]
        )


def _in_turn(zones: Sequence[Zone], work: Callable[[Zone], None], faults: list[str]) -> Exception | None:
    """Work on every zone. Returns the first unexpected error, or else all faults as one; logs the rest."""
    crash = None
    for zone in zones:
        try:
            work(zone)
        except InputError as error:
            faults.append(f"{zone.name}: {error}")
        except Exception as error:
            log.error(
                "%s failed: %s", zone.name, error, exc_info=bool(crash) and not isinstance(error, OSError)
            )
            crash = crash or error
    if crash and faults:
        log.error("%s", "\n".join(faults))
    return crash or (InputError("\n".join(faults)) if faults else None)


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
