"""The Apprise services named in the environment. Their URLs are secrets, and never leave this module."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from monitoring.alerts.messages import Message

VARIABLE = "GRIDMARGIN_ALERT_URLS"


@dataclass(frozen=True)
class Channel:
    key: str  # the same for the same URL wherever it stands in the list; safe to store
    name: str  # safe to show
    url: str = field(repr=False)

    def send(self, message: Message, thread: str, seconds: float) -> str | None:
        """None once the service has accepted the message, or else why not. `thread` names its incident."""
        import apprise

        with _silence():
            service = _service(self.url)
            if service is None:
                return "Apprise cannot use this URL"
            service.optional = False  # an optional service reports failure as success
            if self.url.lower().startswith("pagerduty:") and not service.dedup:
                # One page per incident, which its recovery resolves.
                service.dedup, service.action = thread, "map"
            result = apprise.Apprise(service).notify(
                message.body,
                message.title,
                notify_type=message.severity,
                body_format=apprise.NotifyFormat.TEXT,
                timeout=seconds,
            )
        if result:
            return None
        # Apprise's own explanation may quote the URL.
        return "no answer in time" if result.status.name == "TIMEOUT" else "unreachable, or it refused"


def configured(salt: str, variable: str = VARIABLE) -> list[Channel]:
    """One channel per URL in the variable, which separates them with spaces, commas or new lines."""
    text = os.environ.get(variable, "").strip()
    if not text:
        return []
    from apprise.utils.parse import parse_urls

    channels = []
    with _silence():
        for position, url in enumerate(dict.fromkeys(parse_urls(text)), 1):
            service = _service(url)
            kind = "unusable" if service is None else service.service_name
            channels.append(Channel(_key(url, salt), f"channel {position} ({kind})", url))
    return channels


@cache
def _key(url: str, salt: str) -> str:
    """A slow, salted hash, because a URL may hold a password that is short enough to guess."""
    return hashlib.scrypt(os.fsencode(url), salt=salt.encode(), n=2**13, r=8, p=1, dklen=6).hex()


def _service(url: str) -> Any:
    import apprise

    # Without the masks, messages would link to pictures on an outside host.
    asset = apprise.AppriseAsset(
        app_id="gridmargin", app_desc="gridmargin", image_url_mask="", image_url_logo=""
    )
    try:
        return apprise.Apprise.instantiate(url, asset=asset)
    except Exception:  # a malformed URL must not keep alerts from the other channels
        return None


def _drop(record: logging.LogRecord) -> bool:
    return False


@contextmanager
def _silence() -> Iterator[None]:
    """Apprise logs URLs and tokens, and urllib3 logs request paths, which for a webhook are the secret."""
    # Apprise stays silent for good, since a call that has timed out goes on logging from its thread.
    logging.getLogger("apprise").addFilter(_drop)
    transport = [logging.getLogger(f"urllib3.{name}") for name in ("connectionpool", "connection")]
    for logger in transport:
        logger.addFilter(_drop)
    try:
        yield
    finally:
        for logger in transport:
            logger.removeFilter(_drop)
