"""The incidents of a home from before the journal, in alerts/incidents.json."""

import json
import logging
from pathlib import Path

from monitoring.alerts.state import FORMAT, AlertError, State

log = logging.getLogger(__name__)


def old_alerts(folder: Path, *, or_start_anew: bool = False) -> State:
    """They stand until the journal has incidents of its own, which start from them."""
    path = folder / "incidents.json"
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise AlertError(
                f"{path} has format {stored['format']!r}, and this gridmargin reads format {FORMAT}."
            )
        return State.model_validate(stored)
    except (FileNotFoundError, NotADirectoryError):
        return State()
    except (ValueError, KeyError, TypeError):
        if not or_start_anew:
            raise AlertError(f"{path} is damaged; the next run starts without it.") from None
        # Announcing the open incidents again is better than never announcing another.
        log.error("%s is damaged, so its open incidents will be announced again.", path)
        return State()
