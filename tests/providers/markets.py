"""Energy-Charts, Elexon, NYISO, AEMO and the EIA, each with its clock, its limits and its refusals."""

import io
import json
import re
import time
import zipfile

import pandas as pd

from tests.providers.entsoe import OFFSHORE_SHARE, QUARTER_HOURLY_PRICES

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
NOT_FOUND = "<html><body><h1>404 Not Found</h1></body></html>", 404
NEW_YORK = "America/New_York"
NEW_YORK_ZONES = ["CAPITL", "CENTRL", "DUNWOD", "GENESE", "HUD VL", "LONGIL", "MHK VL", "MILLWD", "N.Y.C."]
NEW_YORK_ZONES += ["NORTH", "WEST"]
EIA_PAGE = 100  # the real one has 5,000 rows


def auctioned(providers, timezone, hour):
    """Hourly prices to the end of the last day whose auction has been held."""
    local = providers.now.tz_convert(timezone)
    prices = providers.truth["price"]
    return prices[prices.index.tz_convert(timezone).date <= local.date() + DAY * int(local.hour >= hour)]


def finished(providers, name, minutes):
    """The hour's value in each of its intervals that has ended."""
    values = providers.truth[name].resample(f"{minutes}min").ffill()
    return values[: providers.now - providers.delay - pd.Timedelta(minutes=minutes)]


def energy_charts(providers, path, query):
    asked = providers.moments.setdefault(path, [])
    if len(asked) >= 2 and time.monotonic() - asked[-2] < providers.minute:
        return json.dumps({"detail": "Too many requests"}), 429, {"Retry-After": 1}
    asked.append(time.monotonic())
    start, end = pd.Timestamp(query["start"]), pd.Timestamp(query["end"])
    if end - start > 60 * DAY:
        return "<html>504 Gateway Time-out</html>", 504
    if query.get("bzn", "FR") not in ("DE-LU", "FR", "PT", "FI") or len(query.get("country", "de")) != 2:
        return json.dumps({"detail": [{"loc": ["query"], "msg": "Invalid bidding zone or country"}]}), 422
    if path == "/v2/price":
        hourly = auctioned(providers, "Europe/Brussels", 13)
        quarters = providers.quarter_hours("price")[QUARTER_HOURLY_PRICES : hourly.index[-1] + 0.9 * HOUR]
        table = pd.concat([hourly[hourly.index < QUARTER_HOURLY_PRICES], quarters]).to_frame(
            "day_ahead_price"
        )
    else:
        wind = providers.measured("wind")
        table = pd.DataFrame({name: providers.measured(name) for name in ("load", "solar")})
        table = table.assign(wind_onshore=wind * (1 - OFFSHORE_SHARE), wind_offshore=wind * OFFSHORE_SHARE)
        table = table.reindex(providers.quarter_hours("load")[: providers.now + HOUR].index)  # nulls follow
    if (table := table[start:end]).empty:
        return "no content available", 404
    values = json.loads(table.to_json(orient="records", date_format="iso"))
    stamps = table.index.tz_convert("Europe/Berlin")
    data = [{"timestamp": t.isoformat(), "values": v} for t, v in zip(stamps, values, strict=True)]
    unit = "EUR / MWh" if path == "/v2/price" else "MW"
    return json.dumps({"schema_version": "2.0", "interval_minutes": 15, "unit": unit, "data": data}), 200


def elexon(providers, path, query):
    def stamps(times):
        return times.strftime("%Y-%m-%dT%H:%M:%SZ")

    if path.endswith("/demand/outturn"):
        first, last = (pd.Timestamp(query[f"settlementDate{side}"]).date() for side in ("From", "To"))
        too_long, load = (last - first).days >= 28, finished(providers, "load", 30)
        days = load.index.tz_convert("Europe/London").date
        load = load[(days >= first) & (days <= last)]
        rows = load.to_frame("initialDemandOutturn").assign(publishTime=stamps(load.index + HOUR / 2))
    elif "/settlement/system-prices/" in path:
        too_long, price = False, finished(providers, "imbalance_price", 30)
        price = price[price.index.tz_convert("Europe/London").date == pd.Timestamp(path[-10:]).date()]
        created = [
            providers.recalculated.get(t.floor("h"), t + pd.Timedelta(minutes=49)) for t in price.index
        ]
        rows = pd.DataFrame({"systemSellPrice": price, "systemBuyPrice": price, "netImbalanceVolume": -80.0})
        rows["createdDateTime"] = stamps(pd.DatetimeIndex(created))
        rows = rows[rows["createdDateTime"] <= stamps(providers.now)]
    else:
        start, end = pd.Timestamp(query["from"]), pd.Timestamp(query["to"])
        too_long, price = end - start > 7 * DAY, finished(providers, "price", 30)[start:end]
        traded = (
            price.to_frame("price").assign(dataProvider="APXMIDP", volume=900.0 * price.notna()).fillna(0)
        )
        rows = pd.concat([traded.assign(dataProvider="N2EXMIDP", price=0.0, volume=0.0), traded])
    if too_long:
        return json.dumps({"title": "One or more validation errors occurred.", "status": 400}), 400
    rows = rows.assign(startTime=stamps(rows.index)).sort_index(ascending=False)
    return f'{{"metadata": {{}}, "data": {rows.to_json(orient="records", date_format="iso")}}}', 200


