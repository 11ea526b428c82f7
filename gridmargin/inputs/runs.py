"""Splits an ensemble table into runs, and measures each against the run before and the observed weather."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME, microsecond, microseconds
from forecasting.ensembles.combine import member_columns
from gridmargin.home.store.archive import WHOLE_ZONE, Archive, Run
from gridmargin.home.store.series import TICK, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.verdicts import MINUTE
from validation.data_checks.climate import Season
from validation.data_checks.ensembles import Measured, measure_run
from validation.data_checks.readings import DAY, Readings


def measure_runs(store: Store, archive: Archive, batch: Batch) -> tuple[list[Run], list[Measured]]:
    if batch.table.empty:
        raise InputError("The ensemble has no rows.")
    profile, season_of = store.zone.variable(batch.name).checks, _seasons(store, batch.name)
    runs: list[Run] = []
    measured = []
    for run in _versions(batch.table):
        follows = runs and runs[-1].location == run.location and runs[-1].issue_time < run.issue_time
        before = runs[-1] if follows else archive.newest(run.location, run.issue_time - TICK, END_OF_TIME)
        implausible = None
        if season := season_of(microsecond(run.issue_time) // MINUTE // DAY // 7 * 7):
            minutes = microseconds(run.members.index) // MINUTE
            implausible = season.implausible(minutes, run.members.to_numpy(), profile)
        measured.append(measure_run(run.members, before.members if before else None, profile, implausible))
        runs.append(run)
    return runs, measured


def _seasons(store: Store, series: str) -> Callable[[int], Season | None]:
    """The season by what was known as a day (since 1970) began. Once a week is enough, and quick."""
    profile, versions = store.zone.variable(series).checks, read_versions(store, series)
    minutes, place = np.unique(microseconds(versions["time"]) // MINUTE, return_inverse=True)
    known, values = microseconds(versions["known_at"]) // MINUTE, versions["value"].to_numpy()

    @cache
    def season(day: int) -> Season | None:
        count, used = known.searchsorted(day * DAY), np.full(len(minutes), np.nan)
        used[place[:count]] = values[:count]
        if not (profile.climate or profile.sunlit) or (gaps := np.isnan(used)).all():
            return None
        return Season.after(Readings(minutes[~gaps], used[~gaps], store.zone.step_minutes), day, profile)

    return season


def _versions(table: pd.DataFrame) -> Iterator[Run]:
    """Each run, known with its last row (NaT if the table does not say).

    A row that comes a second time revises it, as a further version.
    """
    table = table if "location" in table else table.assign(location=WHOLE_ZONE)
    table = table.sort_values("known_at") if "known_at" in table else table.assign(known_at=pd.NaT)
    columns, valid = pd.Index(member_columns(table)), pd.DatetimeIndex(table["valid_time"])
    values, times, known = (
        table[columns].to_numpy(float),
        microseconds(valid),
        microseconds(table["known_at"]),
    )
    for (location, issue_time), rows in table.groupby(["location", "issue_time"]).indices.items():
        first = known[rows[np.unique(times[rows], return_index=True)[1]]].max()
        for at in np.unique(known[rows][known[rows] >= first]):
            newest_first = rows[known[rows] <= at][::-1]
            version = newest_first[np.unique(times[newest_first], return_index=True)[1]]
            members = pd.DataFrame(values[version], valid.take(version), columns)
            yield Run(
                str(location), issue_time, pd.Timestamp(np.datetime64(int(at), "us"), tz="UTC"), members
            )
