"""Answers anew when the supply has changed. The forecast stays as it was published."""

import math
import time
from pathlib import Path

import pandas as pd

from forecasting.core.variables import LOAD
from gridmargin.home.config import Zone, sift_zones
from gridmargin.home.health import Health, read_health
from gridmargin.home.store.events import StoredEvent
from gridmargin.home.store.ledger import published, published_days
from gridmargin.home.store.supply import predates_supply
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import DAY, Progress, ZoneDay
from gridmargin.jobs.ingest.fetch import fetch
from gridmargin.jobs.ingest.intake import Receipt
from gridmargin.jobs.report.report import report
from gridmargin.jobs.verify.health import verify


def renew(home: Path, zone: Zone, now: pd.Timestamp) -> Health | None:
    """Bring the newest day's outlook, order, health, shortfall alert and page up to the supply in hand.

    None if no day has been run. It does nothing if they are up to date.
    """
    store, health = Store(home, zone), read_health(home, zone)
    if health is None or not predates_supply(store, health, now):
        return health
    zone_day = ZoneDay(store, health.day)
    entries = forecast(zone_day)
    health = verify(zone_day, entries, now, renewal=True)
    report(zone_day, health, entries, now)
    return health


def issue_again(store: Store, event: StoredEvent, now: pd.Timestamp) -> None:
    """The newest forecast, order and page of the zone and its portfolios, if the event is in their reach."""
    if (day := max(published_days(store), default=None)) is None:
        return
    zones = sift_zones(store.home)[0].values()
    for each in (store, *(Store(store.home, zone) for zone in zones if store.zone.name in zone.sum_of)):
        reach = each.zone.clock.instant(day + (each.zone.horizon_days + 1) * DAY)
        if event.start < reach and published(each, LOAD, day):
            entries = forecast(zone_day := ZoneDay(each, day), reissue=True)
            report(zone_day, verify(zone_day, entries, now), entries, now)


def fetch_and_renew(
    home: Path,
    zone: Zone,
    now: pd.Timestamp,
    progress: Progress | None = None,
    *,
    backfill_seconds: float = math.inf,
) -> list[Receipt]:
    """Fetch the zone's sources, and renew the order if a supply schedule came with them."""
    started = time.monotonic()
    receipts = fetch(home, zone, now, progress, backfill_seconds=backfill_seconds)
    if any(receipt.subject == "supply" and receipt.new for receipt in receipts):
        renew(home, zone, now + pd.Timedelta(seconds=time.monotonic() - started))
    return receipts
