"""`gridmargin ingest` without files: the configured sources."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from forecasting.core.errors import InputError
from gridmargin.cli.options import progress

if TYPE_CHECKING:
    from gridmargin.jobs.ingest.intake import Receipt


def fetch(home: Path, name: str | None) -> int:
    """The exit status: 2 if a zone got nothing but failures, 1 if there was any failure or quarantine."""
    import pandas as pd

    from gridmargin.home.config import FILE_NAME, chosen_zones
    from gridmargin.jobs.ingest.demo_feed import is_demo
    from gridmargin.jobs.upkeep.renewal import fetch_and_renew

    zones, faults = chosen_zones(home, name)
    zones = [zone for zone in zones if zone.sources or is_demo(home, zone)]
    if not zones and not faults:
        raise InputError(f"{home / FILE_NAME} names no sources: add one, or give the files to ingest.")
    for fault in faults.values():
        print(fault, file=sys.stderr)
    status = 2 if faults else 0
    for zone in zones:
        try:
            receipts = fetch_and_renew(home, zone, pd.Timestamp.now("UTC"), progress)
        except InputError as error:
            print(f"{zone.name}: {error}", file=sys.stderr)
            status = 2
            continue
        print(f"{zone.name}:" if receipts else f"{zone.name}: up to date.")
        show(receipts)
        if any((receipt.problem and not receipt.settlement) or receipt.quarantined for receipt in receipts):
            arrived = any(receipt.new or receipt.checks for receipt in receipts)
            status = max(status, 1 if arrived else 2)
    return status


def show(receipts: "list[Receipt]") -> None:
    for receipt in receipts:
        if receipt.problem:
            print(receipt.problem, file=sys.stderr)
            continue
        counts = f"{receipt.new:,} new, {receipt.revised:,} revised, {receipt.quarantined:,} quarantined"
        print(f"{receipt.subject} from {receipt.source}: {counts}")
        for fault in receipt.faults:
            print(f"  quarantined: {fault}")
        for warning in receipt.warnings:
            print(f"  warning: {warning}")
