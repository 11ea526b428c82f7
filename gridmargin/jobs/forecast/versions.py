"""A load model as a version in MLflow's registry, and back."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version as installed
from pathlib import Path
from typing import Any

import numpy as np

from forecasting import models
from forecasting.calibration.covers import COVERS
from forecasting.core.errors import InputError
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from gridmargin.home.config import Zone
from gridmargin.home.journal.database import CODE_VERSION
from gridmargin.home.journal.promotions import identity
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.drivers import stored_drivers
from gridmargin.jobs.forecast.load import Candidate
from gridmargin.jobs.forecast.zone_day import ZoneDay
from monitoring import registry, tracking
from monitoring.registry import Version

FORMAT_VERSION = "1"
_REQUIREMENTS = ("gridmargin", "mlflow", "numpy", "pandas", "scipy", "scikit-learn", "lightgbm", "holidays")
_SHAPING = {"timezone", "country", "region", "step_minutes", "horizon_days", "issue_at", "risk"}
_METHODS = {"recalibration", "ensemble_method", "load_from", "perfect_weather", "simulated"}
_INPUTS = {"drivers", "known", "outside_forecasts", "locations", "limits", "load_delay_hours"}


def label(candidate: Candidate) -> str:
    return identity(candidate.model, candidate.settings)


def parameters(zone: Zone, candidate: Candidate) -> dict[str, Any]:
    settings = {f"model_{name}": value for name, value in candidate.settings.items()}
    return {"model": candidate.model, **settings, **zone.model_dump(include=_SHAPING | _METHODS)}


def registered(store: Store) -> list[Version]:
    if tracking.unused(store.home):
        return []
    name = registry.model_name(store.zone.name)
    return tracking.call(store.home, lambda client: registry.versions(client, name))


def named(version: Version) -> Candidate | None:
    """What a version's tags name; None for one that gridmargin did not register."""
    try:
        return Candidate(version.tags["kind"], dict(json.loads(version.tags["settings"])), version.number)
    except (KeyError, TypeError, ValueError):
        return None


def runnable(version: Version) -> Candidate:
    if (candidate := named(version)) is None or version.tags.get("format_version") != FORMAT_VERSION:
        raise InputError(f"Version {version.number} was not registered by this release of gridmargin.")
    models.create(candidate.model, candidate.settings)
    return candidate


def register(
    zone_day: ZoneDay,
    candidate: Candidate,
    run: tracking.Run,
    tags: Mapping[str, str],
    page: str | None = None,
) -> Version:
    """Log a run with the model among its files, and register that. Repeating it finds the same version."""
    home, zone = zone_day.store.home, zone_day.zone
    tags = {
        "kind": candidate.model,
        "settings": json.dumps(dict(candidate.settings), sort_keys=True, default=str),
        **tags,
        "data_fingerprint": data_fingerprint(zone_day),
        "code_version": code_version(),
        "format_version": FORMAT_VERSION,
    }
    run = replace(
        run,
        params=parameters(zone, candidate),
        tags={"zone": zone.name, **tags},
        files={**run.files, **_model_files(zone_day, candidate)},
    )

    def work(client: Any) -> Version:
        info = tracking.log_run(client, tracking.experiment_id(client, home, f"{zone.name} review"), run)
        return registry.register(client, registry.model_name(zone.name), info, tags, run.description, page)

    return tracking.call(home, work, tracking.UPLOAD_PATIENCE)


def data_fingerprint(zone_day: ZoneDay) -> str:
    """A digest of the series that a load model reads, as known at the issue time."""
    digest, times = hashlib.sha256(), microseconds(zone_day.timeline.steps.times)
    for series in (LOAD, *stored_drivers(zone_day), *zone_day.zone.outside_forecasts):
        values = zone_day.timeline.known(series, zone_day.issue_time)
        known = ~np.isnan(values)
        digest.update(series.encode() + times[known].tobytes() + values[known].tobytes())
    return digest.hexdigest()[:16]


@cache
def code_version() -> str:
    """The release and a digest of its source, which tells two checkouts of one release apart."""
    digest = hashlib.sha256()
    for package in ("gridmargin", "forecasting", "validation"):
        for path in sorted((Path(__file__).parents[3] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{CODE_VERSION}+{digest.hexdigest()[:8]}"


@cache
def _pinned(package: str) -> str:
    return f"{package}=={installed(package)}"


def _model_files(zone_day: ZoneDay, candidate: Candidate) -> dict[str, bytes]:
    import mlflow.pyfunc
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    times = [ColSpec("datetime", name) for name in ("issue_time", "valid_time")]
    numbers = [ColSpec("double", name) for name in (*COVERS, *QUANTILE_COLUMNS)]
    configuration = {
        "home": str(zone_day.store.home.resolve()),
        "zone": zone_day.zone.name,
        "kind": candidate.model,
        "settings": json.dumps(dict(candidate.settings), default=str),
        "zone_settings": zone_day.zone.model_dump_json(include=_SHAPING | _METHODS | _INPUTS),
    }
    # It names no inputs: MLflow would drop the columns that it does not know, and refuse times with a zone.
    signature = ModelSignature(
        outputs=Schema([*times, ColSpec("string", "quality"), *numbers]),
        params=ParamSchema([ParamSpec("issue_day", "string", "")]),
    )
    with tempfile.TemporaryDirectory() as folder:
        mlflow.pyfunc.save_model(
            Path(folder, registry.MODEL_FOLDER),
            python_model=Path(__file__).parents[2] / "api" / "registered_model.py",
            model_config=configuration,
            signature=signature,
            input_example={"issue_day": str(zone_day.day)},
            pip_requirements=[_pinned(name) for name in _REQUIREMENTS],
        )
        paths = [path for path in Path(folder).rglob("*") if path.is_file() and path.suffix != ".pyc"]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
