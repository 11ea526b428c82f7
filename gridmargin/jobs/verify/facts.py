"""Gathers what the verdict on a zone rests on. It changes nothing, takes no lock and loads no model."""

import datetime as dt

from gridmargin.home.health import Health
from gridmargin.home.journal.orders import orders_of
from gridmargin.home.journal.trades import last_entry
from gridmargin.home.store.zone import Store
from gridmargin.home.tested import read_tested
from gridmargin.jobs.desk.given_orders import order_changes
from gridmargin.jobs.forecast.freshness import forecast_changes
from gridmargin.jobs.verify.rule import Facts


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
