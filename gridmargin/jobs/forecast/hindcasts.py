"""Builds a new record in the background, when a setting, a model or an input has changed in a live zone.

Until a record is whole, forecasts go out on a short interim one, labelled `short-record`.
"""

import datetime as dt
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import takewhile

import numpy as np

from forecasting import models
from forecasting.core.errors import InputError
from forecasting.core.record import ForecastHistory
from forecasting.core.variables import LOAD, with_role
from forecasting.pipeline.replay import warm_up_start
from gridmargin.home.journal.forecasts import published_days, revisions
from gridmargin.home.store.ledger import ModelLedger
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.champion import remembered
from gridmargin.jobs.forecast.drivers import forecast_sources
from gridmargin.jobs.forecast.ensembles import MemberSource, archived, ensemble_ledger, hindcast_ensemble
from gridmargin.jobs.forecast.load import ENSEMBLE, PORTFOLIO, Candidate, hindcast, load_ledger
from gridmargin.jobs.forecast.portfolios import published_parts
from gridmargin.jobs.forecast.updates import hindcast_updates, update_ledger
from gridmargin.jobs.forecast.zone_day import DAY, INTERIM_DAYS, Progress, ZoneDay

log = logging.getLogger(__name__)

# Judgements: an interim record must save much to be worth its label, and a week is quickly caught up.
LONG_DAYS, LAST_DAYS = 2 * INTERIM_DAYS, 7


@dataclass(frozen=True)
class Needed:
    """A record that a day's forecasts rest on."""

    ledger: ModelLedger
    start: dt.date
    build: Callable[[ZoneDay], object]
    source: MemberSource | None = None

    def days_left(self, day: dt.date) -> int:
        return (day - max([self.start, *(done + DAY for done in self.ledger.days(day)[-1:])])).days


def on_interim_records(zone_day: ZoneDay, candidate: Candidate) -> ZoneDay:
    """The day as it can be forecast at once. What that leaves undone is said, and noted for `replay`."""
    if records := _owed(zone_day, candidate):
        log.warning("%s: %s", zone_day.zone.name, _in_words(records, zone_day.day))
    _note(zone_day, records)
    ledgers = [record.ledger for record in records]
    if candidate.model == PORTFOLIO:
        with suppress(InputError):  # the forecast will say which part is missing
            if any(ledger.is_interim for _, ledger in published_parts(zone_day)):
                ledgers.append(load_ledger(zone_day, candidate))
    return zone_day.on_interim(ledgers)


def notice(store: Store) -> str | None:
    """What the zone's settings, as they stand, leave to be replayed."""
    if not (days := published_days(store.journal)):
        return None
    records = _owed(ZoneDay(store, days[-1]), remembered(store))
    return _in_words(records, days[-1]) if records else None


def replay(store: Store, seconds: float = math.inf, progress: Progress | None = None) -> bool:
    """Work on the records that are owed for so long. Returns whether they are whole.

    It takes the zone's lock only to write a day, so it holds up no forecast. A crash loses one day's work.
    """
    if not (days := published_days(store.journal)):
        return True
    end, zone_day = time.monotonic() + seconds, ZoneDay(store, days[-1])

    def in_time(record: Needed, days: Sequence[dt.date], task: str) -> Iterable[dt.date]:
        """Days without a forecast leave no trace, so it goes on until it has made one."""
        before, shown = record.days_left(zone_day.day), progress(days, task) if progress else days
        return takewhile(lambda _: time.monotonic() < end or record.days_left(zone_day.day) == before, shown)

    for record in _owed(zone_day, remembered(store)):
        if time.monotonic() < end:
            record.build(replace(zone_day, progress=partial(in_time, record)))
    _note(zone_day, left := _owed(zone_day, remembered(store)))
    return not left


def _owed(zone_day: ZoneDay, candidate: Candidate) -> list[Needed]:
    """In the order in which they must be built. A new zone owes none: its first run waits for its record."""
    store, day, found = zone_day.store, zone_day.day, list[Needed]()
    for record in _needed(zone_day, candidate) if published_days(store.journal) else ():
        if (left := record.days_left(day)) <= LAST_DAYS:
            continue
        variable, source = record.ledger.variable, record.source
        last = max(published_days(store.journal, variable), default=day)
        # A record that published last is only behind for an outage, and is not a new one.
        if any(each.ledger == record.ledger.name for each in revisions(store.journal, variable, last)):
            continue
        empty = ForecastHistory().record(zone_day.issue_time, lambda times: np.full(len(times), np.nan))
        if source and source.members(day, empty) is None:  # a feed that has ended would be owed for ever
            continue
        # The load's record rests on the drivers', so it waits for theirs.
        if left > LONG_DAYS or record.ledger.interim().days(day + DAY) or (found and variable == LOAD):
            found.append(record)
    return found


def _needed(zone_day: ZoneDay, candidate: Candidate) -> Iterator[Needed]:
    """Those that may be long. The market's models replay 75 days, and a portfolio follows its parts."""
    zone, markets = zone_day.zone, {name: archived(zone_day, name) for name in with_role("market")}
    for variable, source in (forecast_sources(zone_day) | markets).items():
        if source:
            build = partial(hindcast_ensemble, variable=variable, source=source)
            yield Needed(ensemble_ledger(zone_day, variable, source), source.start, build, source)
    start, source = zone_day.day, None
    if zone.load_from == ENSEMBLE:
        if (source := archived(zone_day, LOAD)) is None:
            return
        candidate, start = Candidate(ENSEMBLE), source.start
    elif zone.sum_of:
        candidate = Candidate(PORTFOLIO)
    else:
        known = ~np.isnan(zone_day.timeline.known(LOAD, zone_day.issue_time))
        first = zone.clock.local_day(zone_day.timeline.steps.times[int(known.argmax())])
        start = max(first, warm_up_start(zone_day.day, models.kind(candidate.model).warm_up_months))
    load = load_ledger(zone_day, candidate)
    yield Needed(load, start, partial(hindcast, candidate=candidate), source)
    if zone.updates_at and published_days(zone_day.store.journal)[0] < zone_day.day:
        for ledger in (update_ledger(load, at) for at in sorted(set(zone.updates_at))):
            updates = partial(hindcast_updates, morning=load, ledger=ledger, about=asdict(candidate))
            yield Needed(ledger, min(load.days(zone_day.day), default=start), updates, source)


def _in_words(records: Sequence[Needed], day: dt.date) -> str:
    left = ", ".join(f"{record.days_left(day)} days of {record.ledger.variable}" for record in records)
    return (
        f"A changed setting, model or input starts a new record: {left} are replayed in the background. "
        f"Meanwhile forecasts start from the last {INTERIM_DAYS} days, and are labelled short-record."
    )


def _note(zone_day: ZoneDay, records: Sequence[Needed]) -> None:
    zone_day.store.note_replay({record.ledger.variable: record.days_left(zone_day.day) for record in records})
