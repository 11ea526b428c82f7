"""The forecasts and orders that a zone published before the journal."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from forecasting.core.errors import DamagedFile
from forecasting.core.record import Forecast
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import quality_text
from gridmargin.home.health import Health, health_paths
from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.events import read_events
from gridmargin.home.journal.forecasts import Publication, add_publications, revisions
from gridmargin.home.journal.inputs import UPGRADE, forecast_inputs, order_inputs
from gridmargin.home.journal.orders import GivenOrder, add_order
from gridmargin.home.journal.trades import read_trades
from gridmargin.home.store.contents import Contents
from gridmargin.home.store.entry_files import decode, revision_of
from gridmargin.home.store.files import read_model
from gridmargin.home.upgrade.desk import supply_has_changed

_OLD_VERSION = "0.1.0"  # of both releases without a journal
_UNKNOWN = "unknown"  # an input that equals no present one, so that its publication is out of date


def take_in_forecasts(store: Contents, journal: Journal) -> None:
    """The newest is taken to rest on today's settings, since its own were not recorded."""
    days = [
        (name[:10], revision_of(name)) for variable, _, name in _published_files(store) if variable == LOAD
    ]
    for publication, forecast in _forecasts(store):
        inputs = {}
        if publication.variable == LOAD and (str(publication.day), publication.revision) == max(days):
            inputs = forecast_inputs(journal, store.zone, publication.day)
            acts = [act for each in read_events(journal) for act in (each.added, each.removed) if act]
            if any(act.when > publication.recorded_at for act in acts):  # its command may have been cut short
                inputs["events"] = _UNKNOWN
        add_publications(journal, [(replace(publication, inputs=inputs), forecast)])


def take_in_orders(home: Path, store: Contents, journal: Journal, now: dt.datetime) -> None:
    """Only each day's last order was kept, in its health. That becomes its first revision."""
    for path in (paths := health_paths(home, store.zone)):
        with suppress(DamagedFile):
            health, inputs = read_model(path, Health), {}
            written = dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC)
            if path == paths[-1]:
                revision = max((each.revision for each in revisions(journal, LOAD, health.day)), default=0)
                inputs = order_inputs(journal, store.zone, revision, now)
                if supply_has_changed(store, health, written, now):
                    inputs["supply"] = _UNKNOWN
                if read_trades(journal)["delivery"].notna().any():  # they were counted at all hours
                    inputs["trades"] = _UNKNOWN
            order = int(bool(health.order)), health.order, health.outlook
            add_order(
                journal,
                GivenOrder(journal.zone, health.day, *order, inputs, "", UPGRADE, written, _OLD_VERSION),
            )


def _forecasts(store: Contents) -> Iterator[tuple[Publication, Forecast | None]]:
    """A day's first forecast counts from its issue time, and a revision from when its file was written."""
    for variable, ledger, name in _published_files(store):
        key, day = f"ledger/{variable}/{ledger}/{name}", dt.date.fromisoformat(name[:10])
        arrays, about = store.read_arrays(key) or (None, {})
        issue_time = pd.Timestamp(about.get("issue_time") or store.zone.clock.issue_time(day))
        stat, revision = store.objects.stat(key), revision_of(name) or 1
        written = dt.datetime.fromtimestamp(stat.modified_ns / 1e9, dt.UTC) if stat else issue_time
        publication = Publication(
            unquote(variable),
            day,
            revision,
            ledger,
            name,
            model=about.get("model", ""),
            quality=quality_text(about.get("quality", ())),
            issue_time=issue_time,
            published_at=issue_time if revision == 1 else max(written, issue_time),
            recorded_at=written,
            who=UPGRADE,
            code_version=about.get("code_version", _OLD_VERSION),
        )
        yield publication, decode(arrays, about, store.zone.clock) if arrays and variable == LOAD else None


def _published_files(store: Contents) -> Iterator[tuple[str, str, str]]:
    for variable in store.names("ledger"):
        for ledger in store.names(f"ledger/{variable}"):
            names = store.names(f"ledger/{variable}/{ledger}")
            yield from ((variable, ledger, name) for name in names if revision_of(name))
