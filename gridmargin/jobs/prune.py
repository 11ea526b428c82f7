"""The prune job: removes what a home can do without, as far as it is asked to. It never opens the store."""

import datetime as dt
import gzip
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gridmargin.home import paths
from gridmargin.home.config import Zone, chosen_zones
from gridmargin.home.retention import Retention
from gridmargin.home.store.files import write_atomically
from gridmargin.launch import history
from monitoring import artifacts, tracking
from monitoring.activity import activity

_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"
_READ_AGAIN = ("order", "shortfall", "energy")  # small tables that commands open by name


@dataclass(frozen=True)
class Pruned:
    """What one kind of thing lost, or in a dry run would lose."""

    zone: str | None  # None for Airflow's, which belong to the whole home
    what: str
    count: int = 0
    freed: int = 0  # bytes, of files; a database uses its room again
    problem: str | None = None


def prune(home: Path, only: str | None, now: dt.datetime, days: int | None, *, dry_run: bool) -> list[Pruned]:
    """`days` stands in for each of the settings that remove."""
    zones, faults = chosen_zones(home, only)
    asked = {name: days for name in Retention.model_fields if days and name != "compress_days"}
    kept = {zone.name: zone.retention.model_copy(update=asked) for zone in zones}
    done = [Pruned(name, "settings", problem=fault) for name, fault in faults.items()]
    for zone in zones:
        with activity(f"Pruning {zone.name}"):
            done += _of_zone(home, zone, kept[zone.name], now, dry_run)
    wishes = [retention.airflow_days or 0 for retention in kept.values()]
    if only is None and not faults and all(wishes):
        with activity("Pruning Airflow's history"):
            done += _of_airflow(home, now - dt.timedelta(days=max(wishes)), dry_run)
    return done


def _of_zone(home: Path, zone: Zone, keep: Retention, now: dt.datetime, dry_run: bool) -> Iterator[Pruned]:
    def older(found: Iterable[Path], days: int) -> list[Path]:
        first = str(zone.clock.local_day(now) - dt.timedelta(days=days))
        return [path for path in found if path.name[:10] < first]

    if keep.replies_days:
        folders = older(paths.all_replies_folder(home, zone).glob(f"*/{_DAY}"), keep.replies_days)
        yield _remove(zone.name, "replies", [file for day in folders for file in day.glob("*.zip")], dry_run)
    if keep.pages_days:
        past = sorted(paths.reports_folder(home, zone).glob(f"{_DAY}.html"))[:-1]
        yield _remove(zone.name, "pages", older(past, keep.pages_days), dry_run)
    if keep.compress_days:
        tables = older(paths.forecasts_folder(home, zone).glob(f"{_DAY}-*.csv"), keep.compress_days)
        yield _compress(zone.name, [path for path in tables if path.stem[11:] not in _READ_AGAIN], dry_run)
    if keep.mlflow_days and not tracking.unused(home):
        yield _of_mlflow(home, zone, now - dt.timedelta(days=keep.mlflow_days), dry_run)


def _remove(zone: str | None, what: str, files: Sequence[Path], dry_run: bool) -> Pruned:
    pruned = Pruned(zone, what, len(files), sum(path.stat().st_size for path in files))
    for path in () if dry_run else files:
        path.unlink(missing_ok=True)
        with suppress(OSError):  # at the first folder that still holds something
            for folder in path.parents[:3]:
                folder.rmdir()
    return pruned


def _compress(zone: str, tables: Sequence[Path], dry_run: bool) -> Pruned:
    freed = 0
    for path in tables:
        packed = gzip.compress(text := path.read_bytes(), mtime=0)
        freed += len(text) - len(packed)
        if not dry_run:
            write_atomically(path.with_suffix(".csv.gz"), packed)
            path.unlink()
    return Pruned(zone, "tables compressed", len(tables), freed)


def _of_mlflow(home: Path, zone: Zone, before: dt.datetime, dry_run: bool) -> Pruned:
    """Of the daily runs alone: the reviews' runs hold the registered models."""
    sizes, problem = list[int](), None
    try:
        find = partial(artifacts.old_runs, name=f"{zone.name} daily", before=before)
        for run in tracking.call(home, find, tracking.UPLOAD_PATIENCE):
            sizes += tracking.call(home, partial(artifacts.prune_run, run=run, dry_run=dry_run))
    except tracking.Unreachable as error:
        problem = str(error)
    return Pruned(zone.name, "MLflow artifacts", len(sizes), sum(sizes), problem)


def _of_airflow(home: Path, before: dt.datetime, dry_run: bool) -> Iterator[Pruned]:
    folder = paths.airflow_folder(home)
    yield _remove(None, "Airflow logs", history.old_logs(folder, before), dry_run)
    if (runs := history.count_runs(folder, before)) and not dry_run:
        history.clean_runs(home, folder, before)
        runs -= history.count_runs(folder, before)
    yield Pruned(None, "Airflow runs", runs)
