"""Every ensemble run as it arrived: providers keep members for days, and calibration needs years."""

import bisect
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from gridmargin.home.config import slug
from gridmargin.home.store.zone import Store

WHOLE_ZONE = "zone"  # the location of a table that names none
OLDEST_USABLE = pd.Timedelta(days=4)
_STAMP = "%Y%m%dT%H%M%S"


@dataclass(frozen=True)
class Run:
    location: str
    issue_time: pd.Timestamp
    known_at: pd.Timestamp
    members: pd.DataFrame  # one column per member, indexed by valid time
    labels: tuple[str, ...] = ()  # what its checks want `quality` to say


class Archive:
    """ensembles/VARIABLE/LOCATION/ISSUE_TIME-VERSION.parquet"""

    def __init__(self, store: Store, variable: str) -> None:
        self._store, self._folder = store, store.folder / "ensembles" / slug(variable)
        self._names = {
            unquote(folder.name): sorted(path.name for path in folder.glob("*.parquet"))
            for folder in sorted(self._folder.glob("*"))
        }

    @property
    def locations(self) -> list[str]:
        return [location for location, names in self._names.items() if names]

    def first_issue_time(self) -> pd.Timestamp | None:
        return min((_issue_time(self._names[location][0]) for location in self.locations), default=None)

    def newest(self, location: str, at: pd.Timestamp, known_at: pd.Timestamp | None = None) -> Run | None:
        """The last usable run issued by `at`, in its last version known by `known_at` (by default `at`)."""
        names = self._names.get(location, [])
        first, last = (bisect.bisect(names, f"{t:{_STAMP}}~") for t in (at - OLDEST_USABLE, at))
        for name in reversed(names[first:last]):
            if content := self._store.read(self._path(location, name)):
                table, about = content
                if (known := pd.Timestamp(about["known_at"])) <= (known_at or at):
                    members = table.to_pandas().set_index("valid_time")
                    return Run(location, _issue_time(name), known, members, tuple(about["labels"]))
        return None

    def add(self, run: Run) -> None:
        names, stamp = self._names.setdefault(run.location, []), f"{run.issue_time:{_STAMP}}"
        version = bisect.bisect(names, f"{stamp}~") - bisect.bisect(names, stamp) + 1
        name = f"{stamp}-{version:04d}.parquet"
        table = pa.Table.from_pandas(
            run.members.rename_axis("valid_time").reset_index(), preserve_index=False
        )
        about = {"known_at": run.known_at.isoformat(), "labels": run.labels}
        self._store.write(self._path(run.location, name), table, about)
        bisect.insort(names, name)

    def _path(self, location: str, name: str) -> Path:
        return self._folder / slug(location) / name


def _issue_time(name: str) -> pd.Timestamp:
    return pd.Timestamp(name.partition("-")[0], tz="UTC")
