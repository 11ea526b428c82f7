"""A zone that is the sum of others: its load from their meters, and its forecast from their forecasts."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.events import SHIFT
from forecasting.pipeline.replay import Maker
from forecasting.pipeline.rounding import rounded
from forecasting.risk.portfolio import Portfolio
from gridmargin.home.config import Zone, load_zone
from gridmargin.home.store.ledger import ModelLedger, published
from gridmargin.home.store.series import latest, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.jobs.forecast.drivers import load_views
from gridmargin.jobs.forecast.zone_day import ZoneDay

# The portfolio has its own record and monitor; a part's other labels are doubts about the sum too.
_PARTS_OWN = ("alarm", "cold-start", "capped")


def part_days(zone_day: ZoneDay) -> list[ZoneDay]:
    """The same day in each zone of `sum_of`."""
    home, whole = zone_day.store.home, zone_day.zone
    parts = [load_zone(home, name) for name in whole.sum_of]
    for part in parts:
        if fault := _misfit(part, whole):
            raise InputError(f"The zone {whole.name!r} cannot include {part.name!r}, which {fault}.")
    return [replace(zone_day, store=Store(home, part)) for part in parts]


def _misfit(part: Zone, whole: Zone) -> str | None:
    faults = {
        "is a sum itself: name its parts": bool(part.sum_of),
        "has another timezone or issue_at": (part.timezone, part.issue_at)
        != (whole.timezone, whole.issue_at),
        "has longer steps": part.step_minutes > whole.step_minutes,
        "has a shorter horizon": part.horizon_days < whole.horizon_days,
    }
    return next((fault for fault, applies in faults.items() if applies), None)


def summed_load(store: Store, parts: Sequence[Store]) -> Batch | None:
    """The steps whose sum is new or has changed. A step needs all its parts, and is known with the last.

    Values that a part doubts count as metered, so that the portfolio's own checks and counts see them.
    """
    step, values, known = store.zone.clock.step, [], []
    for part in parts:
        rows = latest(read_versions(part, LOAD))
        metered = rows["value"].fillna(rows["doubtful"].mask(rows["decision"] == "confirmed")).dropna()
        starts = metered.index - (metered.index - store.zone.clock.instant(dt.date(2000, 1, 1))) % step
        groups = metered.groupby(starts)
        values.append(groups.mean()[groups.size() == step // part.zone.clock.step])
        known.append(rows["known_at"][metered.index].groupby(starts).max())
    total = pd.concat(values, axis=1, sort=True).sum(axis=1, skipna=False).dropna()
    stored = latest(read_versions(store, LOAD)).reindex(total.index)
    total = total[total != stored["value"].fillna(stored["doubtful"])]
    if total.empty:
        return None
    rows = pd.DataFrame(
        {"value": total, "known_at": pd.concat(known, axis=1, sort=True).max(axis=1)[total.index]}
    )
    rows = rows.rename_axis("time").reset_index().assign(minutes=store.zone.step_minutes, row=0)
    return Batch("series", LOAD, rows, "the sum of " + ", ".join(part.zone.name for part in parts))


def portfolio_maker(zone_day: ZoneDay, parts: Sequence[tuple[ZoneDay, ModelLedger]]) -> Maker:
    """From each part's day and the ledger of its current model, which must have reached that day."""
    zone, view = zone_day.zone, load_views(zone_day, drivers=False)
    histories = [ledger.history(zone_day.day) for _, ledger in parts]

    def make(at: pd.Timestamp, record: Record) -> Forecast | None:
        day, inputs = zone.clock.local_day(at), []
        for (part, ledger), history in zip(parts, histories, strict=True):
            if (forecast := ledger.forecast(day)) is None:
                return None
            inputs.append((forecast, part.record_on(day, ledger, history)))
        labels = [label for forecast, _ in inputs for label in forecast.quality if label not in _PARTS_OWN]
        labels = ["part-fallback" if label == "fallback" else label for label in labels]
        # Each part has said whether its own load is late, and has been checked against its own history.
        seen = replace(view(day), labels=tuple(dict.fromkeys(labels)))
        if any(SHIFT in forecast.notes and forecast.notes[SHIFT].any() for forecast, _ in inputs):
            # An event may take the sum where it has never been, so its past load sets no limit.
            seen = replace(seen, load=np.full_like(seen.load, np.nan))
        policy = Policy(zone.risk, zone.recalibration, last_resort=True)
        return rounded(forecast_load(Portfolio(inputs), seen, record, policy))

    return make


def published_parts(zone_day: ZoneDay) -> list[tuple[ZoneDay, ModelLedger]]:
    parts = []
    for part in part_days(zone_day):
        if (entry := published(part.store, LOAD, part.day)) is None:
            raise InputError(f"The zone {part.zone.name!r} has no forecast of {part.day}.")
        parts.append((part, entry.ledger))
    return parts
