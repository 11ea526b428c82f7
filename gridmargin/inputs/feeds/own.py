"""A company's own feeds: files that appear in a folder, or one that is served at a URL."""

import hashlib
import re
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from forecasting.core.errors import InputError
from gridmargin.home.source_basics import is_settlement
from gridmargin.home.source_settings import Download, Folder, OwnFiles
from gridmargin.home.store.notebook import Notebook
from gridmargin.inputs.batches import Batch, check_currency, read_files
from gridmargin.inputs.feeds.tasks import FetchResult, Task, Visit
from gridmargin.inputs.files import Payload, ReadOptions, Source, find_series
from gridmargin.inputs.files.ensembles import named_member
from gridmargin.inputs.files.source import load

QUIET_SECONDS = 2  # a file that changed more recently may still be being written
_UNFINISHED = r"^[.~]|\.(tmp|part|partial|filepart|crdownload|lock)$|~$|^(thumbs\.db|desktop\.ini)$"
_OPTIONS = "|".join(key.replace("_", "-") for key in (*ReadOptions.model_fields, "series"))


def download_tasks(source: Download, visit: Visit) -> list[Task]:
    secrets, notebook = visit.client.secrets, _notebook(source, visit)
    url = secrets.fill(source.url, is_url=True)
    headers = {key: secrets.fill(text) for key, text in source.headers.items()}

    def get() -> FetchResult:
        reply = visit.client.get(visit.name, url, headers=headers)
        notes = {"digest": _digest(reply)}
        if notebook.read() == notes:
            return FetchResult()
        delivery = _deliver(source, visit, [reply])
        if delivery.unsettled:  # it is read again until the fault is mended
            notes = {"digest": ""}
        return replace(delivery, once_stored=partial(notebook.write, notes))

    return [Task(visit.name, get)]


def folder_tasks(source: Folder, visit: Visit) -> list[Task]:
    """New and changed files, oldest first, so that a later file revises an earlier one."""
    folder, notebook = visit.store.home / Path(source.path).expanduser(), _notebook(source, visit)
    if not folder.is_dir():
        raise InputError(f"the folder {folder} does not exist.")
    found = (path for path in folder.glob(source.pattern) if not re.search(_UNFINISHED, path.name.lower()))
    stamps = {path: _stamp(path) for path in found if path.is_file()}
    files = {str(path.relative_to(folder)): path for path in sorted(stamps, key=lambda p: (stamps[p], p))}
    seen = notebook.read()
    changed = [name for name, path in files.items() if seen.get(name, {}).get("stamp") != stamps[path]]
    groups = [list(files)] * bool(changed) if source.together else [[name] for name in changed]

    def get(names: list[str]) -> FetchResult:
        paths = [files[name] for name in names]
        age = time.time() - max(stamps[path][0] for path in paths) / 1e9
        time.sleep(min(max(QUIET_SECONDS - age, 0), QUIET_SECONDS))
        payloads = [Payload(name, load(files[name]).data) for name in names]
        if any(_stamp(path) != stamps[path] for path in paths):
            return FetchResult()
        notes: dict[str, Any] = {
            p.name: {"stamp": stamps[files[p.name]], "digest": _digest(p)} for p in payloads
        }
        # A file that was only touched must not undo what later files have revised.
        is_news = any(seen.get(name, {}).get("digest") != notes[name]["digest"] for name in names)
        delivery = _deliver(source, visit, payloads) if is_news else FetchResult()
        if delivery.unsettled:  # it is read again until the fault is mended, but the rest is stored only once
            notes = {name: {"partly": note["digest"]} for name, note in notes.items()}
            if all(seen.get(name) == note for name, note in notes.items()):
                return FetchResult(unsettled=delivery.unsettled)
        return replace(delivery, once_stored=partial(notebook.write, notes))

    return [Task(visit.name, partial(get, names)) for names in groups]


def _notebook(source: OwnFiles, visit: Visit) -> Notebook:
    """When an option is corrected, the files are read again."""
    shaping = {*OwnFiles.model_fields, "path", "url", "together"} - {"name"}
    return Notebook(visit.store, source.model_dump(include=shaping))


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_mtime_ns, status.st_size]


def _digest(payload: Payload) -> str:
    return hashlib.sha256(payload.data).hexdigest()


def _deliver(source: OwnFiles, visit: Visit, files: Sequence[Source]) -> FetchResult:
    """Imbalance prices that are refused do not keep out the other series of their file."""
    try:
        return FetchResult(_read(source, visit, files, source.series))
    except InputError as error:
        try:
            names = source.series or find_series(files[0], source.options)
        except InputError:
            raise error from None
        if len(others := [name for name in names if not is_settlement(name)]) == len(names):
            raise
        return FetchResult(_read(source, visit, files, others) if others else [], unsettled=str(error))


def _read(source: OwnFiles, visit: Visit, files: Sequence[Source], names: Sequence[str]) -> list[Batch]:
    try:
        batches = read_files(files, names, source.options, visit.store.zone, source.location)
    except InputError as error:
        as_keys = re.sub(rf"--({_OPTIONS})\b", lambda o: f"the source's {o[1].replace('-', '_')}", str(error))
        raise InputError(as_keys) from None
    for batch in batches:
        check_currency(batch, visit.store.zone)
        # File after file, each member would replace the one before. A file without a number is a single run.
        alone = batch.kind == "ensemble" and batch.table.filter(regex=r"^m\d+$").shape[1] == 1
        if alone and named_member(files[0].name) is not None:
            raise InputError(f"{batch.source} holds one member; to join such files, set together = true.")
    return batches
