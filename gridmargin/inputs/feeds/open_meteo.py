"""Open-Meteo: each ensemble run at the zone's places, their past weather, and the forecasts of past days."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from gridmargin.home.source_settings import OpenMeteo
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.notebook import Notebook
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.feeds.client import Deferred
from gridmargin.inputs.feeds.history import DAY, Feed, Rows, history_tasks
from gridmargin.inputs.feeds.open_meteo_api import Api, as_ensemble
from gridmargin.inputs.feeds.parsing import document
from gridmargin.inputs.feeds.tasks import FetchResult, Task, Visit
from gridmargin.inputs.files import NoData
from validation.data_checks.ensembles import STALE_HOURS

SETTLING = pd.Timedelta(minutes=10)  # until then, some of the provider's servers still hold the run before
SPARE_DAYS = 3  # beyond the horizon, for the days on which no newer run arrives
RUNS_APART = pd.Timedelta(hours=6)
RELEASE = pd.Timedelta(hours=8)  # of a past run: the provider's source has ECMWF's complete after 7 h 34
RUNS_AT_ONCE = 28  # past runs that are stored together, so an interruption loses no more
# Where a model's run times are published under another name than its own.
_DOMAINS = {
    "ecmwf_ifs025": "ecmwf_ifs025_ensemble",
    "ecmwf_aifs025": "ecmwf_aifs025_ensemble",
    **dict.fromkeys(("icon_global", "icon_global_eps", "dwd_icon_global_eps"), "dwd_icon_eps"),
    **dict.fromkeys(("icon_eu", "icon_eu_eps"), "dwd_icon_eu_eps"),
    **dict.fromkeys(("icon_d2", "icon_d2_eps"), "dwd_icon_d2_eps"),
    **dict.fromkeys(("gem_global", "gem_global_ensemble"), "cmc_gem_geps"),
    "gfs025": "ncep_gefs025",
    "gfs05": "ncep_gefs05",
}
_MEMBERS = {"dwd": 40, "ncep": 31, "cmc": 21}  # for the quota, by the domain's first word; otherwise 51


def tasks(source: OpenMeteo, visit: Visit) -> list[Task]:
    token = {"apikey": visit.client.secrets.get(source.token_env)} if source.token_env else {}
    weather = _Weather(source, visit, Api(source, visit, token), _weights(source, visit))
    past = Feed(f"{visit.name} past weather", source.variables, weather.past)
    # The provider keeps members for three days only, so they come first.
    return [Task(weather.feed, weather.run), *history_tasks(past, source, visit), *weather.past_run_tasks()]


def _weights(source: OpenMeteo, visit: Visit) -> pd.Series:
    """As for the members, which are calibrated against this mean: the zone's weights, or else equal ones."""
    weights = pd.Series(visit.store.zone.locations, dtype=float).reindex(list(source.places))
    if weights.isna().any() and not weights.isna().all():
        raise InputError(f"the place {weights.isna().idxmax()!r} has no weight in the zone's locations.")
    return weights.fillna(1) / weights.fillna(1).sum()


