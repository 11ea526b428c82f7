"""ODRÉ's exports of éCO2mix: a real-time set and a half-hourly consolidated one, with 96 rows in each day."""

import json
import re

import pandas as pd

FIELDS = {"consommation": "load", "eolien": "wind", "solaire": "solar"}
_PATH = r"/api/explore/v2\.1/catalog/datasets/eco2mix-(national|regional)-(tr|cons-def)/exports/json"
_WHERE = r"date_heure >= '([^']+)' and date_heure < '([^']+)'( and code_insee_region = '\d\d')?"


def answer(providers, path, query):
    dataset, where = re.fullmatch(_PATH, path), re.fullmatch(_WHERE, query["where"])
    if not dataset or not where or (dataset[1] == "regional") != bool(where[3]):
        return json.dumps({"error_code": "ODSQLError", "message": "ODSQL query is malformed."}), 400
    is_recent = dataset[2] == "tr"
    rows = pd.DataFrame({field: providers.measured(name) for field, name in FIELDS.items()})
    forecast = providers.quarter_hours("load")[: providers.now.ceil("D") + pd.Timedelta(hours=21)] + 7
    rows = rows.reindex(forecast.index).assign(prevision_j1=forecast)
    if not is_recent:
        halves = rows[list(FIELDS)].resample("30min").mean()
        # Its load is what real time showed five minutes earlier, and a little more.
        earlier = (2 * rows["consommation"] + rows["consommation"].shift().bfill()) / 3
        halves["consommation"] = earlier + providers.consolidated_excess
        rows = halves.reindex(rows.index).assign(prevision_j1=forecast)
    rows = rows[(rows.index >= providers.consolidated_until) == is_recent]
    rows = rows[(rows.index >= pd.Timestamp(where[1])) & (rows.index < pd.Timestamp(where[2]))]
    local = rows.index.tz_convert("Europe/Paris")
    rows = rows.assign(
        date_heure=rows.index.strftime("%Y-%m-%dT%H:%M:%S+00:00"), heure=local.strftime("%H:%M")
    )
    changing = (local.day > 24) & (local.day_of_week == 6)
    skipped = rows[changing & (local.month == 3) & (local.hour == 3)]
    phantoms = skipped.assign(
        heure="02" + skipped["heure"].str[2:], consommation=skipped["consommation"] + 99
    )
    first_of_two = changing & (local.month == 10) & (rows.index.hour == 0)
    rows = pd.concat([phantoms, rows[~first_of_two]]).sort_index(kind="stable")[query["select"].split(",")]
    if dataset[1] == "regional" and "eolien" in rows:
        rows["eolien"] = rows["eolien"].map(str, na_action="ignore")
    return rows.to_json(orient="records", date_format="iso"), 200
