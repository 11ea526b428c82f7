"""Open-Meteo: each ensemble run at the zone's places, and the places' past weather as a weighted mean."""

import json
from dataclasses import dataclass
from functools import partial

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from gridmargin.home.source_settings import OpenMeteo
from gridmargin.home.store.archive import Archive
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.feeds.history import Feed, Rows, history_tasks
from gridmargin.inputs.feeds.tasks import Delivery, Task, Visit
from gridmargin.inputs.files import NoData, Payload, ReadOptions, read_ensemble, read_series
from validation.data_checks.ensembles import STALE_HOURS

SETTLING = pd.Timedelta(minutes=10)  # until then, some of the provider's servers still hold the run before
SPARE_DAYS = 3  # beyond the horizon, for the days on which no newer run arrives
# Where a model's run times are published under another name than its own.
_DOMAINS = {
    "ecmwf_ifs025": "ecmwf_ifs025_ensemble",
    "ecmwf_aifs025": "ecmwf_aifs025_ensemble",
    "icon_global_eps": "dwd_icon_eps",
    "icon_eu_eps": "dwd_icon_eu_eps",
    "icon_d2_eps": "dwd_icon_d2_eps",
    "gem_global_ensemble": "cmc_gem_geps",
}


def tasks(source: OpenMeteo, visit: Visit) -> list[Task]:
    token = {"apikey": visit.client.secrets.get(source.token_env)} if source.token_env else {}
    weather = _Weather(source, visit, token, _weights(source, visit))
    # The provider keeps members for three days only, so they come first.
    runs = [Task(weather.feed(name), partial(weather.run, name)) for name in source.variables]
    past = Feed(f"{visit.name} past weather", source.variables, weather.past)
    return runs + history_tasks(past, source, visit)


def _weights(source: OpenMeteo, visit: Visit) -> pd.Series:
    """As for the members, which are calibrated against this mean: the zone's weights, or else equal ones."""
    weights = pd.Series(visit.store.zone.locations, dtype=float).reindex(list(source.places))
    if weights.isna().any() and not weights.isna().all():
        raise InputError(f"the place {weights.isna().idxmax()!r} has no weight in the zone's locations.")
    return weights.fillna(1) / weights.fillna(1).sum()


@dataclass(frozen=True, repr=False)
class _Weather:
    source: OpenMeteo
    visit: Visit
    token: dict[str, str]
    weights: pd.Series  # by place

    def feed(self, variable: str) -> str:
        return f"{self.visit.name} {variable} members"

    def run(self, variable: str) -> Delivery:
        """The newest run, unless it is archived already. A reply does not name its run, so we ask which."""
        name, now = self.feed(variable), self.visit.now
        started, released = self._newest_run(name)
        is_stale = now - started > pd.Timedelta(hours=STALE_HOURS)
        late = f"{name} are late: the newest run is of {started:%Y-%m-%d %H:%M} UTC." if is_stale else None
        if now < released + SETTLING or self._is_archived(variable, started):
            return Delivery(late=late)
        end = started + pd.Timedelta(days=self.visit.store.zone.horizon_days + SPARE_DAYS)
        url = f"{self.source.url.rstrip('/')}/v1/ensemble"
        parts = self._by_place(name, url, self.source.model, (variable,), started, end)
        if self._newest_run(name)[0] != started:
            return Delivery()  # the reply may be of either run
        options = ReadOptions(column=self._field(variable), issue_time=started.to_pydatetime())
        runs, empty = [], []
        for place, part in parts.items():
            try:
                runs.append(read_ensemble(part, variable, options).assign(location=place))
            except NoData:
                empty.append(place)
        if not runs:
            raise NoData(f"{name} are empty: the model {self.source.model} may lack {options.column}.")
        table = pd.concat(runs, ignore_index=True)
        # Hours before the run's start are left over from earlier runs.
        batch = Batch("ensemble", variable, table[table["valid_time"] >= started], name, released_at=released)
        return Delivery([batch], f"{name} are empty for {', '.join(empty)}." if empty else late)

    def past(self, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        name, source, now = f"{self.visit.name} past weather", self.source, self.visit.now
        url = f"{source.history_url.rstrip('/')}/v1/archive"
        parts = self._by_place(name, url, source.history_model, source.variables, start, min(end, now))
        columns: dict[str, dict[str, pd.Series]] = {variable: {} for variable in source.variables}
        for place, part in parts.items():
            for variable in columns:
                try:
                    rows = read_series(part, variable, ReadOptions(column=self._field(variable)))
                except NoData:
                    continue
                columns[variable][place] = rows.set_index("time")["value"]
        means = {}
        for variable, places in columns.items():
            # A mean of only some places would be another climate's. The rest of today is a forecast.
            if len(places) == len(parts):
                last = now - pd.Timedelta(hours=1 if variable == "irradiance" else 0)  # a mean of the hour
                table = pd.DataFrame(places).dropna().sort_index().loc[start : min(end, last)]
                mean = (table @ self.weights).round(3).rename("value").reset_index()
                means[variable] = mean.assign(minutes=60, row=mean.index + 1)
        return {variable: rows for variable, rows in means.items() if len(rows)}

    def _field(self, variable: str) -> str:
        fields = {"temperature": "temperature_2m", "irradiance": "shortwave_radiation"}
        return fields.get(variable, f"wind_speed_{self.source.wind_height}m")

    def _newest_run(self, name: str) -> tuple[pd.Timestamp, pd.Timestamp]:
        """When it was started, and when it became available."""
        domain = _DOMAINS.get(self.source.model, self.source.model)
        reply = self.visit.client.get(name, f"{self.source.url.rstrip('/')}/data/{domain}/static/meta.json")
        try:
            about = json.loads(reply.data)
            seconds = [int(about[f"last_run_{event}_time"]) for event in ("initialisation", "availability")]
            return pd.Timestamp(seconds[0], unit="s", tz="UTC"), pd.Timestamp(
                max(seconds), unit="s", tz="UTC"
            )
        except (ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"{name}: the reply does not give the time of the model's last run.") from None

    def _is_archived(self, variable: str, started: pd.Timestamp) -> bool:
        archive = Archive(self.visit.store, variable)
        held = (archive.newest(place, started, END_OF_TIME) for place in self.source.places)
        return all(run is not None and run.issue_time == started for run in held)

    def _by_place(
        self,
        name: str,
        url: str,
        model: str,
        variables: tuple[str, ...],
        start: pd.Timestamp,
        end: pd.Timestamp,
    ) -> dict[str, Payload]:
        """One request for all places, whose reply is a list in their order."""
        places = self.source.places
        query = {
            "latitude": ",".join(str(latitude) for latitude, _ in places.values()),
            "longitude": ",".join(str(longitude) for _, longitude in places.values()),
            "hourly": ",".join(map(self._field, variables)),
            "models": model,
            "start_date": f"{start:%Y-%m-%d}",
            "end_date": f"{end:%Y-%m-%d}",
            "timezone": "GMT",
            "wind_speed_unit": "ms",
        }
        reply = self.visit.client.get(name, url, query, self.token)
        try:
            document = json.loads(reply.data)
        except ValueError:
            document = None
        if not isinstance(document, list):
            if len(places) == 1 and document:
                return dict.fromkeys(places, reply)
            read_series(reply, variables[0], ReadOptions(column=self._field(variables[0])))  # says what it is
        if not isinstance(document, list) or len(document) != len(places):
            raise InputError(f"{name}: the reply is not for the {len(places)} places that were asked for.")
        parts = zip(places, document, strict=True)
        return {place: Payload(f"{name} ({place})", json.dumps(part).encode()) for place, part in parts}
