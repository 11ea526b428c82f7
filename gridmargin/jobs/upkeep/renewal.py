"""Brings a zone's newest day up to its inputs, between the daily runs."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gridmargin.home.config import Zone, sift_zones
from gridmargin.home.health import Health, has_health, read_health
from gridmargin.home.journal.forecasts import newest_publication
from gridmargin.home.store.zone import Store
from gridmargin.jobs.verify.facts import health_changes

if TYPE_CHECKING:
    from gridmargin.jobs.forecast.zone_day import Progress
    from gridmargin.jobs.ingest.intake import Receipt


def renew(home: Path, zone: Zone, now: pd.Timestamp, who: str | None = None) -> Health | None:
    """Revise whatever of the newest forecast and order is out of date, with the health, alerts and page.

    The portfolios that the zone is a part of follow. Returns the zone's health; None if it has no forecast.
    """
    health = _renew_one(Store(home, zone), now, who)
    for portfolio in sift_zones(home)[0].values():
        if zone.name in portfolio.sum_of:
            _renew_one(Store(home, portfolio), now, who)
    return health


def _renew_one(store: Store, now: pd.Timestamp, who: str | None) -> Health | None:
    if (newest := newest_publication(store.journal)) is None:
        return None
    health = read_health(store.home, store.zone, newest.day)
    if health and not health_changes(store, health, now):
        return health
    # These load the models, which takes a second that a zone with nothing to renew need not wait.
    from gridmargin.jobs.day import revise
    from gridmargin.jobs.forecast.zone_day import ZoneDay

    return revise(ZoneDay(store, newest.day, now=now, who=who), now)


def fetch_and_renew(
    home: Path,
    zone: Zone,
    now: pd.Timestamp,
    progress: "Progress | None" = None,
    *,
    backfill_seconds: float = math.inf,
    settlement: bool = True,
) -> "list[Receipt]":
    """Fetch the zone's sources, and renew today's forecast and order if that has put them out of date."""
    from gridmargin.jobs.ingest.fetch import fetch

    started = time.monotonic()
    receipts = fetch(home, zone, now, progress, backfill_seconds=backfill_seconds, settlement=settlement)
    has_supply = any(receipt.subject == "supply" and receipt.new for receipt in receipts)
    # An earlier day's forecast is not revised for new data: the run that is due replaces it.
    if has_supply or has_health(home, zone, zone.clock.issue_day(now)):
        renew(home, zone, now + pd.Timedelta(seconds=time.monotonic() - started))
    return receipts
