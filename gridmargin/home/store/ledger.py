"""Every forecast, raw and recalibrated: ledger/VARIABLE/MODEL/ISSUE_DAY.parquet, written once.

A day that is published again gets ISSUE_DAY.r02.parquet and so on, and its highest revision holds. A model's
replays of days on which it did not publish stand beside them as ISSUE_DAY.hindcast.parquet.
"""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.core.clock import Clock
from forecasting.core.distribution import Array, Distribution
from forecasting.core.errors import DamagedFile
from forecasting.core.record import MEMORY, Forecast, ForecastHistory
from forecasting.core.variables import LOAD
from forecasting.core.view import Targets
from forecasting.pipeline.replay import Failure
from gridmargin.home.config import slug
from gridmargin.home.store.files import from_parquet
from gridmargin.home.store.packing import pack, unpack
from gridmargin.home.store.zone import Store

CODE_VERSION = version("gridmargin")
_NOTE = "note:"
_PUBLISHED = re.compile(r"(\d{4}-\d\d-\d\d)(?:\.r(\d+))?\.parquet")
_INTERIM = "-interim"
_PINNED = "settings.parquet"
_FAILURES = "failures.parquet"
_REMEMBERED = 17  # entries: a forecast is scored on each day of the longest horizon
_CACHE_LAG = 7  # entries. A judgement: reading so many costs less than writing two years of record again.


@dataclass(frozen=True)
class Entry:
    forecast: Forecast
    ledger: "ModelLedger"
    about: Mapping[str, Any]  # model, settings, version, code_version
    revision: int = 1


def model_ledger(
    store: Store, variable: str, model: str, settings: Mapping[str, Any], pinned: Mapping[str, Any]
) -> "ModelLedger":
    """Forecasts made under other settings are another record, so the folder's name holds their digest.

    Format 1 leaves the `pinned` settings out of that name. The first values to be used get the plain
    name, with any record that it holds, and are noted there; other values get a name of their own.
    """
    ledger = ModelLedger(store, variable, f"{model}-{_digest(settings)}", pin=_digest(pinned))
    if ledger.pinned() in (None, ledger.pin):
        return ledger
    return ModelLedger(store, variable, f"{model}-{_digest({**settings, **pinned})}")


