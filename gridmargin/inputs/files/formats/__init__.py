"""From bytes to a `Table`. The format is recognised by content, since names lie: éCO2mix's .xls is text."""

import gc
import html
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.home.text import decode_text
from gridmargin.inputs.files.formats import archives, delimited, entsoe, grids, json_tables, parquet, workbook
from gridmargin.inputs.files.formats.publishers import recognise_publisher
from gridmargin.inputs.files.formats.repairs import first_auction
from gridmargin.inputs.files.names import plain
from gridmargin.inputs.files.source import NoData, Payload, Source, listed, load, quoted
from gridmargin.inputs.files.table import Table

_CACHED_BYTES = 50_000_000
_UNREAD = {
    b"%PDF": "a PDF document, not a table",
    b"\x89PNG": "an image, not a table",
    b"\xff\xd8\xff": "an image, not a table",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh9": "a bzip2 archive; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
}


def open_table(source: Source, options: ReadOptions) -> Table:
    payload = load(source)
    # `ingest` asks several questions about one file in a row.
    table = (_parse_once if len(payload.data) <= _CACHED_BYTES else _parse)(payload, options)
    return replace(table, notes=list(table.notes))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Parsers make millions of objects and no cycles. Searching them for garbage would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _parse(payload: Payload, options: ReadOptions) -> Table:
    with _uncollected():
        if documents := archives.documents(payload, options.sheet):
            texts = {each.name: decode_text(each.data, each.name, options.encoding) for each in documents}
            table = entsoe.read(payload.name, texts, options)
        else:
            table = _by_content(archives.unpack(payload, options.sheet), options)
    if table.cells.empty:
        raise table.error("there are no rows of data", kind=NoData)
    return first_auction(recognise_publisher(_filter(table)))


_parse_once = lru_cache(maxsize=1)(_parse)


def _by_content(payload: Payload, options: ReadOptions) -> Table:
    name, data = payload.name, payload.data
    if data.startswith(b"PAR1"):
        return parquet.read(payload, options)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook.read(payload, options)
    if grids.is_grid(data):
        return grids.read(payload, options)
    for mark, what in _UNREAD.items():
        if data.startswith(mark):
            raise InputError(f"{name} is {what}.")
    head = data[:2000]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 20 and not head.startswith(
        (b"\xff\xfe", b"\xfe\xff")
    ):
        raise InputError(f"{name} is a binary file of an unknown format.")
    text = decode_text(data, name, options.encoding)
    if text.startswith(("```", "//")):  # pasted from a page, or commented by hand
        text = re.sub(r"(?m)^(```|//).*", "", text)
    start = text[:4000].lstrip("\x00 \t\r\n")
    if not start and not text.strip("\x00 \t\r\n"):
        raise NoData(f"{name} is empty.")
    if re.match(
        r"(?is)(<\?xml.*?>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|h1|title|table|div|p)\b", start
    ):
        raise InputError(f"{name} is a web page, not data. It says: {quoted(_page_text(text), 300)}.")
    if re.match(r"<[?!]|<[\w:]+(\s|>\s*<)", start):
        return entsoe.read(name, {name: text}, options)
    if re.match(r'\{|\[\s*([\[{"\]\d]|$)', start):
        return json_tables.read(name, text, options)
    return delimited.read(name, text, options)


def _page_text(page: str) -> str:
    visible = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)", " ", page[:100_000])
    return html.unescape(re.sub(r"<[^<>]*>", " ", visible))


def _filter(table: Table) -> Table:
    if not table.options.where:
        return table
    name, wanted = table.options.where.split("=", 1)
    text = table.text(table.column(name))
    kinds = text.unique().tolist()
    matches = [kind for kind in kinds if kind == wanted] or [k for k in kinds if plain(k) == plain(wanted)]
    if not matches:
        raise table.error(f"no row has {quoted(wanted)} in column {quoted(name)}, only {listed(kinds)}")
    return table.keep(text.isin(matches))
