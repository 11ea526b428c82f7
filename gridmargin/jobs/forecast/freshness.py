"""Whether a zone's newest forecast still rests on the inputs that it names. It loads no model."""

import datetime as dt
from typing import Any

from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD
from gridmargin.home.config import load_zone
from gridmargin.home.journal.forecasts import newest_publication, revisions
from gridmargin.home.journal.inputs import UPGRADE, changes, forecast_inputs
from gridmargin.home.store.zone import Store


def present_inputs(store: Store, day: dt.date) -> dict[str, Any]:
    """What the forecast of an issue day would rest on if it were made now."""
    inputs = forecast_inputs(store.journal, store.zone, day)
    for part in parts_of(store):
        # An upgraded portfolio does not name its parts' revisions, so theirs do not count either.
        if made := [each for each in revisions(part.journal, LOAD, day) if each.who != UPGRADE]:
            inputs[f"parts.{part.zone.name}"] = made[-1].revision
    return inputs


def forecast_changes(store: Store, day: dt.date, *, in_parts: bool = True) -> list[str]:
    """In words, the inputs that have changed since the day's forecast. A past day is never out of date."""
    if (newest := newest_publication(store.journal)) is None or newest.day != day:
        return []
    changed = changes(newest.inputs, present_inputs(store, day))
    for part in parts_of(store) if in_parts else ():
        changed += [f"{what} of the zone {part.zone.name}" for what in forecast_changes(part, day)]
    return changed


def parts_of(store: Store) -> list[Store]:
    """Those that can be opened and are no sums themselves. The portfolio's run says why another cannot."""
    parts = []
    for name in store.zone.sum_of:
        try:
            if not (zone := load_zone(store.home, name)).sum_of:
                parts.append(Store(store.home, zone))
        except InputError:
            continue
    return parts
