"""Issued forecasts, and a model's record: its earlier forecasts beside the outcomes known so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.distribution import Array, Distribution
from forecasting.core.timeline import Outcomes, microsecond, microseconds
from forecasting.core.view import Targets

MEMORY = pd.Timedelta(days=730)


@dataclass(frozen=True, eq=False)
class Forecast:
    """One forecast of one variable from one issue time: an entry of the ledger."""

    targets: Targets
    raw: Distribution
    published: Distribution  # after recalibration
    # Arrays of shape (targets,) or (targets, k) that come back in later records: covers, a model's own notes.
    notes: Mapping[str, Array] = field(default_factory=dict)
    members: Array | None = None  # (targets, members) trajectories, which carry the dependence over time
    quality: tuple[str, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)  # what it was made without, and why

    def labelled(self, *labels: str) -> "Forecast":
        return replace(self, quality=tuple(dict.fromkeys([*labels, *self.quality])))


class Record:
    """Verified forecast steps of the last `MEMORY`, oldest issue first. `record[name]` is a column.

    issue_time, time     microseconds since 1970
    lead, day, slot      as in `Targets`
    temperature          the central forecast at the issue time
    observed             the outcome as known now; never NaN
    raw_logit, logit     logit of the outcome's PIT before and after recalibration
    raw_median, median   the two forecasts' medians

    The forecasts' notes are further columns, NaN where one lacks them: test with `name in record`.
    """

    def __init__(self, columns: Mapping[str, NDArray], rows: NDArray) -> None:
        self._columns, self._rows = columns, rows
        self._taken: dict[str, NDArray] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> NDArray:
        if name not in self._taken:
            self._taken[name] = self._columns[name][self._rows]
        return self._taken[name]

    def where(self, keep: NDArray | slice) -> "Record":
        return Record(self._columns, self._rows[keep])


_COUNTS = ("issue_time", "time", "lead", "day", "slot")
_VALUES = ("temperature", "observed", "raw_logit", "logit", "raw_median", "median")


class ForecastHistory:
    """One model's forecasts in time order, able to give their `Record` as of any moment.

    A step is scored again only when its outcome differs from the one last used, so the full distributions
    can stay wherever `fetch` finds them. Without `fetch` they are kept in memory.
    """

    def __init__(
        self,
        fetch: Callable[[pd.Timestamp], Forecast | None] | None = None,
        columns: Mapping[str, NDArray] | None = None,
    ) -> None:
        self._kept: dict[pd.Timestamp, Forecast] = {}
        self._fetch = fetch
        empty = {name: np.empty(0, np.int64 if name in _COUNTS else float) for name in _COUNTS + _VALUES}
        self._columns: dict[str, NDArray] = dict(columns or empty)
        self._size = len(self._columns["time"])

    def columns(self, now: pd.Timestamp) -> dict[str, NDArray]:
        """The part that later records can need, from which a `ForecastHistory` can be made again."""
        window = self._window(now)
        return {name: column[window.start : self._size] for name, column in self._columns.items()}

    def append(self, forecast: Forecast) -> None:
        targets = forecast.targets
        if self._size and microsecond(targets.issue_time) <= self._columns["issue_time"][self._size - 1]:
            raise ValueError("forecasts must be added in time order")
        if self._fetch is None:
            self._kept[targets.issue_time] = forecast
        added = {
            **forecast.notes,
            "issue_time": np.full(len(targets), microsecond(targets.issue_time)),
            "time": microseconds(targets.steps.times),
            "lead": targets.lead,
            "day": targets.steps.day,
            "slot": targets.steps.slot,
            "temperature": targets.temperature,
            "raw_median": forecast.raw.median,
            "median": forecast.published.median,
        }
        rows = slice(self._size, self._size + len(targets))
        self._reserve(rows.stop)
        for name, values in added.items():
            if name not in self._columns:
                self._columns[name] = np.full((len(self._columns["time"]), *values.shape[1:]), np.nan)
            self._columns[name][rows] = values
        self._size = rows.stop

    def record(self, now: pd.Timestamp, outcomes: Outcomes) -> Record:
        """The forecasts before `now`, scored against `outcomes`. Read it before asking for another."""
        window = self._window(now)
        observed = outcomes(self._columns["time"][window])
        known = ~np.isnan(observed)
        changed = window.start + np.flatnonzero(known & (observed != self._columns["observed"][window]))
        for issue_time in np.unique(self._columns["issue_time"][changed]):
            first, last = np.searchsorted(self._columns["issue_time"][window], [issue_time, issue_time + 1])
            self._score(issue_time, slice(window.start + first, window.start + last), observed[first:last])
        scored = observed == self._columns["observed"][window]
        return Record(self._columns, window.start + np.flatnonzero(scored))

    def _score(self, issue_time: int, rows: slice, observed: Array) -> None:
        forecast = (self._fetch or self._kept.__getitem__)(pd.Timestamp(issue_time, unit="us", tz="UTC"))
        if forecast is None:  # its file is damaged: these steps stay out of the record
            return
        self._columns["observed"][rows] = observed
        self._columns["raw_logit"][rows] = forecast.raw.logit_pit(observed)
        self._columns["logit"][rows] = forecast.published.logit_pit(observed)

    def _window(self, now: pd.Timestamp) -> slice:
        bounds = [microsecond(now - MEMORY), microsecond(now)]
        return slice(*map(int, np.searchsorted(self._columns["issue_time"][: self._size], bounds)))

    def _reserve(self, size: int) -> None:
        capacity = len(self._columns["time"])
        if size > capacity:
            for name, column in self._columns.items():
                shape = (size + size // 4 - capacity, *column.shape[1:])
                spare = np.zeros(shape, np.int64) if name in _COUNTS else np.full(shape, np.nan)
                self._columns[name] = np.concatenate([column, spare])
