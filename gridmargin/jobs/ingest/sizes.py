"""The guard against power in the wrong unit: kW taken for MW would pass for ample supply."""

import math

from forecasting.core.variables import LOAD
from gridmargin.home.health import read_health
from gridmargin.home.store.series import latest, read_versions
from gridmargin.home.store.zone import Store

TIMES_THE_ZONE = 10  # a judgement: above any real margin, and far below the thousand between kW and MW


def size_limit(store: Store) -> float:
    """The most MW of one trade or block, from what the zone draws or holds. Infinite if nothing is known."""
    if (health := read_health(store.home, store.zone)) is None:
        sizes = latest(read_versions(store, LOAD))["value"].dropna().tolist()
    else:
        sizes = [*health.peak.covers.values(), *(health.outlook.steps.supply if health.outlook else ())]
        sizes += [line.megawatts for line in (health.order.lines if health.order else ())]
    return TIMES_THE_ZONE * max(map(abs, sizes), default=0) or math.inf
