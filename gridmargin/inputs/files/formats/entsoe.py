"""ENTSO-E's market documents (IEC 62325), as a long table with a row for each interval."""

import io
import re
from collections.abc import Iterator, Mapping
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
_IMBALANCE = "A85"
# By ENTSO-E's code list, A04 is the price of an excess and A05 that of an insufficient balance.
_CATEGORIES = {"A04": "Imbalance Price Long", "A05": "Imbalance Price Short", "": "Imbalance Price"}
# Until then the coupled auction was hourly, and a quarter-hourly price beside it is another auction's.
_QUARTER_HOURLY_COUPLING = pd.Timestamp("2025-09-30T22:00Z")


def read(name: str, documents: Mapping[str, str], options: ReadOptions) -> Table:
    """One table of the `documents`, which are texts by their names. Imbalance prices come as several."""
    limits.check(name, sum(map(len, documents.values())), limits.PARSED_BYTES, "bytes of XML")
    periods: list[pd.DataFrame] = []
    rows, said = 0, ""
    for document, text in documents.items():
        head: dict[str, str] = {}
        for element in _top_elements(document, text.lstrip()):
            if _tag(element) == "TimeSeries":
                about = _fields(element)
                for period in element.iterfind("{*}Period"):
                    periods.append(_described(_period(document, period, about), head, about))
                    rows += len(periods[-1])
                    limits.check(name, rows, limits.ROWS, "rows")
            else:
                head |= _fields(element)
        said = head.get("text", said)
    if not periods:
        kind = NoData if "no matching data" in said.lower() or not said else InputError
        raise kind(f"{name} holds no values" + (f"; ENTSO-E says: {quoted(said, 400)}." if said else "."))
    cells = _newest(pd.concat(periods, ignore_index=True))
    table = Table(name, cells.set_axis(cells.index + 1), options, conventions=Conventions(decimal="."))
    return table if options.where and "resolution" in options.where.lower() else _one_resolution(table)


def _described(points: pd.DataFrame, head: dict[str, str], about: dict[str, str]) -> pd.DataFrame:
    categories, rows = points.pop("category"), points.assign(**_describe(head, about))
    if head.get("type") != _IMBALANCE:
        return rows
    categories = categories.replace("", about.get("imbalance_Price.category", ""))
    revision = head.get("revisionNumber", "")
    is_final = about.get("value", head.get("value")) == "A02"  # the one `value` is that of `docStatus`
    return rows.assign(
        series=categories.map(_CATEGORIES).fillna("Category " + categories),
        area=rows["area"].replace("", _area(head)),
        standing=1000 * is_final + (int(revision) if re.fullmatch("[0-9]{1,3}", revision) else 0),
    )


def _newest(cells: pd.DataFrame) -> pd.DataFrame:
    """A final imbalance price replaces an intermediate one, and a later revision an earlier one."""
    if "standing" not in cells:
        return cells
    standing = cells.pop("standing").fillna(0)
    same = [cells[key] for key in ("time", "resolution", "series", "area", "currency")]
    return cells[standing == standing.groupby(same).transform("max")].reset_index(drop=True)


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
    elif document == _IMBALANCE:
        series, unit = "Imbalance Price", "currency/" + about.get("price_Measure_Unit.name", "MWH")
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
        "area": _area(about),
        "currency": about.get("currency_Unit.name", ""),
        "sequence": about.get("classificationSequence_AttributeInstanceComponent.position", ""),
    }


def _area(fields: dict[str, str]) -> str:
    return next((value for key, value in fields.items() if key.endswith("Domain.mRID")), "")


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
    imbalance, category = f"{space}imbalance_Price.amount", f"{space}imbalance_Price.category"
    values = np.array(
        [p.findtext(price) or p.findtext(quantity) or p.findtext(imbalance, "") for p in points], object
    )
    categories = np.array([point.findtext(category, "").strip() for point in points], object)
    taken = np.arange(len(points))
    if about.get("curveType") == "A03" and len(points):  # a value holds until the next, or the period's end
        # Two prices may share a period, each with a curve of its own.
        is_shared = len(np.unique(positions)) < len(positions)
        curves = [taken[categories == each] for each in np.unique(categories)] if is_shared else [taken]
        held = [_held(where, curve, positions[curve], count) for curve in curves]
        taken, positions = map(np.concatenate, zip(*held, strict=True))
    return pd.DataFrame(
        {
            "time": start + pd.to_timedelta((positions - 1) * minutes, unit="min"),
            "resolution": f"PT{minutes}M",
            "value": pd.array(values[taken], "str"),
            "category": pd.array(categories[taken], "str"),
        }
    )


def _held(where: str, points: np.ndarray, positions: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The point in force at each position from the first on, and those positions."""
    if len(np.unique(positions)) < len(positions):
        raise InputError(f"{where}: a position is there twice.")
    order = np.argsort(positions)
    in_force = np.repeat(points[order], np.diff(positions[order], append=count + 1))
    return in_force, np.arange(positions.min(), count + 1)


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
