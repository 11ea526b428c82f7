"""Open-Meteo's ensemble and archives: a run every six hours, released 7 h 40 min after its start."""

import json

import numpy as np
import pandas as pd

RELEASE = pd.Timedelta(hours=7, minutes=40)
_VARIABLES = {
    "temperature_2m": ("temperature", "°C"),
    "wind_speed_100m": ("wind_speed", "m/s"),
    "shortwave_radiation": ("irradiance", "W/m²"),
    "relative_humidity_2m": ("humidity", "%"),
    "cloud_cover": ("cloud_cover", "%"),
}


def newest_run(providers):
    return (providers.now - providers.delay - RELEASE).floor("6h")


def warmth(latitude):
    """How much warmer than the simulated zone a place is."""
    return round(47 - float(latitude), 1)


def refusal(reason):
    return json.dumps({"error": True, "reason": reason})


def answer(providers, path, query):
    run = newest_run(providers)
    if path == "/data/ecmwf_ifs025_ensemble/static/meta.json":
        times = {"last_run_initialisation_time": run, "last_run_availability_time": run + RELEASE}
        return json.dumps({key: int(time.timestamp()) for key, time in times.items()}), 200
    if path not in ("/v1/ensemble", "/v1/archive", "/v1/forecast"):
        return refusal("Not Found"), 404
    if path == "/v1/archive" and query["end_date"] > f"{providers.now:%Y-%m-%d}":
        return refusal("Parameter 'end_date' is out of allowed range"), 400
    if path != "/v1/forecast":
        times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
    elif "start_date" in query or "run" not in query:
        return refusal("Parameter 'run' is required, and excludes 'start_date'"), 400
    elif (asked := pd.Timestamp(query["run"], tz="UTC")) > run:
        return refusal(f"The requested model run is not available. Model: ecmwf_ifs, run: {asked}"), 400
    else:
        times = pd.date_range(asked, periods=24 * int(query.get("forecast_days", 7)), freq="h")
    members = providers.members if path == "/v1/ensemble" else 1
    columns = members * len(query["hourly"].split(","))
    providers.calls += len(query["latitude"].split(",")) * max(1, columns / 10 * max(1, len(times) / 24 / 14))
    places = [_place(providers, query, latitude, times, members) for latitude in query["latitude"].split(",")]
    return json.dumps(places if len(places) > 1 else places[0]), 200


def _place(providers, query, latitude, times, members):
    hourly, units = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}, {"time": "iso8601"}
    random = np.random.default_rng(int(pd.Timestamp(query.get("run", newest_run(providers))).timestamp()))
    for field in query["hourly"].split(","):
        name, unit = _VARIABLES.get(field, ("temperature", "undefined"))
        # Radiation is the mean of the hour before its stamp.
        values = providers.truth[name].shift(int(name == "irradiance")).reindex(times).to_numpy()
        values = values + warmth(latitude) * (name == "temperature")
        if name == "wind_speed" and query.get("wind_speed_unit") != "ms":
            values, unit = values * 3.6, "km/h"
        for member in range(members):
            noise = (members > 1 or "run" in query) * (random.normal() + 0.3 * random.normal(size=len(times)))
            drawn = values + noise if name == "temperature" else values * np.exp(0.1 * noise)
            drawn = drawn.clip(0, 100) if unit == "%" else drawn
            key = f"{field}_member{member:02}" if member else field
            hourly[key] = [None if v != v or unit == "undefined" else v for v in drawn.round(1).tolist()]
            units[key] = unit
    about = {"latitude": float(latitude), "generationtime_ms": len(providers.requests) / 100}
    return about | {"utc_offset_seconds": 0, "timezone": "GMT", "hourly_units": units, "hourly": hourly}
