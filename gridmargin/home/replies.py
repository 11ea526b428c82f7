"""Replies as they arrived, for the day on which a provider or the reader is doubted. Nothing reads them."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gridmargin.home import paths
from gridmargin.home.store.files import write_atomically
from gridmargin.home.store.zone import Store

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Reply:
    parameters: Mapping[str, str]  # without the token
    status: int
    body: bytes = field(repr=False)


def keep_replies(store: Store, feed: str, replies: Sequence[Reply], received_at: pd.Timestamp) -> None:
    """replies/ZONE/FEED/DAY/TIME-DIGEST.zip, unless that day has the same replies already."""
    folder = paths.replies_folder(store.home, store.zone, feed, received_at.date())
    digest = hashlib.sha256(b"".join(reply.body for reply in replies)).hexdigest()[:12]
    if not replies or any(folder.glob(f"*-{digest}.zip")):
        return
    requests = [
        {"file": f"{number}.reply", "parameters": reply.parameters, "status": reply.status}
        for number, reply in enumerate(replies, 1)
    ]
    about = {"format_version": FORMAT_VERSION, "received_at": received_at.isoformat(), "requests": requests}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("requests.json", json.dumps(about, indent=1))
        for number, reply in enumerate(replies, 1):
            archive.writestr(f"{number}.reply", reply.body)
    write_atomically(folder / f"{received_at:%H%M%S}-{digest}.zip", packed.getvalue())
