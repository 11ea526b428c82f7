"""Bytes from a file or a reply, and their text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from forecasting.core.errors import InputError
from gridmargin.inputs.files import limits


@dataclass(frozen=True)
class Payload:
    """A reply or file held in memory. The name appears in messages, so it must hold no secret."""

    name: str
    data: bytes = field(repr=False)


Source = Path | Payload


class NoData(InputError):
    """A well-formed file or reply that holds no values, such as ENTSO-E's "No matching data found"."""


def name_of(source: Source) -> str:
    return source.name if isinstance(source, Payload) else str(source)


def load(source: Source) -> Payload:
    if isinstance(source, Payload):
        limits.check(source.name, len(source.data), limits.BYTES, "bytes")
        return source
    path = Path(source)
    try:
        limits.check(str(path), path.stat().st_size, limits.BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return load(Payload(str(path), data))


def quoted(text: object, length: int = 70) -> str:
    """A file's own text for a message: short, on one line, without control characters or tokens."""
    line = " ".join(str(text)[: 20 * length].split())
    line = re.sub(r"(?i)(token|api_?key)=[^&\s]+", r"\1=...", line)
    return repr(line if len(line) <= length else line[:length] + "...")


def listed(texts: Iterable[object], most: int = 8) -> str:
    items = list(texts)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more
