"""Tables in JSON: records, lines of records, columns or rows, at the top or inside a wrapper."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.formats import open_meteo
from gridmargin.inputs.files.formats.layout import find_table
from gridmargin.inputs.files.source import NoData, listed, quoted
from gridmargin.inputs.files.stamps import shape
from gridmargin.inputs.files.table import Table, unique_labels

_USUAL_KEYS = ("records", "results", "data", "values", "rows", "items", "series")
_CONTAINERS = (dict, list)


def read(name: str, text: str, options: ReadOptions) -> Table:
    limits.check(name, len(text), limits.PARSED_BYTES, "bytes of JSON")
    document = _parse(name, text)
    _check_nesting(name, document)
    for part in (document, document[-1] if isinstance(document, list) and document else None):
        if isinstance(part, dict) and (
            part.get("error") or part.get("error_code") or list(part) == ["message"]
        ):
            said = part.get("reason") or part.get("message") or part.get("error") or part.get("error_code")
            raise InputError(f"{name} is an error from the service, which says: {quoted(said, 300)}.")
    if open_meteo.is_reply(document):
        return open_meteo.from_json(name, document, options)
    if isinstance(document, dict) and {"meta_data", "series"} <= set(document) and not options.unit:
        raise InputError(f"{name} does not name its unit; give it with --unit (SMARD's load is in MWh).")
    return _find(name, document, options).following(points_are_decimal=True)


def _parse(name: str, text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return json.loads(
            "["
            + "\n".join(line + "," * bool(line.strip()) for line in text.split("\n")).rstrip(", \r\n")
            + "]"
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is damaged or cut off ({error.msg})."
        ) from None
    except RecursionError:
        raise InputError(f"{name} is over the limit of {limits.NESTING} levels of nesting.") from None
    except ValueError:
        raise InputError(f"{name} holds a number with thousands of digits.") from None


def _check_nesting(name: str, document: Any) -> None:
    level, depth = [document], 0
    while level:
        depth += 1
        limits.check(name, depth, limits.NESTING, "levels of nesting")
        children = (
            item.values() if isinstance(item, dict) else item for item in level if type(item) in _CONTAINERS
        )
        level = [child for group in children for child in group if type(child) in _CONTAINERS]


def _find(name: str, node: Any, options: ReadOptions) -> Table:
    if isinstance(node, list):
        return _from_list(name, node, options)
    inner = {key: value for key, value in node.items() if type(value) in _CONTAINERS}
    about = tuple(f"{key}\t{value}" for key, value in node.items() if isinstance(value, str))[:100]
    columns = {key: value for key, value in inner.items() if _is_flat(value)}
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        labels, rows, index = node["columns"], node["data"], node.get("index")
        if not all(isinstance(row, list) and len(row) == len(labels) for row in rows):
            raise InputError(f"{name}: a row does not have one value for each column.")
        timed = {"index time": index} if isinstance(index, list) and len(index) == len(rows) else {}
        table = _table(
            name, timed | dict(zip(unique_labels(labels), zip(*rows, strict=True), strict=False)), options
        )
    elif not inner and node and all(map(_is_time, list(node)[:5])):
        table = _table(name, {"time": list(node), "value": list(node.values())}, options)
    elif (lists := {k: v for k, v in columns.items() if isinstance(v, list)}) and len(lists) > 1:
        if len({len(column) for column in lists.values()}) > 1:
            raise InputError(f"{name}: the lists {listed(lists)} differ in length.")
        table = _table(name, lists, options)
    elif columns and len(columns) == len(node) and all(isinstance(v, dict) for v in columns.values()):
        frame = pd.DataFrame(columns, dtype=object)
        frame = frame.T if all(map(_is_time, frame.columns[:5])) else frame
        timed = {"time": list(frame.index)} if all(map(_is_time, frame.index[:5])) else {}
        table = _table(name, timed | frame.to_dict("list"), options)
    elif not inner:
        table = _from_list(name, [node] if node else [], options)
    else:
        table = _find(name, inner[_data_key(name, inner, options)], options)
    return replace(table, above=about + table.above)


def _is_flat(node: Any) -> bool:
    return not any(type(item) in _CONTAINERS for item in (node.values() if isinstance(node, dict) else node))


def _is_time(key: str) -> bool:
    return bool(shape(key)) or (key.isdigit() and len(key) >= 10)


def _data_key(name: str, inner: dict[str, Any], options: ReadOptions) -> str:
    keys = [key for key in inner if key == options.sheet] or [
        key for key in inner if key.lower() in _USUAL_KEYS
    ]
    keys = keys or [key for key, value in inner.items() if not _is_flat(value)] or list(inner)
    if len(keys) > 1:
        raise InputError(f"{name} could have its table under {listed(keys)}; choose one with --sheet.")
    return keys[0]


def _from_list(name: str, items: list[Any], options: ReadOptions) -> Table:
    if not items:
        raise NoData(f"{name}: there are no rows of data.")
    if all(isinstance(item, list) for item in items):
        limits.check_shape(name, len(items), max(map(len, items)))
        grid = pd.DataFrame(items, dtype=object).fillna("")
        return find_table(name, grid.set_axis(grid.index + 1), options)
    if not all(isinstance(item, dict) for item in items):
        raise InputError(f"{name} is JSON, but holds no table of times and values.")
    if len(items) == 1 and any(isinstance(v, list) and not _is_flat(v) for v in items[0].values()):
        return _find(name, items[0], options)
    records = [_flatten(item) for item in items]
    keys = dict.fromkeys(key for record in records for key in record)
    limits.check_shape(name, len(records), len(keys))
    return _table(name, {key: [record.get(key) for record in records] for key in keys}, options)


def _flatten(record: dict[str, Any]) -> dict[str, Any]:
    # Opendatasoft, which serves ODRÉ, wraps each record's values with its own bookkeeping.
    for wrapper in ("record", "fields"):
        if isinstance(record.get(wrapper), dict):
            record = record[wrapper]
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= (
            {f"{key} {k}": v for k, v in _flatten(value).items()} if isinstance(value, dict) else {key: value}
        )
    return flat


def _table(name: str, columns: dict[str, Any], options: ReadOptions) -> Table:
    limits.check_shape(name, max(map(len, columns.values()), default=0), len(columns))
    cells = pd.DataFrame(dict(zip(unique_labels(list(columns)), columns.values(), strict=True)), dtype=object)
    return Table(name, cells.set_axis(cells.index + 1), options)
