"""Writes that either happen whole or not at all, and reads that name a damaged file."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, ValidationError

from forecasting.core.errors import DamagedFile, NewerFormat

Model = TypeVar("Model", bound=BaseModel)


class WriteError(OSError):
    """The home cannot be written to, as on a full disk. No fallback helps with that."""


def write_atomically(path: Path, data: bytes | memoryview) -> None:
    """A crash or a full disk leaves the old file, or none. Readers never look at names ending in .tmp."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise WriteError(error.errno, error.strerror, str(path)) from error


def write_if_changed(path: Path, data: bytes) -> None:
    if not path.exists() or path.read_bytes() != data:
        write_atomically(path, data)


def write_parquet(path: Path, table: pa.Table, about: Mapping[str, Any] | None = None) -> None:
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({"gridmargin": json.dumps(about or {})})
    pq.write_table(table, sink, use_dictionary=False, write_statistics=False, write_page_checksum=True)
    write_atomically(path, memoryview(sink.getvalue()))


def read_parquet(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    try:
        with pq.ParquetFile(
            pa.BufferReader(path.read_bytes()), pre_buffer=False, page_checksum_verification=True
        ) as file:
            table = file.read(use_threads=False)
        return table, json.loads(table.schema.metadata[b"gridmargin"])
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise DamagedFile(path) from error


def write_json(path: Path, content: Any) -> None:
    write_if_changed(path, json.dumps(content, indent=1, default=str).encode())


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise DamagedFile(path) from error


def read_model(path: Path, model: type[Model]) -> Model:
    """A JSON file of the model's `format_version`, or of an older one."""
    content = read_json(path)
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > model.model_fields["format_version"].default:
        raise NewerFormat(path)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise DamagedFile(path) from error
