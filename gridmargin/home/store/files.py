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

from forecasting.core.errors import DamagedFile, NewerFormat, WriteError

Model = TypeVar("Model", bound=BaseModel)


def write_atomically(path: Path, data: bytes) -> None:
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


def to_parquet(table: pa.Table, about: Mapping[str, Any] | None = None) -> bytes:
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({"gridmargin": json.dumps(about or {})})
    pq.write_table(table, sink, use_dictionary=False, write_statistics=False, write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def from_parquet(data: bytes, path: Path) -> tuple[pa.Table, dict[str, Any]]:
    """The table and what was stored about it. `path` names the file if it is damaged."""
    try:
        with pq.ParquetFile(pa.BufferReader(data), pre_buffer=False, page_checksum_verification=True) as file:
            table = file.read(use_threads=False)
        return table, json.loads(table.schema.metadata[b"gridmargin"])
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise DamagedFile(path) from error


def to_json(content: Any) -> bytes:
    return json.dumps(content, indent=1, default=str).encode()


def write_json(path: Path, content: Any) -> None:
    write_if_changed(path, to_json(content))


def from_json(data: bytes, path: Path) -> Any:
    try:
        return json.loads(data)
    except ValueError as error:
        raise DamagedFile(path) from error


def read_json(path: Path) -> Any:
    return from_json(path.read_bytes(), path)


def read_model(path: Path, model: type[Model]) -> Model:
    return as_model(read_json(path), path, model)


def as_model(content: Any, path: Path, model: type[Model]) -> Model:
    """The content of a JSON file of the model's `format_version`, or of an older one."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > model.model_fields["format_version"].default:
        raise NewerFormat(path)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise DamagedFile(path) from error
