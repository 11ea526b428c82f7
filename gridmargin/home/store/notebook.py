"""The feeds' notes, each in a JSON file that is named after what shapes them."""

import hashlib
import json
from typing import Any

from forecasting.core.errors import DamagedFile
from gridmargin.home.store.zone import Store

FORMAT_VERSION = 1


class Notebook:
    """What a feed remembers from one fetch to the next. Without it, the feed only asks for more."""

    def __init__(self, store: Store, identity: Any) -> None:
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()
        self._store, self._key = store, f"feeds/{digest[:16]}.json"

    def read(self) -> dict[str, Any]:
        try:
            content = self._store.read_json(self._key)
        except DamagedFile:
            return {}
        is_ours = isinstance(content, dict) and content.get("format_version") == FORMAT_VERSION
        return content.get("notes", {}) if is_ours else {}

    def write(self, notes: dict[str, Any]) -> None:
        """Add to the notes. The caller holds the store's lock."""
        self._store.write_json(self._key, {"format_version": FORMAT_VERSION, "notes": self.read() | notes})