@dataclass(repr=False)
class _Weather:
    source: OpenMeteo
    visit: Visit
    api: Api
    weights: pd.Series  # by place
    newest: pd.Timestamp | None = None  # the start of the ensemble's newest run, once it has been asked for

    @property
    def feed(self) -> str:
        first, *others = self.source.variables
        return f"{self.visit.name} members" if others else f"{self.visit.name} {first} members"

    @property
    def domain(self) -> str:
        return _DOMAINS.get(self.source.model, self.source.model)

    @property
    def days(self) -> int:
        return self.visit.store.zone.horizon_days + SPARE_DAYS

    def run(self) -> FetchResult:
        """The newest run, unless it is archived already. A reply does not name its run, so we ask which.

        One request has all variables, so that a member is the same weather in each.
        """
        name, now, source = self.feed, self.visit.now, self.source
        started, released = self._newest_run()
        self.newest = started
        is_stale = now - started > pd.Timedelta(hours=STALE_HOURS)
        late = f"{name} are late: the newest run is of {started:%Y-%m-%d %H:%M} UTC." if is_stale else None
        archives = self._archives()
        if now < released + SETTLING or not (wanted := self._lacking(archives, started)):
            return FetchResult(late=late)
        query = {"models": source.model, **_dates(started, started + self.days * DAY)}
        try:
            tables = self.api.ask(
                name,
                f"{source.url.rstrip('/')}/v1/ensemble",
                query,
                wanted,
                days=self.days + 1,
                members=_MEMBERS.get(self.domain.partition("_")[0], 51),
                can_wait=not self._lacking(archives, started - RUNS_APART),
            )
        except Deferred:  # on a tight quota, every other run will do
            return FetchResult(late=late)
        if self._newest_run()[0] != started:
            return FetchResult()  # the reply may be of either run
        if lacking := [self.api.field(variable) for variable in wanted if not tables[variable]]:
            late = f"{name} are empty: the model {source.model} may lack {', '.join(lacking)}."
        elif empty := [place for place in source.places if any(place not in t for t in tables.values())]:
            late = f"{name} are empty for {', '.join(empty)}."
        if len(lacking) == len(wanted):
            raise NoData(late)
        batches = [
            Batch("ensemble", variable, as_ensemble(places, started), name, released_at=released)
            for variable, places in tables.items()
            if places
        ]
        return FetchResult(batches, late)

    def past(self, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        source, now = self.source, self.visit.now
        tables = self.api.ask(
            f"{self.visit.name} past weather",
            f"{source.history_url.rstrip('/')}/v1/archive",
            {"models": source.history_model, **_dates(start, min(end, now))},
            source.variables,
            days=(min(end, now) - start) / DAY + 1,
            can_wait=end < now,
        )
        means = {}
        for variable, places in tables.items():
            # A mean of only some places would be another climate's. The rest of today is a forecast.
            if len(places) == len(source.places):
                last = now - pd.Timedelta(hours=1 if variable == "irradiance" else 0)  # a mean of the hour
                table = pd.DataFrame({place: members["m00"] for place, members in places.items()})
                table = table.dropna().sort_index().loc[start : min(end, last)]
                mean = (table @ self.weights).round(3).rename("value").rename_axis("time").reset_index()
                means[variable] = mean.assign(minutes=60, row=mean.index + 1)
        return {variable: rows for variable, rows in means.items() if len(rows)}

    def past_run_tasks(self) -> list[Task]:
        """For each past issue time, newest first, the last run of 00 or 12 UTC that had been released.

        Those of 06 and 18 UTC end after six days.
        """
        source, clock = self.source, self.visit.store.zone.clock
        shaping = source.model_dump(include={"places", "variables", "history_model", "wind_height"})
        notebook, today = Notebook(self.visit.store, ["past runs", shaping]), clock.issue_day(self.visit.now)
        days = (
            today - dt.timedelta(days=back) for back in range(min(source.past_run_days, source.history_days))
        )
        done = notebook.read()
        runs = [(clock.issue_time(day) - RELEASE).floor("12h") for day in days]
        runs = [run for run in runs if run.isoformat() not in done]
        name = f"{self.visit.name} past runs"
        return [
            Task(name, partial(self._past_runs, name, runs[at : at + RUNS_AT_ONCE], notebook), backfill=True)
            for at in range(0, len(runs), RUNS_AT_ONCE)
        ]

    def _past_runs(self, name: str, runs: Sequence[pd.Timestamp], notebook: Notebook) -> FetchResult:
        """Runs of one member, m00. None takes the place of an ensemble that is, or may yet be, stored."""
        archives, newest = self._archives(), self.newest or self.visit.now - DAY
        parts: dict[str, list[pd.DataFrame]] = {}
        done, deferred = {}, None
        for run in (run for run in runs if run < newest):
            try:
                for variable, table in self._past_run(name, run, self._lacking(archives, run)).items():
                    parts.setdefault(variable, []).append(table.assign(known_at=run + RELEASE))
                done[run.isoformat()] = "stored"
            except NoData:
                if run < self.visit.now - SPARE_DAYS * DAY:  # a later one may yet appear
                    done[run.isoformat()] = "missing"
            except Deferred as error:
                deferred = str(error)
                break
        batches = [Batch("ensemble", variable, pd.concat(tables), name) for variable, tables in parts.items()]
        return FetchResult(batches, once_stored=partial(notebook.write, done), deferred=deferred)

    def _past_run(self, name: str, run: pd.Timestamp, variables: Sequence[str]) -> dict[str, pd.DataFrame]:
        if not variables:
            return {}
        source, days = self.source, min(self.days, 15)
        query = {"models": source.history_model, "run": f"{run:%Y-%m-%dT%H:%M}", "forecast_days": str(days)}
        url = f"{source.past_runs_url.rstrip('/')}/v1/forecast"
        tables = self.api.ask(name, url, query, variables, days=days, can_wait=True)
        firsts = (table.index[0] for places in tables.values() for table in places.values())
        if abs(min(firsts, default=run) - run) > RUNS_APART:
            raise InputError(f"{name}: the reply is not the run of {run:%Y-%m-%d %H:%M} UTC.")
        return {variable: as_ensemble(places, run) for variable, places in tables.items() if places}

    def _newest_run(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """When it was started, and when it became available."""
        url = f"{self.source.url.rstrip('/')}/data/{self.domain}/static/meta.json"
        about = document(self.visit.client.get(self.feed, url))
        try:
            seconds = [int(about[f"last_run_{event}_time"]) for event in ("initialisation", "availability")]
            started, released = pd.to_datetime([seconds[0], max(seconds)], unit="s", utc=True)
        except (ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"{self.feed}: the reply does not give the time of the last run.") from None
        return started, released

    def _archives(self) -> dict[str, Archive]:
        return {variable: Archive(self.visit.store, variable) for variable in self.source.variables}

    def _lacking(self, archives: dict[str, Archive], started: pd.Timestamp) -> list[str]:
        """The variables for which some place lacks the run that started then."""

        def holds(archive: Archive, place: str) -> bool:
            run = archive.newest(place, started, END_OF_TIME)
            return run is not None and run.issue_time == started

        return [
            v for v, archive in archives.items() if not all(holds(archive, p) for p in self.source.places)
        ]


def _dates(start: pd.Timestamp, end: pd.Timestamp) -> dict[str, str]:
    return {"start_date": f"{start:%Y-%m-%d}", "end_date": f"{end:%Y-%m-%d}"}
