"""The first files of a new home: its configuration, and a demo's note of when it began."""

import datetime as dt
from pathlib import Path

from pydantic import BaseModel

from forecasting.core.errors import InputError
from gridmargin.home import paths
from gridmargin.home.config import FILE_NAME
from gridmargin.home.store.files import read_model, write_atomically, write_json


class Demo(BaseModel):
    format_version: int = 1
    began: dt.date
    drift: bool


def write_configuration(home: Path, text: str, *, with_inbox: bool = False) -> None:
    """Never in place of another one."""
    if not (path := home / FILE_NAME).exists():
        write_atomically(path, text.encode())
    elif path.read_bytes() != text.encode():
        raise InputError(f"{path} exists already: edit it, or choose another folder.")
    if with_inbox:
        paths.inbox_folder(home).mkdir(exist_ok=True)


def read_demo(home: Path) -> Demo | None:
    """None for a real home."""
    return read_model(path, Demo) if (path := paths.demo_path(home)).exists() else None


def write_demo(home: Path, demo: Demo) -> None:
    write_json(paths.demo_path(home), demo.model_dump(mode="json"))
