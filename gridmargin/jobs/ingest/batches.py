"""The ingest job: files or feeds in, checked data in the store, alerts for what failed."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from gridmargin.home.checks import write_checks
from gridmargin.home.config import Zone
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch, check_currency
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.ingest.intake import Receipt, take_in
from monitoring.alerts import Condition


def ingest(home: Path, zone: Zone, batches: Iterable[Batch], now: pd.Timestamp) -> list[Receipt]:
    store, batches = Store(home, zone), list(batches)
    for batch in batches:  # so that no part of a refused file is stored
        check_currency(batch, zone)
    with store.lock():
        receipts = [take_in(store, batch, now) for batch in batches]
    account_for(store, receipts, now)
    return receipts


def account_for(store: Store, receipts: Sequence[Receipt], now: pd.Timestamp) -> None:
    """Keep the checks' results, and open or close the incidents of quarantined data."""
    home, zone = store.home, store.zone
    with store.lock():
        for receipt in receipts:
            if receipt.checks:
                write_checks(home, zone, receipt.subject, asdict(receipt))
    failures = {
        receipt.subject: Condition("data", receipt.subject, f"Quarantined: {'; '.join(receipt.faults[:3])}.")
        for receipt in receipts
        if receipt.recent_fault
    }
    announce(home, zone, failures.values(), ["data"], now, [receipt.subject for receipt in receipts])