def _digest(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()[:8]


class ModelLedger:
    """One model's forecasts of one variable: of the stored `series`, by default of the same name."""

    def __init__(
        self,
        store: Store,
        variable: str,
        name: str,
        series: str = "",
        clock: Clock | None = None,
        pin: str | None = None,
    ) -> None:
        self.store, self.variable, self.name, self.pin = store, variable, name, pin
        self.series, self.clock = series or variable, clock or store.zone.clock
        self._prefix = f"ledger/{slug(variable)}/{name}"
        self._cache = f"cache/{slug(variable)}/{name}.parquet"
        self._files: dict[str, list[str]] = {}
        self._recent: dict[pd.Timestamp, Forecast | None] = {}
        self._in_history: list[str] = []  # the files behind the last `history`, and those added since
        self._saved: list[str] = []  # those behind the cache's file

    @property
    def is_interim(self) -> bool:
        return self.name.endswith(_INTERIM)

    def interim(self) -> "ModelLedger":
        """The short record that stands in while this one is being built."""
        name = self.name.removesuffix(_INTERIM) + _INTERIM
        return ModelLedger(self.store, self.variable, name, self.series, self.clock)

    def pinned(self) -> str | None:
        return content[1]["pin"] if (content := self.store.read(self._key(_PINNED))) else None

    def add(self, forecast: Forecast, about: Mapping[str, Any], *, hindcast: bool = False) -> Entry:
        """Never in place of another file, not even a damaged one."""
        day = self.clock.local_day(forecast.targets.issue_time)
        about = {
            **about,
            "code_version": CODE_VERSION,
            "issue_time": forecast.targets.issue_time.isoformat(),
            "quality": forecast.quality,
        }
        with self.store.lock():
            if self.pin and not self.store.exists(self._key(_PINNED)):
                self.store.write(self._key(_PINNED), pa.table({"unused": [0]}), {"pin": self.pin})
            revision = 1 if hindcast else 1 + max((number for number, _ in self._rivals(day)), default=0)
            name = f"{day}.hindcast.parquet" if hindcast else _published_name(day, revision)
            if not self.store.exists(self._key(name)):
                self.store.write_arrays(self._key(name), _encode(forecast), about)
        self._files.pop(str(day), None)
        self._remember(forecast.targets.issue_time, forecast)
        self._in_history.append(self._signature(name))
        return Entry(forecast, self, about, revision)

    def add_failures(self, failures: Iterable[Failure]) -> None:
        """Note the days on which the model gave no hindcast, and why."""
        noted = {
            str(self.clock.local_day(failure.issue_time)): {
                "reason": failure.reason,
                "timed_out": isinstance(failure.error, TimeoutError),
            }
            for failure in failures
        }
        with self.store.lock():
            self.store.write(self._key(_FAILURES), pa.table({"unused": [0]}), self._failures() | noted)

    def failures(self) -> dict[dt.date, str]:
        """The reason for each day on which the model failed and has not succeeded since."""
        made = self._listed()
        failed = {day: noted for day, noted in self._failures().items() if day not in made}
        return {dt.date.fromisoformat(day): noted["reason"] for day, noted in failed.items()}

    def timed_out_days(self) -> set[dt.date]:
        return {dt.date.fromisoformat(day) for day, noted in self._failures().items() if noted["timed_out"]}

    def _failures(self) -> dict[str, Any]:
        return content[1] if (content := self.store.read(self._key(_FAILURES))) else {}

    def _key(self, name: str) -> str:
        return f"{self._prefix}/{name}"

    def entry(self, day: dt.date, *, hindcast: bool = True) -> Entry | None:
        """What was last published that day, or else, if allowed, hindcast."""
        for name in reversed(self._files.get(str(day)) or self._listed().get(str(day), [])):
            if (hindcast or _PUBLISHED.fullmatch(name)) and (entry := self.read(name)):
                return entry
        return None

    def read(self, name: str) -> Entry | None:
        if (content := self.store.read_arrays(self._key(name))) is None:
            return None
        return Entry(self._decode(*content), self, content[1], _revision(name))

    def forecast(self, day: dt.date) -> Forecast | None:
        return entry.forecast if (entry := self.entry(day)) else None

    def days(self, before: dt.date) -> list[dt.date]:
        """The issue days within a record's memory."""
        return [dt.date.fromisoformat(name[:10]) for name in self._names(before)]

    def history(self, before: dt.date) -> ForecastHistory:
        """The forecasts before a day, from the cache as far as it agrees with the ledger."""
        files = self._in_history = [self._signature(name) for name in self._names(before)]
        self._saved, columns = self._read_cache()
        kept = [file for file in self._saved if files and file[:10] >= files[0][:10]]
        if not kept or kept != files[: len(kept)]:
            self._saved, kept, columns = [], [], {}
        history = ForecastHistory(self._fetch, columns)
        for file in files[len(kept) :]:
            if forecast := self._fetch(self.clock.issue_time(dt.date.fromisoformat(file[:10]))):
                history.append(forecast)
        return history

    def keep(self, history: ForecastHistory, before: dt.date) -> None:
        """Cache the last `history`, so that a run's cost does not grow with the ledger."""
        files = list(self._in_history)
        if self.store.lasting and (not self._saved or len({*files} - {*self._saved}) >= _CACHE_LAG):
            with self.store.lock():
                self.store.write(
                    self._cache, pack(history.columns(self.clock.instant(before))), {"files": files}
                )
                self.store.objects.delete(self._cache.removesuffix("parquet") + "npz")  # format 1's
            self._saved = files

    def _read_cache(self) -> tuple[list[str], dict[str, Array]]:
        """The entries behind it, and its columns."""
        with suppress(DamagedFile, OSError, KeyError):  # it can be made again, so its damage is no news
            if data := self.store.objects.get(self._cache):
                table, about = from_parquet(data, self.store.folder / self._cache)
                return about["files"], unpack(table)
        return [], {}

    def _signature(self, name: str) -> str:
        """It changes when a file is restored from a backup."""
        stat = self.store.objects.stat(self._key(name))
        return f"{name} {stat.size} {stat.modified_ns}" if stat else name

    def _names(self, before: dt.date) -> list[str]:
        first, end = str(before - dt.timedelta(days=MEMORY.days + 1)), str(before)
        return [names[-1] for day, names in self._listed().items() if first <= day < end]

    def _listed(self) -> dict[str, list[str]]:
        """Each day's files. Sorting puts its hindcast first, and its last revision last."""
        self._files = {}
        for name in self.store.names(self._prefix):
            if name[0].isdigit() and name.endswith(".parquet"):
                self._files.setdefault(name[:10], []).append(name)
        return self._files

    def _rivals(self, day: dt.date) -> list[tuple[int, str]]:
        """The day's revisions so far. Each time of day has updates of its own."""
        found = _revisions(self.store, self.variable, day)
        return found if self.series == self.variable else [each for each in found if each[1] == self.name]

    def _fetch(self, issue_time: pd.Timestamp) -> Forecast | None:
        if issue_time not in self._recent:
            self._remember(issue_time, self.forecast(self.clock.local_day(issue_time)))
        return self._recent[issue_time]

    def _remember(self, issue_time: pd.Timestamp, forecast: Forecast | None) -> None:
        self._recent[issue_time] = forecast
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def _decode(self, columns: Mapping[str, Array], about: Mapping[str, Any]) -> Forecast:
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
    """The forecast that went out last for an issue day, whichever model made it."""
    for revision, name in sorted(_revisions(store, variable, day), reverse=True):
        if entry := ModelLedger(store, variable, name).read(_published_name(day, revision)):
            return entry
    return None


def published_days(store: Store, variable: str = LOAD) -> list[dt.date]:
    files = (file for name in ledger_names(store, variable) for file in _files(store, variable, name))
    return sorted({dt.date.fromisoformat(file[:10]) for file in files if _PUBLISHED.fullmatch(file)})


def ledger_names(store: Store, variable: str) -> list[str]:
    return store.names(f"ledger/{slug(variable)}")


def _files(store: Store, variable: str, name: str) -> list[str]:
    return store.names(f"ledger/{slug(variable)}/{name}")


def _revisions(store: Store, variable: str, day: dt.date) -> list[tuple[int, str]]:
    """Each revision's number, and the name of the ledger that holds it."""
    start = str(day)
    return [
        (_revision(file), name)
        for name in ledger_names(store, variable)
        for file in _files(store, variable, name)
        if file.startswith(start) and _PUBLISHED.fullmatch(file)
    ]


def _published_name(day: dt.date, revision: int) -> str:
    return f"{day}.parquet" if revision == 1 else f"{day}.r{revision:02d}.parquet"


def _revision(name: str) -> int:
    return int(found[2] or 1) if (found := _PUBLISHED.fullmatch(name)) else 1


def _encode(forecast: Forecast) -> dict[str, Array]:
    arrays = {
        "temperature": forecast.targets.temperature,
        "raw": forecast.raw.knots,
        "published": forecast.published.knots,
        **({} if forecast.members is None else {"members": forecast.members}),
        **{_NOTE + name: note for name, note in forecast.notes.items()},
    }
    columns = {name: np.asarray(values, dtype=float) for name, values in arrays.items()}
    return {"valid_time": forecast.targets.steps.times.tz_localize(None).to_numpy(), **columns}
