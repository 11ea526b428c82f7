"""The files of an experiment's old runs. Their parameters and metrics stay."""

import datetime as dt
from typing import Any

_PRUNED = "pruned"


def old_runs(client: Any, name: str, before: dt.datetime) -> list[Any]:
    """The RunInfo of each that began earlier and still has its files."""
    if (experiment := client.get_experiment_by_name(name)) is None:
        return []
    older = f"attributes.start_time < {int(before.timestamp() * 1000)}"
    pages = [client.search_runs([experiment.experiment_id], older)]
    while pages[-1].token:
        pages.append(client.search_runs([experiment.experiment_id], older, page_token=pages[-1].token))
    return [run.info for page in pages for run in page if _PRUNED not in run.data.tags]


def prune_run(client: Any, run: Any, *, dry_run: bool) -> list[int]:
    """The size of each file that goes. Folders stay, since a model is one."""
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    repository = get_artifact_repository(run.artifact_uri, tracking_uri=client.tracking_uri)
    files = [file for file in repository.list_artifacts() if not file.is_dir]
    if any(file.path == "MLmodel" for file in files):
        return []
    if not dry_run:
        for file in files:
            repository.delete_artifacts(file.path)
        client.set_tag(run.run_id, _PRUNED, "true")
    return [file.file_size or 0 for file in files]
