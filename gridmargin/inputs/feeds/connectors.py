"""Which connector serves each kind of source, and the visits that a zone's sources get."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.source_basics import Remote
from gridmargin.home.source_settings import Source, in_use
from gridmargin.home.store.zone import Store
from gridmargin.inputs.feeds import aemo, eia, elexon, energy_charts, entsoe, nyiso, odre, open_meteo, own
from gridmargin.inputs.feeds.client import Client
from gridmargin.inputs.feeds.tasks import Task, Visit

CONNECTORS: dict[str, Callable[[Any, Visit], list[Task]]] = {
    "open-meteo": open_meteo.tasks,
    "entsoe": entsoe.tasks,
    "energy-charts": energy_charts.tasks,
    "odre": odre.tasks,
    "elexon": elexon.tasks,
    "nyiso": nyiso.tasks,
    "aemo": aemo.tasks,
    "eia": eia.tasks,
    "folder": own.folder_tasks,
    "url": own.download_tasks,
}


def visits(store: Store, now: pd.Timestamp) -> Iterator[tuple[Source, Visit]]:
    """Each source in use, under a name of its own. The caller closes the visit's client."""
    names: Counter[str] = Counter()
    for source in map(in_use, store.zone.sources):
        names[name := source.name or source.kind] += 1
        client = Client(source if isinstance(source, Remote) else Remote())
        yield source, Visit(name if names[name] == 1 else f"{name} {names[name]}", store, client, now)


def explained(error: Exception, feed: str, client: Client) -> str:
    """A feed's failure as a sentence without secrets."""
    said = str(error) if isinstance(error, InputError) else f"{feed} failed: {error!r}."
    return client.secrets.conceal(said.encode(errors="replace")).decode(errors="replace")