def nyiso(providers, path, query):
    found = re.fullmatch(
        r"/public/csv/(palIntegrated|damlbmp|rtlbmp)/(\d{8})\1(_zone)?(\.csv|_csv\.zip)", path
    )
    if not found or bool(found[3]) != (found[1] != "palIntegrated"):
        return NOT_FOUND
    is_load = found[1] == "palIntegrated"
    values = finished(providers, "load", 60) if is_load else auctioned(providers, NEW_YORK, 11)
    values = finished(providers, "imbalance_price", 60) if found[1] == "rtlbmp" else values
    values = values.tz_convert(NEW_YORK)
    days = values.index.strftime("%Y%m%d")
    if found[4] == ".csv":
        is_kept = found[2] >= f"{providers.now.tz_convert(NEW_YORK) - 7 * DAY:%Y%m%d}" and found[2] in days
        return (_new_york_day(values[days == found[2]], is_load), 200) if is_kept else NOT_FOUND
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for day in (month := sorted({day for day in days if day[:6] + "01" == found[2]})):
            archive.writestr(f"{day}{found[1]}.csv", _new_york_day(values[days == day], is_load))
    return (packed.getvalue(), 200) if month else NOT_FOUND


def _new_york_day(values, is_load):
    if is_load:
        lines = ['"Time Stamp","Time Zone","Name","PTID","Integrated Load"'] + [
            f'"{time:%m/%d/%Y %H:%M:%S}","{time:%Z}","{zone}",617{n},{value * (n + 1) / 66}'
            for time, value in values.items()
            for n, zone in enumerate(NEW_YORK_ZONES)
        ]
    else:
        lines = ["Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)"] + [
            f"{time:%m/%d/%Y %H:%M},{zone},617{n},{value + 9 * (zone != 'N.Y.C.')},1.5"
            for time, value in values.items()
            for n, zone in enumerate([*NEW_YORK_ZONES, "H Q", "PJM"])
        ]
    return "\r\n".join(lines) + "\r\n"


def aemo(providers, path, query):
    month, region = re.fullmatch(
        r"/aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_(\d+)_(\w+)\.csv", path
    ).groups()
    minutes = 5 if month >= "202110" else 30
    columns = {"TOTALDEMAND": "load", "RRP": "price"}
    table = pd.DataFrame({column: finished(providers, name, minutes) for column, name in columns.items()})
    table = table.tz_convert("Etc/GMT-10")
    if (table := table[table.index.year * 100 + table.index.month == int(month)]).empty:
        return NOT_FOUND
    table.insert(
        0, "SETTLEMENTDATE", (table.index + pd.Timedelta(minutes=minutes)).strftime("%Y/%m/%d %H:%M:%S")
    )
    table.insert(0, "REGION", region)
    return table.assign(PERIODTYPE="TRADE").to_csv(index=False), 200


def eia(providers, path, query):
    if (key := query.get("api_key")) != providers.token:
        error = {"code": "API_KEY_INVALID", "message": f"An invalid api_key was supplied: {key}"}
        return json.dumps({"error": error}), 403
    load = finished(providers, "load", 60)
    if query["facets[type][]"] == "DF":
        load = providers.truth["load"][: providers.now.ceil("D") + DAY] + 7
    periods = (load.index + HOUR).strftime("%Y-%m-%dT%H")
    rows = [
        {"period": period, "respondent": "PJM", "value": None if value != value else str(value)}
        for period, value in zip(periods, load, strict=True)
        if query["start"] <= period <= query["end"] and query["facets[respondent][]"] in ("PJM", "ERCO")
    ]
    offset = int(query.get("offset", 0))
    if "sort[0][column]" not in query and offset:
        rows.reverse()
    page = rows[offset : offset + min(int(query["length"]), EIA_PAGE)]
    return json.dumps(
        {"response": {"total": str(len(rows)), "data": page}, "request": {"params": query}}
    ), 200


SERVICES = {
    "/v2/electricity/rto/region-data/data/": eia,
    "/v2/": energy_charts,
    "/bmrs/api/v1/": elexon,
    "/public/csv/": nyiso,
    "/aemo/": aemo,
}
