"""ENTSO-E's market documents (IEC 62325), as a long table with a row for each interval."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.source import NoData, quoted
from gridmargin.inputs.files.table import Conventions, Table
from gridmargin.inputs.files.timeline import resolution_minutes

_PLANTS = {"B16": "Solar", "B18": "Wind Offshore", "B19": "Wind Onshore"}
_LOADS = {"A16": "Actual Total Load", "A01": "Day-ahead Total Load Forecast"}
_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh", "GWH": "GWh"}
# Until then the coupled auction was hourly, and a quarter-hourly price beside it is another auction's.
_QUARTER_HOURLY_COUPLING = pd.Timestamp("2025-09-30T22:00Z")


def read(name: str, text: str, options: ReadOptions) -> Table:
    limits.check(name, len(text), limits.PARSED_BYTES, "bytes of XML")
    head: dict[str, str] = {}
    periods: list[pd.DataFrame] = []
    rows = 0
    for element in _top_elements(name, text.lstrip()):
        if _tag(element) == "TimeSeries":
            about = _fields(element)
            for period in element.iterfind("{*}Period"):
                periods.append(_period(name, period, about).assign(**_describe(head, about)))
                rows += len(periods[-1])
                limits.check(name, rows, limits.ROWS, "rows")
        else:
            head |= _fields(element)
    if not periods:
        said = head.get("text", "")
        kind = NoData if "no matching data" in said.lower() or not said else InputError
        raise kind(f"{name} holds no values" + (f"; ENTSO-E says: {quoted(said, 400)}." if said else "."))
    cells = pd.concat(periods, ignore_index=True)
    table = Table(name, cells.set_axis(cells.index + 1), options, conventions=Conventions(decimal="."))
    return table if options.where and "resolution" in options.where.lower() else _one_resolution(table)


def _top_elements(name: str, text: str) -> Iterator[Element]:
    """The children of the document, each forgotten once it has been read."""
    try:
        # Entities can be declared only before the root, so from there on the faster parser is safe.
        _, root = next(iterparse(io.StringIO(text), events=("start",), forbid_dtd=True))
        if not _tag(root).endswith("_MarketDocument"):
            said = quoted(" ".join(root.itertext()), 200)
            raise InputError(
                f"{name} is XML ({quoted(_tag(root))}), but no ENTSO-E document. It says: {said}."
            )
        parser: XMLPullParser = XMLPullParser(("start", "end"))
        depth = 0
        for first in range(0, len(text), 65_536):
            parser.feed(text[first : first + 65_536])
            for event, element in parser.read_events():  # type: ignore[misc]
                depth += 1 if event == "start" else -1
                if depth > limits.NESTING:
                    limits.check(name, depth, limits.NESTING, "levels of nesting")
                if event == "end" and depth == 1 and isinstance(element, Element):
                    yield element
                    element.clear()
        parser.close()
    except DefusedXmlException:
        raise InputError(f"{name} is XML with a document type or entities, which are not read.") from None
    except ParseError as error:
        raise InputError(f"{name}, line {error.position[0]}: the XML is damaged or cut off.") from None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _fields(element: Element) -> dict[str, str]:
    """The text of an element's leaves by tag, periods and points aside."""
    fields = {_tag(element): (element.text or "").strip()}
    for child in element:
        if not child.tag.endswith(("Period", "Point")):
            fields |= _fields(child)
    return fields


def _describe(head: dict[str, str], about: dict[str, str]) -> dict[str, str]:
    """What a time series is, in the words of the platform's CSV exports."""
    document, process = head.get("type", ""), head.get("process.processType", "")
    unit = about.get("quantity_Measure_Unit.name", "MAW")
    if document == "A44":
        is_day_ahead = about.get("contract_MarketAgreement.type", "A01") == "A01"
        series = "Day-ahead Price" if is_day_ahead else "Intraday Price"
        unit = "currency/" + about.get("price_Measure_Unit.name", "MWH")
    elif document == "A65":
        series = _LOADS.get(process, f"Process {process} {about.get('businessType', '')}")
    elif document in ("A69", "A74", "A75") and "psrType" in about:
        series = _PLANTS.get(about["psrType"], about["psrType"])
        series += " forecast" * (document == "A69") + " consumption" * ("outBiddingZone_Domain.mRID" in about)
    else:
        series = " ".join(
            filter(None, [f"Document {document}", about.get("businessType"), about.get("psrType")])
        )
    return {
        "series": series,
        "unit": _UNITS.get(unit, unit),
        "area": next((value for key, value in about.items() if key.endswith("Domain.mRID")), ""),
        "currency": about.get("currency_Unit.name", ""),
        "sequence": about.get("classificationSequence_AttributeInstanceComponent.position", ""),
    }


def _period(name: str, period: Element, about: dict[str, str]) -> pd.DataFrame:
    fields = _fields(period)
    where = f"{name}, time series {quoted(about.get('mRID', ''))} from {quoted(fields.get('start', ''))}"
    minutes = resolution_minutes(fields.get("resolution", ""))
    if minutes is None:
        raise InputError(f"{where}: the resolution {quoted(fields.get('resolution', ''))} is not read.")
    space = period.tag.removesuffix("Period")
    points, position = period.findall(f"{space}Point"), f"{space}position"
    try:
        start, end = (pd.Timestamp(fields[key]).tz_convert("UTC") for key in ("start", "end"))
        count = round((end - start) / pd.Timedelta(minutes=minutes))
        positions = np.array([int(point.findtext(position, "")) for point in points], np.int64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{where}: a period lacks a valid start, end or position.") from None
    limits.check(name, count, limits.ROWS, "rows")
    if len(positions) and not 1 <= positions.min() <= positions.max() <= count:
        raise InputError(f"{where}: a position lies outside the period's {count} intervals.")
    price, quantity = f"{space}price.amount", f"{space}quantity"
    values = np.array([point.findtext(price) or point.findtext(quantity, "") for point in points], object)
    if about.get("curveType") == "A03" and len(
        positions
    ):  # a value holds until the next, or the period's end
        if len(np.unique(positions)) < len(positions):
            raise InputError(f"{where}: a position is there twice.")
        order = np.argsort(positions)
        values = np.repeat(values[order], np.diff(positions[order], append=count + 1))
        positions = np.arange(positions.min(), count + 1)
    times = start + pd.to_timedelta((positions - 1) * minutes, unit="min")
    return pd.DataFrame({"time": times, "resolution": f"PT{minutes}M", "value": pd.array(values, "str")})


def _one_resolution(table: Table) -> Table:
    """Where one series covers the same hours at two resolutions, keep one of them."""
    cells = table.cells
    if cells["resolution"].nunique() == 1:
        return table
    minutes = cells["resolution"].str.slice(2, -1).astype(int)
    hourly_auction = (cells["series"] == "Day-ahead Price") & (cells["time"] < _QUARTER_HOURLY_COUPLING)
    rank = minutes.where(~hourly_auction, -minutes)
    same_hour = [cells["time"].dt.floor("h"), cells["series"], cells["area"], cells["sequence"]]
    coarse = minutes.groupby(same_hour).transform("max")
    overlap = minutes.groupby(same_hour).transform("sum") > np.maximum(coarse, 60)
    keep = ~overlap | (rank == rank.groupby(same_hour).transform("min"))
    if not keep.all():
        table.note("Where hours come at two resolutions, one is left out (see --where resolution=PT15M).")
    return table.keep(keep)
