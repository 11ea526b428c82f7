"""One request to any of Open-Meteo's APIs: for all places at once, within the quota, and in our units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.quota import Quota
from gridmargin.home.source_settings import OpenMeteo
from gridmargin.inputs.feeds.client import Deferred, Unavailable
from gridmargin.inputs.feeds.parsing import document
from gridmargin.inputs.feeds.tasks import Visit

Tables = dict[str, dict[str, pd.DataFrame]]  # by variable and place: members by time, if there are values

CALLS_PER_REQUEST = 5  # so that the usual 120 requests a minute are its limit of 600 calls
_FIELDS = {
    "temperature": ("temperature_2m", "°C"),
    "wind_speed": ("wind_speed_{height}m", "m/s"),
    "irradiance": ("shortwave_radiation", "W/m²"),
    "humidity": ("relative_humidity_2m", "%"),
    "cloud_cover": ("cloud_cover", "%"),
}


def weight(places: int, columns: int, days: float) -> float:
    """What a request counts as, by the service's own formula. `columns` is variables times members."""
    return places * max(1, columns / 10 * max(1, days / 14))


@dataclass(frozen=True, repr=False)
class Api:
    source: OpenMeteo
    visit: Visit
    token: Mapping[str, str]

    def field(self, variable: str) -> str:
        return _FIELDS[variable][0].format(height=self.source.wind_height)

    def ask(
        self,
        name: str,
        url: str,
        query: Mapping[str, str],
        variables: Sequence[str],
        *,
        days: float,
        members: int = 1,
        can_wait: bool,
    ) -> Tables:
        places = self.source.places
        calls = weight(len(places), len(variables) * members, days)
        self._spend(name, calls, can_wait)
        shared = {
            "latitude": ",".join(str(latitude) for latitude, _ in places.values()),
            "longitude": ",".join(str(longitude) for _, longitude in places.values()),
            "hourly": ",".join(map(self.field, variables)),
            "timezone": "GMT",
            "wind_speed_unit": "ms",
        }
        reply = self.visit.client.get(
            name, url, {**shared, **query}, self.token, cost=calls / CALLS_PER_REQUEST
        )
        parts = content if isinstance(content := document(reply), list) else [content]
        if len(parts) != len(places):
            raise InputError(f"{name}: the reply is not for the {len(places)} places that were asked for.")
        tables: Tables = {variable: {} for variable in variables}
        try:
            for place, part in zip(places, parts, strict=True):
                times = pd.to_datetime(part["hourly"]["time"], format="ISO8601", utc=True).as_unit("us")
                times -= pd.Timedelta(seconds=part["utc_offset_seconds"])
                for variable in variables:
                    if len(table := self._members(name, part, times, variable)):
                        tables[variable][place] = table
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{name}: the reply does not have one value of each variable per hour."
            ) from None
        return tables

    def _members(self, name: str, part: Any, times: pd.DatetimeIndex, variable: str) -> pd.DataFrame:
        """Member 0 has the variable's plain name. A member has the same number in every variable."""
        field, unit = self.field(variable), _FIELDS[variable][1]
        columns = {
            f"m{int(found[1] or 0):02}": np.array(values, dtype=float)
            for key, values in part["hourly"].items()
            if (found := re.fullmatch(rf"{field}(?:_member(\d+))?", key))
        }
        # Radiation is the mean of the hour before its stamp.
        starts = times - pd.Timedelta(hours=int(variable == "irradiance"))
        table = pd.DataFrame(columns, starts).dropna(how="all")
        if len(table) and (stated := part["hourly_units"][field]) != unit:
            raise InputError(f"{name} gives {field} in {str(stated)[:20]!r}, not in {unit}.")
        return table

    def _spend(self, name: str, calls: float, can_wait: bool) -> None:
        source = self.source
        quota = Quota(self.visit.store.home, source.kind, source.calls_per_hour, source.calls_per_day)
        if self.token or not (period := quota.spend(calls, self.visit.moment(), can_wait=can_wait)):
            return
        if can_wait:
            raise Deferred(
                f"{name}: the rest is left for a later fetch, to stay within this {period}'s quota."
            )
        raise Unavailable(
            f"{name} would exceed this {period}'s free quota: use fewer places or variables, or subscribe."
        )


def as_ensemble(by_place: Mapping[str, pd.DataFrame], started: pd.Timestamp) -> pd.DataFrame:
    """One variable of one run as an ensemble table. Hours before its start are from earlier runs."""
    table = pd.concat(by_place, names=["location", "valid_time"]).reset_index()
    return table[table["valid_time"] >= started].assign(issue_time=started)
