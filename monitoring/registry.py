"""MLflow's model registry: one registered model per zone, its versions and their aliases."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

CHAMPION, CHALLENGER = "champion", "challenger"
MODEL_FOLDER = "model"  # among a run's artifacts
_DESCRIPTION = (
    "A zone's load forecast. Each daily run of gridmargin uses the version with the alias `champion`; "
    "`challenger` marks one that passed its review and awaits approval. "
    "To promote a version, move the alias: the button *Promote model* only copies it."
)


@dataclass(frozen=True)
class Version:
    number: str
    tags: Mapping[str, str]
    reason: str  # the first paragraph of its description


def model_name(zone: str) -> str:
    """ZONE-load. Characters that a model URI or a search cannot hold give way to a digest."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", zone)
    return (plain if plain == zone else f"{plain}-{hashlib.sha256(zone.encode()).hexdigest()[:6]}") + "-load"


def versions(client: Any, name: str) -> list[Version]:
    """Oldest first."""
    found = client.search_model_versions(f"name = '{name}'")
    return sorted(map(_version, found), key=lambda version: int(version.number))


def aliased(client: Any, name: str, alias: str) -> Version | None:
    number = model.aliases.get(alias) if (model := _registered(client, name)) else None
    return None if number is None else _version(client.get_model_version(name, str(number)))


def register(
    client: Any, name: str, run: Any, tags: Mapping[str, str], reason: str, page: str | None
) -> Version:
    """The version whose model lies in a run's artifacts, created unless it exists. It links to `page`."""
    if _registered(client, name) is None:
        client.create_registered_model(name, description=_DESCRIPTION)
    for version in client.search_model_versions(f"name = '{name}' AND run_id = '{run.run_id}'"):
        return _version(version)
    source = f"{run.artifact_uri}/{MODEL_FOLDER}"
    link = f"#/experiments/{run.experiment_id}/runs/{run.run_id}/artifacts/{page}"
    description = f"{reason}\n\n[Open the comparison]({link})" if page else reason
    return _version(client.create_model_version(name, source, run.run_id, tags, description=description))


def set_champion(client: Any, name: str, number: str, tags: Mapping[str, str]) -> None:
    """Give a version the champion's alias, with tags that say who, when and why."""
    for key, value in tags.items():
        client.set_model_version_tag(name, number, key, value)
    client.set_registered_model_alias(name, CHAMPION, number)
    if (waiting := aliased(client, name, CHALLENGER)) and waiting.number == number:
        client.delete_registered_model_alias(name, CHALLENGER)


def nominate(client: Any, name: str, number: str | None) -> None:
    """Give a version the challenger's alias, or with None take it from whichever has it."""
    waiting = aliased(client, name, CHALLENGER)
    if waiting and number is None:
        client.delete_registered_model_alias(name, CHALLENGER)
    elif number is not None and (waiting is None or waiting.number != number):
        client.set_registered_model_alias(name, CHALLENGER, number)


def _registered(client: Any, name: str) -> Any:
    from mlflow.exceptions import MlflowException

    try:
        return client.get_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return None


def _version(entity: Any) -> Version:
    return Version(str(entity.version), dict(entity.tags), (entity.description or "").partition("\n\n")[0])
