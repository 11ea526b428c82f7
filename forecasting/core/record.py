"""Issued forecasts, and a model's record: its earlier forecasts beside the outcomes known so far."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Integers
from forecasting.core.distribution import LEVELS, MEDIAN, Array, Distribution
from forecasting.core.timeline import Outcomes, microsecond, microseconds
from forecasting.core.view import Targets
from validation.runs import run_starts

MEMORY = pd.Timedelta(days=730)  # a judgement: every season twice
_MEMORY = MEMORY.value // 1000
_Q90 = int(np.searchsorted(LEVELS, 0.9))
_STRIDES = (1, 2, 3, 4, 6, 8, 12)  # each divides a day's steps, and none is a multiple of the week's 7 days

# The stored keys of these two differ from their names. They are kept so that old ledgers can still be read.
UPPER_WIDTH = "reach"  # a column of the record: the `upper_width` of the published forecast
USED_OBSERVED_WEATHER = "flattered"  # a note: 1 if observed weather stood in for a weather forecast, else 0


def upper_width(forecast: Distribution) -> Array:
    """q90 − q50: the width of the forecast above its median."""
    return forecast.knots[:, _Q90] - forecast.knots[:, MEDIAN]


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
    failures: Mapping[str, str] = field(default_factory=dict)  # the parts that failed, each with its reason

    def labelled(self, *labels: str) -> "Forecast":
        return replace(self, quality=tuple(dict.fromkeys([*labels, *self.quality])))


class Record:
    """Verified forecast steps of the last `MEMORY`, oldest forecast first. `record[name]` is a column.

    issue_time, time     microseconds since 1970
    lead, day, slot      as in `Targets`
    temperature          the central forecast at the issue time
    observed             the outcome as known now; never NaN
    raw_logit, logit     logit of the outcome's PIT before and after recalibration
    raw_median, median   the two forecasts' medians
    UPPER_WIDTH          the `upper_width` of the published forecast

    The forecasts' notes are further columns, NaN where one lacks them: test with `name in record`.
    """

    def __init__(self, columns: Mapping[str, NDArray], rows: NDArray) -> None:
        self._columns, self._rows = columns, rows
        self._taken: dict[str, NDArray] = {}
        self._runs: dict[str, tuple[Integers, Integers]] = {}
        self._leads: dict[int, Record | None] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> NDArray:
        if name not in self._taken:
            self._taken[name] = self._columns[name].take(self._rows, axis=0)
        return self._taken[name]

    def where(self, keep: NDArray | slice) -> "Record":
        return Record(self._columns, self._rows[keep])

    def less(self, amounts: Array, names: Iterable[str]) -> "Record":
        """A copy in which each row's amount is subtracted from the named columns."""
        columns = dict(self._columns)
        for name in names if amounts.any() else ():
            columns[name] = columns[name].copy()
            columns[name][self._rows] -= amounts
        return Record(columns, self._rows)

    def runs(self, name: str) -> tuple[Integers, Integers]:
        """The first row and the length of each run of equal values, such as the steps of one issue time."""
        if name not in self._runs:
            starts = run_starts(self[name])
            self._runs[name] = starts, np.concatenate([starts[1:], [len(self)]])[: len(starts)] - starts
        return self._runs[name]

    def at_lead(self, lead: int) -> "Record":
        if lead not in self._leads:
            keep = self["lead"] == lead
            self._leads[lead] = None if keep.all() else self.where(keep)
        own = self._leads[lead]
        return self if own is None else own

    def by_lead(self, leads: Integers, enough: int = 1) -> Iterator[tuple[NDArray, "Record"]]:
        """For each lead day, yield its positions in `leads` and the part of the record to learn from.

        That part is empty only if the whole record is. A lead with fewer than `enough` verified forecasts
        borrows from neighbouring leads, nearest first, until they have that many together. It borrows from no
        further away than half the lead plus a day, unless that would leave it with nothing.
        """
        for lead in sorted(set(leads.tolist())):
            past = self.at_lead(lead)
            if len(self) and len(past.runs("issue_time")[0]) < enough:
                stock = self["lead"][np.union1d(self.runs("lead")[0], self.runs("issue_time")[0])]
                distance = np.sort(np.abs(stock - lead))
                furthest = max(min(distance[:enough][-1], 1 + lead // 2), distance[0])
                past = self.where(np.abs(self["lead"] - lead) <= furthest)
            yield (leads == lead).nonzero()[0], past

    def thinned(self, most: int) -> "Record":
        """About `most` rows: every n-th step, shifted by one each day so that all hours are represented."""
        stride = next((stride for stride in _STRIDES if len(self) <= stride * most), 24)
        if stride == 1:
            return self
        kept = (self["day"] + self["slot"]).astype(np.int32) % stride == 0
        return self.where(kept if kept.any() else slice(None, None, stride))


_COUNTS = ("issue_time", "time", "lead", "day", "slot")
_VALUES = ("temperature", "observed", "raw_logit", "logit", "raw_median", "median", UPPER_WIDTH)


class ForecastHistory:
    """One model's forecasts in time order, able to give their `Record` as of any moment.

    A step is scored again only when its outcome differs from the one last used, so the full distributions
    can stay wherever `fetch` finds them. Without `fetch` they are kept in memory, for `MEMORY`.
    """

    def __init__(
        self,
        fetch: Callable[[pd.Timestamp], Forecast | None] | None = None,
        columns: Mapping[str, NDArray] | None = None,
    ) -> None:
        self._kept: dict[int, tuple[Distribution, Distribution]] = {}
        self._fetch = fetch
        empty = {name: np.empty(0, np.int64 if name in _COUNTS else float) for name in _COUNTS + _VALUES}
        self._columns: dict[str, NDArray] = dict(columns or empty)
        self._size = len(self._columns["time"])
        if UPPER_WIDTH not in self._columns:  # an older history: scoring every step again fills the column in
            self._columns |= {name: np.full(self._size, np.nan) for name in (UPPER_WIDTH, "observed")}

    def columns(self, now: pd.Timestamp) -> dict[str, NDArray]:
        """The part that later records can need, from which a `ForecastHistory` can be made again."""
        window = self._window(now)
        return {name: column[window.start : self._size] for name, column in self._columns.items()}

    def append(self, forecast: Forecast) -> None:
        targets, issued = forecast.targets, microsecond(forecast.targets.issue_time)
        if self._size and issued <= self._columns["issue_time"][self._size - 1]:
            raise ValueError("forecasts must be added in time order")
        if self._fetch is None:
            self._kept[issued] = forecast.raw, forecast.published
            while (oldest := next(iter(self._kept))) < issued - _MEMORY:
                del self._kept[oldest]
        added = {
            **forecast.notes,
            "issue_time": np.full(len(targets), issued),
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
        issued = self._columns["issue_time"][window]
        for issue_time in set(issued[known & (observed != self._columns["observed"][window])].tolist()):
            first, last = issued.searchsorted([issue_time, issue_time + 1])
            self._score(issue_time, slice(window.start + first, window.start + last), observed[first:last])
        scored = observed == self._columns["observed"][window]
        return Record(self._columns, window.start + np.flatnonzero(scored))

    def _score(self, issue_time: int, rows: slice, observed: Array) -> None:
        if issue_time in self._kept:
            raw, published = self._kept[issue_time]
        elif self._fetch and (forecast := self._fetch(pd.Timestamp(issue_time, unit="us", tz="UTC"))):
            raw, published = forecast.raw, forecast.published
        else:  # its file is damaged: these steps stay out of the record
            return
        self._columns["observed"][rows] = observed
        self._columns["raw_logit"][rows] = raw.logit_pit(observed)
        self._columns["logit"][rows] = published.logit_pit(observed)
        self._columns[UPPER_WIDTH][rows] = upper_width(published)

    def _window(self, now: pd.Timestamp) -> slice:
        bounds = [microsecond(now) - _MEMORY, microsecond(now)]
        return slice(*self._columns["issue_time"][: self._size].searchsorted(bounds).tolist())

    def _reserve(self, size: int) -> None:
        capacity = len(self._columns["time"])
        if size > capacity:
            for name, column in self._columns.items():
                shape = (size + size // 4 - capacity, *column.shape[1:])
                spare = np.zeros(shape, np.int64) if name in _COUNTS else np.full(shape, np.nan)
                self._columns[name] = np.concatenate([column, spare])
