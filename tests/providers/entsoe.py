"""The Transparency Platform's /api: whole market days, A03 curves, two auctions, and its refusals."""

import io
import zipfile

import pandas as pd

QUARTER_HOURLY_PRICES = pd.Timestamp("2025-09-30T22:00Z")
OFFSHORE_SHARE = 0.25
UNAUTHORIZED = (
    "<html><head><title>Error</title></head><body>Unauthorized. Invalid security token</body></html>"
)


def refusal(text):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<Acknowledgement_MarketDocument xmlns="urn:iec62325.351:'
        f'tc57wg16:451-1:acknowledgementdocument:7:0"><Reason><code>999</code><text>{text}</text></Reason>'
        "</Acknowledgement_MarketDocument>"
    )


NO_DATA = refusal("No matching data found for Data item ACTUAL_TOTAL_LOAD")


def answer(providers, query):
    if query.get("securityToken") != providers.token:
        return UNAUTHORIZED, 401
    start, end = (
        pd.to_datetime(query[k], format="%Y%m%d%H%M", utc=True) for k in ("periodStart", "periodEnd")
    )
    if end <= start:
        return refusal("The end of the period must be after its start."), 400
    if end > start + providers.longest_period:
        return refusal("Provided time interval is larger than maximum allowed period 'P1M' for export."), 400
    document = query["documentType"]
    if document == "A85":
        return _imbalance(providers, query, start, end), 200
    series = list((_prices if document == "A44" else _quantities)(providers, query, start, end))
    if not series:
        return NO_DATA, 200
    root = "Publication_MarketDocument" if document == "A44" else "GL_MarketDocument"
    process = (
        f"<process.processType>{query['processType']}</process.processType>" if document != "A44" else ""
    )
    head = f"<mRID>{len(providers.requests)}</mRID><type>{document}</type>{process}"
    return f'<{root} xmlns="urn:iec62325.351:tc57wg16:451-6">{head}{"".join(series[:100])}</{root}>', 200


def _prices(providers, query, start, end):
    assert query["in_Domain"] == query["out_Domain"]
    local = providers.now.tz_convert("Europe/Paris")
    last_day = local.date() + pd.Timedelta(days=int(local.hour >= 13))
    quarters = providers.quarter_hours("price")
    days = quarters.index.tz_convert("Europe/Paris").date
    for day, values in quarters.groupby(days):
        if day > last_day or values.index[-1] < start or values.index[0] >= end:
            continue
        hourly = values.index[0] < QUARTER_HOURLY_PRICES
        coupled = providers.truth["price"][values.index[0] : values.index[-1]] if hourly else values
        for sequence, prices, minutes in ((2, values + 500, 15), (1, coupled, 60 if hourly else 15)):
            position = "classificationSequence_AttributeInstanceComponent.position"
            about = f"<currency_Unit.name>EUR</currency_Unit.name><{position}>{sequence}</{position}>"
            yield _series(prices, minutes, "price.amount", "in_Domain", query["in_Domain"], about)


def _imbalance(providers, query, start, end):
    """A zip of one document for each day, with a series for each side. Germany's bidding zone has none."""
    assert end - start <= pd.Timedelta(days=10)
    sides = {"A04": "imbalance_long", "A05": "imbalance_short"}
    table = pd.DataFrame(
        {code: providers.truth[name].resample("15min").ffill() for code, name in sides.items()}
    )
    table = table[start : min(end, providers.now - providers.delay) - pd.Timedelta(minutes=15)]
    if table.empty or (area := query["controlArea_Domain"]) == "10Y1001A1001A82H":
        return NO_DATA
    about, packed = f"<currency_Unit.name>{providers.currency}</currency_Unit.name>", io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for day, prices in table.groupby(table.index.tz_convert("Europe/Paris").date):
            series = "".join(
                _series(prices[code], 15, "imbalance_Price.amount", "area_Domain", area, about).replace(
                    "</Point>", f"<imbalance_Price.category>{code}</imbalance_Price.category></Point>"
                )
                for code in sides
            )
            root, space = "Balancing_MarketDocument", "urn:iec62325.351:tc57wg16:451-6:balancingdocument:4:4"
            archive.writestr(f"{day}.xml", f'<{root} xmlns="{space}"><type>A85</type>{series}</{root}>')
    return packed.getvalue()


def _quantities(providers, query, start, end):
    if query["documentType"] == "A65":
        domain, area, about = "outBiddingZone_Domain", query["outBiddingZone_Domain"], ""
        is_forecast = query["processType"] == "A01"
        tonight = providers.now.ceil("D") + pd.Timedelta(hours=21)
        values = providers.quarter_hours("load")[:tonight] + 7 if is_forecast else providers.measured("load")
    else:
        domain, area, plant = "inBiddingZone_Domain", query["in_Domain"], query["psrType"]
        about = f"<MktPSRType><psrType>{plant}</psrType></MktPSRType>"
        share = {"B16": 1, "B18": OFFSHORE_SHARE, "B19": 1 - OFFSHORE_SHARE}[plant]
        values = share * providers.measured("solar" if plant == "B16" else "wind")
    values = values[(values.index >= start) & (values.index < end)]
    about += "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
    for _, part in values.dropna().groupby(values.isna().cumsum()):  # a gap starts another series
        yield _series(part, 15, "quantity", domain, area, about)
        if query["documentType"] == "A75":  # what the plants consume comes beside what they generate
            yield _series(part * 0 + 1, 15, "quantity", "outBiddingZone_Domain", area, about)


def _series(values, minutes, tag, domain, area, about):
    start, end = values.index[0], values.index[-1] + pd.Timedelta(minutes=minutes)
    points = "".join(
        f"<Point><position>{position}</position><{tag}>{value}</{tag}></Point>"
        for position, (value, repeats) in enumerate(zip(values, values.diff() == 0, strict=True), 1)
        if not repeats
    )
    return (
        f"<TimeSeries><{domain}.mRID>{area}</{domain}.mRID>{about}<curveType>A03</curveType><Period>"
        f"<timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
    )
