"""One challenger's trial: tuned, replayed beside the champion, and registered with its dossier."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from forecasting import models
from forecasting.core.record import Record
from forecasting.core.variables import LOAD
from forecasting.core.view import View
from forecasting.pipeline.engine import COLD_START_DAYS
from forecasting.pipeline.replay import days_between
from forecasting.review.evidence import compare, verified
from forecasting.review.importance import importance
from forecasting.review.settings import Challenger
from gridmargin.home.journal.promotions import identity
from gridmargin.home.review_files import read_tuned, write_review_page, write_tuned
from gridmargin.jobs.forecast.drivers import load_views
from gridmargin.jobs.forecast.load import Candidate, forecast_with, load_ledger
from gridmargin.jobs.forecast.versions import code_version, data_fingerprint, label, register
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.review.dossier import PAGE, Dossier
from gridmargin.jobs.review.tune import tune
from monitoring import tracking
from monitoring.registry import Version

IMPORTANCE_DAYS = 10
IMPORTANCE_STRIDE = 8  # days: every weekday in turn


def first_judged(zone_day: ZoneDay) -> dt.date:
    return zone_day.day - zone_day.zone.review.days * DAY


def prepared(zone_day: ZoneDay, challenger: Challenger) -> Candidate:
    """With its tuned settings, if asked. They hold for a quarter: each change costs a whole new replay."""
    if not challenger.tune:
        return Candidate(challenger.model, challenger.settings)
    store, first = zone_day.store, first_judged(zone_day)
    day = dt.date(first.year, (first.month - 1) // 3 * 3 + 1, 1)
    key, tuned = (
        f"{day} {identity(challenger.model, challenger.settings)}",
        read_tuned(store.home, store.zone),
    )
    if key not in tuned:
        view = load_views(zone_day)(day)
        tuned[key] = tune(
            view, challenger.model, store.home, zone=store.zone.name, settings=challenger.settings
        )
        write_tuned(store.home, store.zone, tuned)
    return Candidate(challenger.model, tuned[key])


def replayed(zone_day: ZoneDay, candidate: Candidate) -> pd.DataFrame:
    """Its verified forecasts of the review's days. The hindcast stays in the ledger, as its PIT history."""
    first, ledger = first_judged(zone_day), load_ledger(zone_day, candidate)
    forecast_with(zone_day, candidate, since=first - (COLD_START_DAYS + 7) * DAY)
    forecasts = filter(None, map(ledger.forecast, days_between(first, zone_day.day - DAY)))
    return verified(forecasts, zone_day.timeline.outcomes(LOAD, zone_day.issue_time))


def trial_key(zone_day: ZoneDay, candidate: Candidate, champion: Candidate) -> str:
    return f"{zone_day.day}-{load_ledger(zone_day, candidate).name}-{load_ledger(zone_day, champion).name}"


def challenge(
    zone_day: ZoneDay,
    candidate: Candidate,
    champion: Candidate,
    benchmark: pd.DataFrame,
    level: float,
    now: dt.datetime,
) -> Version:
    """`benchmark` is the champion's `replayed`."""
    zone = zone_day.zone
    comparison = compare(
        replayed(zone_day, candidate), benchmark, timezone=zone.timezone, risk=zone.risk, level=level
    )
    model = models.create(candidate.model, candidate.settings)
    ranking = importance(
        model, _sample(zone_day, candidate), zone_day.timeline.outcomes(LOAD, zone_day.issue_time)
    )
    dossier = Dossier(zone, label(candidate), label(champion), comparison, ranking)
    files = dossier.files(
        {"Reviewed on": str(zone_day.day), "data": data_fingerprint(zone_day), "code": code_version()}
    )
    by_lead = dossier.by_lead()
    run = tracking.Run(
        key=trial_key(zone_day, candidate, champion),
        name=f"{candidate.model} {comparison.ruling} {zone_day.day}",
        started=now,
        metrics=dossier.metrics(),
        curves={f"{name}_by_lead": by_lead[name].to_dict() for name in by_lead},
        files=files,
        description=comparison.reason,
    )
    tags = {
        "review": comparison.ruling,
        "reviewed_on": str(zone_day.day),
        "against": label(champion),
        "gain": f"{comparison.gain:.4f}",
        "calibration": comparison.challenger.verdict.status,
        "trial": run.key,
    }
    write_review_page(zone_day.store.home, zone, run.key, files[PAGE])
    return register(zone_day, candidate, run, tags, PAGE)


def _sample(zone_day: ZoneDay, candidate: Candidate) -> Iterator[tuple[View, Record]]:
    ledger, view = load_ledger(zone_day, candidate), load_views(zone_day)
    history, days = ledger.history(zone_day.day), ledger.days(zone_day.day - DAY)
    for day in sorted(days[::-IMPORTANCE_STRIDE][:IMPORTANCE_DAYS]):
        yield view(day), zone_day.record_on(day, ledger, history)
