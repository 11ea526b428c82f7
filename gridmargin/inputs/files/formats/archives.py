"""Files inside gzip and zip, as RTE and ENTSO-E hand them out."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from forecasting.core.errors import InputError
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.source import Payload, listed, quoted

_NO_TABLE = r"/$|(^|/)(\.|Metadaten_)"  # folders, hidden files, and DWD's notes on a station
_DAMAGED = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError)


def unpack(payload: Payload, member: str | None) -> Payload:
    """The file inside an archive, one level deep. A workbook is a zip file too, and stays as it is."""
    try:
        inner = _unpack(payload, member)
        if inner is not payload and _unpack(inner, None, only_look=True) is not inner:
            raise InputError(f"{payload.name} holds another archive; unpack it first.")
    except _DAMAGED:
        raise InputError(f"{payload.name} is damaged, cut off or locked by a password.") from None
    return inner


def documents(payload: Payload, member: str | None) -> list[Payload]:
    """The files of a zip that holds several XML documents and nothing else, unless one of them is chosen."""
    if member or not payload.data.startswith(b"PK\x03\x04"):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(payload.data)) as archive:
            files = sorted(item for item in archive.namelist() if not re.search(_NO_TABLE, item))
            is_workbook = "[Content_Types].xml" in files or "content.xml" in files
            if len(files) < 2 or is_workbook or not all(item.lower().endswith(".xml") for item in files):
                return []
            size = sum(entry.file_size for entry in archive.infolist())
            limits.check_unpacked(payload.name, len(payload.data), size, limits.PARSED_BYTES)
            return [Payload(f"{payload.name} ({quoted(item)})", archive.read(item)) for item in files]
    except InputError:
        raise
    except _DAMAGED:
        raise InputError(f"{payload.name} is damaged, cut off or locked by a password.") from None


def _unpack(payload: Payload, member: str | None, *, only_look: bool = False) -> Payload:
    name, data = payload.name, payload.data
    if data.startswith(b"\x1f\x8b"):
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            inner = packed.read(0 if only_look else limits.unpacked_allowance(len(data)) + 1)
        limits.check_unpacked(name, len(data), len(inner))
        return Payload(name, inner)
    if not data.startswith(b"PK\x03\x04"):
        return payload
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        # zipfile stops at each member's declared size, so these can be trusted.
        size = sum(entry.file_size for entry in archive.infolist())
        is_workbook = "[Content_Types].xml" in names or "content.xml" in names
        limits.check_unpacked(name, len(data), size, limits.PARSED_BYTES if is_workbook else limits.BYTES)
        if is_workbook:
            return payload
        if only_look:
            return Payload(name, b"")
        files = sorted(item for item in names if not re.search(_NO_TABLE, item))
        chosen = [item for item in files if member in (item, PurePosixPath(item).name)] or files
        if len(chosen) == 1:
            return Payload(f"{name} ({quoted(chosen[0])})", archive.read(chosen[0]))
        # Text files whose names differ only in a date are one table, as in a month of NYISO's or TEPCO's.
        if len({re.sub(r"20\d{6}", "", item) for item in chosen}) == 1 and chosen[0].endswith(".csv"):
            return Payload(f"{name} (its files joined)", b"\n".join(map(archive.read, chosen)))
        raise InputError(f"{name} holds the files {listed(files)}; choose one with --sheet.")
