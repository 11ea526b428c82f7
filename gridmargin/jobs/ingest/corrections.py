"""Notes in the journal when data changes that the newest forecast has used, which puts it out of date.

The note is written before the data, so a crash between the two can only cause a needless revision. Data that
merely arrives late is no correction: it waits for the next forecast, or for `run --reissue`.
"""

import datetime as dt

import pandas as pd

from gridmargin.home.journal.decisions import add_correction
from gridmargin.home.journal.forecasts import Publication, newest_publication
from gridmargin.home.store.archive import Archive, Run
from gridmargin.home.store.series import latest
from gridmargin.home.store.zone import Store

# As a share of the series' standard deviation. A judgement: feeds change their last digit from poll to poll,
# and a desk must not get a new order for that.
NEGLIGIBLE = 0.02


def note_values(
    store: Store,
    series: str,
    versions: pd.DataFrame,
    new: pd.Series,
    now: pd.Timestamp,
    who: str | None = None,
) -> None:
    """`new` holds the values, by time, that are about to be added to the series' `versions`."""
    if (
        store.zone.variable(series).role == "settlement"
    ):  # these are revised for months, and no forecast uses them
        return
    if (newest := newest_publication(store.journal)) is None:
        return
    known = latest(versions[versions["known_at"] <= _known_by(newest)])["value"]
    horizon_end = store.zone.clock.instant(newest.day + dt.timedelta(days=store.zone.horizon_days + 1))
    new = new[new.index.isin(known.index) & (new.index < horizon_end)]
    used = known[new.index]
    moved = (new - used).abs() > NEGLIGIBLE * pd.Series([known.std(), 0]).max()
    if (moved | (new.isna() != used.isna())).any():
        add_correction(store.journal, newest.day, series, who, now)


def note_run(store: Store, subject: str, archive: Archive, run: Run, now: pd.Timestamp) -> None:
    """`run` is about to be added as a new version of an archived one."""
    if newest := newest_publication(store.journal):
        used = archive.newest(run.location, pd.Timestamp(newest.issue_time), _known_by(newest))
        if used and used.issue_time == run.issue_time:
            add_correction(store.journal, newest.day, subject, None, now)


def _known_by(publication: Publication) -> pd.Timestamp:
    return pd.Timestamp(publication.corrected_until or publication.issue_time)
