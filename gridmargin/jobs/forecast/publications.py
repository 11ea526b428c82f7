"""Enters stored forecasts in the journal, which is what publishes them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.record import Forecast
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import quality_text
from gridmargin.home.journal.database import login
from gridmargin.home.journal.forecasts import Publication, add_publications, newest_publication, revisions
from gridmargin.home.journal.inputs import changes, in_a_row
from gridmargin.home.store.ledger import Entry
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import signed_power


def publish(zone_day: ZoneDay, entries: Sequence[Entry], inputs: Mapping[str, Any], change: str = "") -> None:
    """All or none. A driver's or a market's forecast that came out as before is not published again."""
    journal, now = zone_day.store.journal, zone_day.now or pd.Timestamp.now("UTC")
    with journal.transaction():
        at, made = _publication_time(zone_day, now), []
        for entry in entries:
            variable, name = entry.ledger.variable, entry.ledger.name
            earlier = revisions(journal, variable, zone_day.day)
            if entry.ledger.series != variable:  # each time of day has updates of its own
                earlier = [each for each in earlier if each.ledger == name]
            if variable != LOAD and earlier and (earlier[-1].ledger, earlier[-1].file) == (name, entry.file):
                continue
            publication = Publication(
                variable,
                zone_day.day,
                earlier[-1].revision + 1 if earlier else 1,
                name,
                entry.file,
                model=entry.about["model"],
                quality=quality_text(entry.forecast.quality),
                issue_time=entry.forecast.targets.issue_time,
                published_at=min(max(at, entry.forecast.targets.issue_time), now),
                recorded_at=now,
                who=zone_day.who or login(),
                corrected_until=zone_day.corrected_until,
                inputs=inputs,
                change=change if variable == LOAD else "",
            )
            made.append((publication, entry.forecast))
        add_publications(journal, made)


def describe_revision(before: Entry, after: Forecast, inputs: Mapping[str, Any]) -> str:
    """What has changed since the load's last publication, and the largest effect on any step."""
    changed = changes(before.publication.inputs, inputs) if before.publication else []
    cause = f"follows a change of {in_a_row(changed)}" if changed else "was asked for"
    times = [forecast.targets.steps.times for forecast in (before.forecast, after)]
    _, old, new = np.intersect1d(times[0].to_numpy(), times[1].to_numpy(), return_indices=True)
    moves = (
        after.published.median[new] - before.forecast.published.median[old],
        after.notes["cover_week"][new] - before.forecast.notes["cover_week"][old],
    )
    median, cover = (signed_power(max(move, key=abs, default=0)) for move in moves)
    return (
        f"Revision {before.revision + 1} of the forecast {cause}. "
        f"It moves the median by up to {median}, and the weekly cover by up to {cover}."
    )


def _publication_time(zone_day: ZoneDay, now: pd.Timestamp) -> dt.datetime:
    """A trial by dates publishes at each issue time, but never before a later day's publication.

    Once a zone has published live, a day that it missed was published when it was made, and no sooner.
    """
    journal = zone_day.store.journal
    if not zone_day.by_date:
        return now
    if (newest := newest_publication(journal)) is None:
        return zone_day.issue_time
    if revisions(journal, LOAD, newest.day)[0].is_live:
        return now
    return newest.published_at if newest.day >= zone_day.day else zone_day.issue_time
