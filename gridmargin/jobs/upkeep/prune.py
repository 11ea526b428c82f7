"""The prune job: removes what a home can do without, as far as it is asked to. It never opens the store."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gridmargin.home import old_files, paths
from gridmargin.home.config import Zone, chosen_zones
from gridmargin.home.retention import Retention
from gridmargin.launch import history
from monitoring import artifacts, tracking
from monitoring.activity import activity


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
    for what, days, find, shrink in (
        ("replies", keep.replies_days, old_files.replies, old_files.remove),
        ("pages", keep.pages_days, old_files.pages, old_files.remove),
        ("tables compressed", keep.compress_days, old_files.tables, old_files.compress),
    ):
        if days:
            files = find(home, zone, zone.clock.local_day(now) - dt.timedelta(days=days))
            yield Pruned(zone.name, what, len(files), shrink(files, dry_run=dry_run))
    if keep.mlflow_days and not tracking.unused(home):
        yield _of_mlflow(home, zone, now - dt.timedelta(days=keep.mlflow_days), dry_run)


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
    logs = history.old_logs(folder, before)
    yield Pruned(None, "Airflow logs", len(logs), old_files.remove(logs, dry_run=dry_run))
    if (runs := history.count_runs(folder, before)) and not dry_run:
        history.clean_runs(home, folder, before)
        runs -= history.count_runs(folder, before)
    yield Pruned(None, "Airflow runs", runs)
