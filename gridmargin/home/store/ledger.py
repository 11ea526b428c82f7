"""Every forecast, raw and recalibrated: ledger/VARIABLE/MODEL/ISSUE_DAY.parquet, written once.

A day that is published again gets ISSUE_DAY.r02.parquet and so on. A model's replays of days on which it did
not publish stand beside them as ISSUE_DAY.hindcast.parquet. The journal says which files were published.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from forecasting.core.clock import Clock
from forecasting.core.distribution import Array
from forecasting.core.errors import DamagedFile
from forecasting.core.record import MEMORY, Forecast, ForecastHistory
from forecasting.pipeline.replay import Failure
from gridmargin.home.config import slug
from gridmargin.home.journal.database import CODE_VERSION
from gridmargin.home.journal.forecasts import Publication, revisions
from gridmargin.home.store.contents import arrays_as_bytes
from gridmargin.home.store.entry_files import decode, encode, hindcast_name, issued_name, revision_of
from gridmargin.home.store.files import from_parquet
from gridmargin.home.store.packing import pack, unpack
from gridmargin.home.store.zone import Store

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
    file: str = ""  # empty until it is stored
    publication: Publication | None = None  # set by `published`

    @property
    def revision(self) -> int:
        return self.publication.revision if self.publication else 1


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
        """Never in place of another file, not even a damaged one. This alone does not publish it.

        If the day's last file holds the same bytes, as after a run that was cut short, that file is used.
        """
        day = self.clock.local_day(forecast.targets.issue_time)
        about = {
            **about,
            "code_version": CODE_VERSION,
            "issue_time": forecast.targets.issue_time.isoformat(),
            "quality": forecast.quality,
        }
        data = arrays_as_bytes(encode(forecast), about)
        with self.store.lock():
            if self.pin and not self.store.exists(self._key(_PINNED)):
                self.store.write(self._key(_PINNED), pa.table({"unused": [0]}), {"pin": self.pin})
            name = hindcast_name(day) if hindcast else self._name_for(day, data)
            if not self.store.exists(self._key(name)):
                self.store.put(self._key(name), data)
        self._files.pop(str(day), None)
        self._remember(forecast.targets.issue_time, forecast)
        self._in_history.append(self._signature(name))
        return Entry(forecast, self, about, name)

    def _name_for(self, day: dt.date, data: bytes) -> str:
        """A day's files are numbered across all models. Each time of day has updates of its own."""
        rivals = ledger_names(self.store, self.variable) if self.series == self.variable else [self.name]
        files = (x for name in rivals for x in self.store.names(f"ledger/{slug(self.variable)}/{name}"))
        last = max((revision_of(file) or 0 for file in files if file.startswith(str(day))), default=0)
        is_there = last > 0 and self.store.objects.get(self._key(issued_name(day, last))) == data
        return issued_name(day, last if is_there else last + 1)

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

    def entry(self, day: dt.date) -> Entry | None:
        """The model's last forecast of that day, or else its hindcast."""
        names = self._files.get(str(day)) or self._listed().get(str(day), [])
        return next(filter(None, map(self.read, reversed(names))), None)

    def read(self, name: str) -> Entry | None:
        if (content := self.store.read_arrays(self._key(name))) is None:
            return None
        return Entry(decode(*content, self.clock), self, content[1], name)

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

    def _fetch(self, issue_time: pd.Timestamp) -> Forecast | None:
        if issue_time not in self._recent:
            self._remember(issue_time, self.forecast(self.clock.local_day(issue_time)))
        return self._recent[issue_time]

    def _remember(self, issue_time: pd.Timestamp, forecast: Forecast | None) -> None:
        self._recent[issue_time] = forecast
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]


def published(store: Store, variable: str, day: dt.date) -> Entry | None:
    """The forecast that went out last for an issue day, whichever model made it."""
    return next(
        filter(None, (read_published(store, x) for x in revisions(store.journal, variable, day)[::-1])), None
    )


def read_published(store: Store, publication: Publication) -> Entry | None:
    """None if the store has lost its file."""
    entry = ModelLedger(store, publication.variable, publication.ledger).read(publication.file)
    return entry and replace(entry, publication=publication)


def ledger_names(store: Store, variable: str) -> list[str]:
    return store.names(f"ledger/{slug(variable)}")
