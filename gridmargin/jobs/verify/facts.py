"""Gathers what the verdict on a zone rests on. It changes nothing, takes no lock and loads no model."""

import datetime as dt
from pathlib import Path

from forecasting.core.timeline import END_OF_TIME
from gridmargin.home.config import Zone
from gridmargin.home.health import Health, read_health, reports_written
from gridmargin.home.journal.orders import orders_of
from gridmargin.home.journal.supply import schedule_in_force
from gridmargin.home.journal.trades import last_entry
from gridmargin.home.journal.watch import JournalWatch, Mark
from gridmargin.home.store.zone import Store
from gridmargin.home.tested import read_tested
from gridmargin.jobs.desk.given_orders import order_changes
from gridmargin.jobs.forecast.freshness import forecast_changes
from gridmargin.jobs.verify.rule import Facts

_remembered: dict[tuple[Path, str], tuple[Mark, int, Facts]] = {}


def newest_facts(home: Path, zone: Zone, now: dt.datetime, watch: JournalWatch | None) -> Facts | None:
    """With a `watch`, a zone is read again only after a change, so that a server answers quickly for many."""
    key, written = (home.absolute(), zone.name), reports_written(home, zone)
    if watch and (found := _remembered.get(key)):
        mark, seen, facts = found
        if (seen, facts.zone) == (written, zone) and watch.is_unchanged(zone.name, mark):
            _remembered[key] = watch.mark, seen, facts
            return facts
    store = Store(home, zone)
    if (health := read_health(home, zone)) is None:
        return None
    facts = read_facts(store, health, now)
    # A portfolio depends on other zones, and a schedule that is known only later depends on the time.
    is_settled = schedule_in_force(store.journal, now) == schedule_in_force(store.journal, END_OF_TIME)
    if watch and written and is_settled and not zone.sum_of:
        _remembered[key] = watch.mark, written, facts
    return facts


def read_facts(store: Store, health: Health, now: dt.datetime) -> Facts:
    tested, keeps_book = (
        read_tested(store.home, store.zone, health.day),
        last_entry(store.journal) is not None,
    )
    return Facts(store.zone, health, tested, health_changes(store, health, now), keeps_book)


def health_changes(store: Store, health: Health, now: dt.datetime) -> list[str]:
    """In words, the inputs that have changed since the health's forecast or order was made."""
    inputs = health.inputs
    if inputs is None:  # it is from before the journal, whose first order of that day was taken from it
        inputs = next((dict(given.inputs) for given in orders_of(store.journal, health.day)), {})
    return forecast_changes(store, health.day) + order_changes(store, health.day, inputs, now)
