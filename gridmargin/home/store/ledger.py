"""Every forecast, raw and recalibrated: ledger/VARIABLE/MODEL/ISSUE_DAY.parquet, written once.

A model's replays of days on which it did not publish stand beside them as ISSUE_DAY.hindcast.parquet.
"""

import datetime as dt
import hashlib
import io
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.core.clock import Clock
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import MEMORY, Forecast, ForecastHistory
from forecasting.core.view import Targets
from gridmargin.home.store.files import write_atomically
from gridmargin.home.store.zone import Store

CODE_VERSION = version("gridmargin")
_NOTE = "note:"


@dataclass(frozen=True)
class Entry:
    forecast: Forecast
    ledger: "ModelLedger"
    about: Mapping[str, Any]  # model, settings, version, code_version


def ledger_name(model: str, settings: Mapping[str, Any]) -> str:
    """Forecasts made under other settings are another model's record."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()
    return f"{model}-{digest[:8]}"


class ModelLedger:
    """One model's issues of one variable. They forecast the stored `series`, by default of the same name."""

    def __init__(
        self, store: Store, variable: str, name: str, series: str = "", clock: Clock | None = None
    ) -> None:
        self.store, self.variable, self.name = store, variable, name
        self.series, self.clock = series or variable, clock or store.zone.clock
        self._folder = store.folder / "ledger" / variable / name
        self._cache = store.folder / "cache" / variable / f"{name}.npz"

    def add(self, forecast: Forecast, about: Mapping[str, Any], *, hindcast: bool = False) -> None:
        day = self.clock.local_day(forecast.targets.issue_time)
        about = {
            **about,
            "code_version": CODE_VERSION,
            "issue_time": forecast.targets.issue_time.isoformat(),
            "quality": forecast.quality,
        }
        self.store.write(self._path(day, hindcast), _encode(forecast), about)

    def entry(self, day: dt.date, *, hindcast: bool = True) -> Entry | None:
        """What was published that day, or else, if allowed, hindcast."""
        for path in (self._path(day, False), self._path(day, True))[: 1 + hindcast]:
            if path.exists() and (content := self.store.read(path)):
                return Entry(self._decode(*content), self, content[1])
        return None

    def forecast(self, day: dt.date) -> Forecast | None:
        return entry.forecast if (entry := self.entry(day)) else None

    def days(self, before: dt.date) -> list[dt.date]:
        """The issue days within a record's memory."""
        return [dt.date.fromisoformat(name[:10]) for name in self._names(before)]

    def history(self, before: dt.date) -> ForecastHistory:
        """The issues before a day, from the cache as far as it agrees with the ledger."""
        names, (cached, columns) = self._names(before), self._read_cache()
        kept = [name for name in cached if names and name >= names[0]]
        if not kept or kept != names[: len(kept)]:
            kept, columns = [], {}
        history = ForecastHistory(self._fetch, columns)
        for name in names[len(kept) :]:
            if forecast := self.forecast(dt.date.fromisoformat(name[:10])):
                history.append(forecast)
        return history

    def keep(self, history: ForecastHistory, before: dt.date) -> None:
        """Cache the history before a day, so that a run's cost does not grow with the ledger."""
        buffer = io.BytesIO()
        columns: dict[str, Any] = history.columns(self.clock.instant(before))
        np.savez(buffer, _names=np.array(self._names(before), dtype=str), **columns)
        write_atomically(self._cache, buffer.getbuffer())

    def _read_cache(self) -> tuple[list[str], dict[str, Array]]:
        try:
            with np.load(self._cache) as cache:
                columns = dict(cache)
            return columns.pop("_names").tolist(), columns
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return [], {}

    def _names(self, before: dt.date) -> list[str]:
        first, end = str(before - dt.timedelta(days=MEMORY.days + 1)), str(before)
        names = os.listdir(self._folder) if self._folder.exists() else []  # noqa: PTH208 (names only: quick)
        # Sorting puts a day's published file after its hindcast, which it replaces.
        return list({name[:10]: name for name in sorted(names) if first <= name < end}.values())

    def _fetch(self, issue_time: pd.Timestamp) -> Forecast | None:
        return self.forecast(self.clock.local_day(issue_time))

    def _path(self, day: dt.date, hindcast: bool) -> Path:
        return self._folder / (f"{day}.hindcast.parquet" if hindcast else f"{day}.parquet")

    def _decode(self, table: pa.Table, about: Mapping[str, Any]) -> Forecast:
        columns = {name: _array(table[name]) for name in table.column_names}
        times = pd.DatetimeIndex(columns["valid_time"], tz="UTC")
        targets = Targets.locate(self.clock, pd.Timestamp(about["issue_time"]), times)
        return Forecast(
            replace(targets, temperature=columns["temperature"]),
            Distribution(columns["raw"]),
            Distribution(columns["published"]),
            {name.removeprefix(_NOTE): note for name, note in columns.items() if name.startswith(_NOTE)},
            columns.get("members"),
            tuple(about["quality"]),
        )


def published(store: Store, variable: str, day: dt.date) -> Entry | None:
    """The forecast that went out on an issue day, whichever model made it."""
    for path in sorted(store.folder.glob(f"ledger/{variable}/*/{day}.parquet")):
        if entry := ModelLedger(store, variable, path.parent.name).entry(day, hindcast=False):
            return entry
    return None


def published_days(store: Store, variable: str = "load") -> list[dt.date]:
    paths = store.folder.glob(f"ledger/{variable}/*/????-??-??.parquet")
    return sorted({dt.date.fromisoformat(path.stem) for path in paths})


def _encode(forecast: Forecast) -> pa.Table:
    arrays = {
        "temperature": forecast.targets.temperature,
        "raw": forecast.raw.knots,
        "published": forecast.published.knots,
        **({} if forecast.members is None else {"members": forecast.members}),
        **{_NOTE + name: note for name, note in forecast.notes.items()},
    }
    columns = {name: _column(np.asarray(values, dtype=float)) for name, values in arrays.items()}
    return pa.table({"valid_time": forecast.targets.steps.times, **columns})


def _column(values: Array) -> pa.Array:
    flat = pa.array(values.ravel())
    return flat if values.ndim == 1 else pa.FixedSizeListArray.from_arrays(flat, values.shape[1])


def _array(column: pa.ChunkedArray) -> Array:
    values = column.combine_chunks()
    if pa.types.is_fixed_size_list(values.type):
        return values.flatten().to_numpy().reshape(len(values), values.type.list_size)
    return values.to_numpy(zero_copy_only=False)
