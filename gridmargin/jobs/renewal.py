"""Answers anew when the supply has changed. The forecast stays as it was published."""

from pathlib import Path

import pandas as pd

from gridmargin.home.config import Zone
from gridmargin.home.health import Health, read_health
from gridmargin.home.store.supply import predates_supply
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast import forecast
from gridmargin.jobs.reporting.report import report
from gridmargin.jobs.verify import verify
from gridmargin.jobs.zone_day import ZoneDay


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
