"""The way to MLflow: a server if MLFLOW_TRACKING_URI is set, otherwise SQLite in the home."""

import datetime as dt
import math
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

from monitoring.activity import activity
from monitoring.tracking_database import artifacts_uri, database_uri, prepare

Result = TypeVar("Result")

WAIT_SECONDS = 10  # for one question, unless GRIDMARGIN_MLFLOW_WAIT says otherwise
UPLOAD_PATIENCE = 6  # times as long for a run with its files
PAUSE_SECONDS = 120  # after a time-out, so that a hundred zones do not each wait for the same silence

_DEFAULTS = {
    # MLflow's own would retry a dead server for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # it would print the URI's password
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_UV_AUTO_DETECT": "false",  # it would copy the working directory's project files into models
}
for _name, _value in _DEFAULTS.items():
    os.environ.setdefault(_name, _value)

_paused_until: dict[str, float] = {}


class Unreachable(Exception):
    """MLflow failed, refused or was too slow. The message holds no secret."""


@dataclass(frozen=True)
class Run:
    key: str  # letters, digits and hyphens; an experiment holds one finished run per key
    name: str
    started: dt.datetime
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, float | None] = field(default_factory=dict)  # those without a value are left out
    curves: Mapping[str, Mapping[int, float]] = field(default_factory=dict)  # metrics by step
    tags: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, bytes | Path] = field(default_factory=dict)
    description: str = ""  # Markdown


def tracking_uri(home: Path) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or database_uri(home)


def unused(home: Path) -> bool:
    """Whether MLflow has nothing to tell. Asking it would create its database."""
    return tracking_uri(home) == database_uri(home) and not (home / "mlflow.db").exists()


def connect(home: Path) -> Any:
    from mlflow import MlflowClient

    if (uri := tracking_uri(home)) == database_uri(home):
        prepare(home, _wait_seconds())
    return MlflowClient(uri, uri)


def call(home: Path, work: Callable[[Any], Result], patience: int = 1) -> Result:
    """`work(client)`, or Unreachable. Work that takes a server too long is left behind, as if killed."""
    uri, seconds = tracking_uri(home), patience * _wait_seconds()
    where = f"MLflow at {without_secrets(uri)}"
    if time.monotonic() < _paused_until.get(uri, 0):
        raise Unreachable(f"{where} did not answer in time a moment ago.")
    with activity("Starting MLflow"):
        import mlflow  # noqa: F401 (takes seconds, which are not the server's fault)

    try:
        with activity("Waiting for MLflow"):
            if uri == database_uri(home):
                return work(connect(home))
            return _in_background(lambda: work(connect(home))).result(seconds)
    except TimeoutError:
        _paused_until[uri] = time.monotonic() + PAUSE_SECONDS
        raise Unreachable(f"{where} did not answer within {seconds:g} seconds.") from None
    except Exception as error:
        raise Unreachable(f"{where} cannot be used: {_cause(error)}.") from None


def without_secrets(text: str) -> str:
    """The text without the tracking URI's login and query, or MLflow's password and token."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "")
    login, query = uri.partition("://")[2].rpartition("@")[0], uri.partition("?")[2]
    password = login.partition(":")[2]
    given = [os.environ.get(f"MLFLOW_TRACKING_{name}", "") for name in ("PASSWORD", "TOKEN")]
    for secret in filter(None, [login, query, password, unquote(password), *given]):
        text = text.replace(secret, "***")
    return text


def experiment_id(client: Any, home: Path, name: str) -> str:
    from mlflow.exceptions import MlflowException

    if (experiment := client.get_experiment_by_name(name)) is None:
        # A server knows where its artifacts go; a bare database would put them in the working directory.
        location = None if client.tracking_uri.startswith(("http", "databricks")) else artifacts_uri(home)
        kind = {"mlflow.experimentKind": "custom_model_development"}
        try:
            return client.create_experiment(name, location, kind)
        except MlflowException:
            if (experiment := client.get_experiment_by_name(name)) is None:  # else another process was first
                raise
    if experiment.lifecycle_stage == "deleted":  # it keeps its name, and accepts no runs
        client.restore_experiment(experiment.experiment_id)
    return experiment.experiment_id


def log_run(client: Any, experiment: str, run: Run) -> Any:
    """Log a run unless its key is there already, and return its RunInfo. A half-logged one is replaced."""
    from mlflow.entities import Metric, Param

    for earlier in client.search_runs([experiment], f"tags.key = '{run.key}'"):
        if earlier.info.status == "FINISHED":
            return earlier.info
        client.delete_run(earlier.info.run_id)
    started = int(run.started.timestamp() * 1000)
    tags = {**run.tags, "key": run.key, "mlflow.note.content": run.description}
    tags |= {"mlflow.user": "gridmargin", "mlflow.source.name": "gridmargin", "mlflow.source.type": "JOB"}
    info = client.create_run(experiment, started, tags, run.name).info
    metrics = [
        Metric(_legal(name), float(value), started, int(step))
        for name, curve in {**{name: {0: value} for name, value in run.metrics.items()}, **run.curves}.items()
        for step, value in curve.items()
        if value is not None and math.isfinite(value)
    ]
    params = [Param(_legal(name), str(value)) for name, value in run.params.items()]
    client.log_batch(info.run_id, metrics, params)
    with tempfile.TemporaryDirectory() as folder:
        for name, content in run.files.items():
            (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.read_bytes() if isinstance(content, Path) else content)
        client.log_artifacts(info.run_id, folder)
    for name, content in run.files.items():
        if isinstance(content, Path) and info.artifact_uri.startswith("file:"):
            _share(content, Path(url2pathname(urlparse(info.artifact_uri).path), name))
    client.set_terminated(info.run_id, end_time=started)
    return info


def _share(original: Path, copy: Path) -> None:
    """Make both one file on disk, if that can be done. The home replaces files, and never edits them."""
    with suppress(OSError):
        (link := copy.with_name(f".{copy.name}.tmp")).hardlink_to(original)
        link.replace(copy)


def _legal(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def _wait_seconds() -> float:
    try:
        return float(os.environ["GRIDMARGIN_MLFLOW_WAIT"])
    except (KeyError, ValueError):
        return WAIT_SECONDS


def _in_background(work: Callable[[], Result]) -> "Future[Result]":
    """On a daemon thread: an executor's would keep the process from ending."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _cause(error: BaseException) -> str:
    """A refused connection arrives wrapped in four exceptions, of which the innermost says it plainly."""
    inner = error
    while inner.__context__ is not None:
        inner = inner.__context__
    text = inner.strerror if isinstance(inner, OSError) and inner.strerror else str(error)
    return without_secrets(text).partition("\n")[0][:200].rstrip(". ") or type(error).__name__
