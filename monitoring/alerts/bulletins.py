"""Daily news that is no alert. It has channels of its own, so that a good day pages nobody."""

import datetime as dt
import os
from collections.abc import Callable, Mapping

from filelock import FileLock

from monitoring.alerts.channels import configured
from monitoring.alerts.messages import Message
from monitoring.alerts.state import Book

VARIABLE = "GRIDMARGIN_MORNING_URLS"
_SECONDS = 30  # as for an alert


def wanted() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())


def send_daily(book: Book, due: Mapping[str, tuple[dt.date, Callable[[], Message]]]) -> list[str]:
    """Send each topic's message of a day to the channels that lack it. Returns what went wrong."""
    with book.transaction() as state:
        salt = state.salt
    problems = []
    with FileLock(book.folder / "bulletins.lock", timeout=2 * _SECONDS):
        for channel in configured(salt, VARIABLE):
            sent = book.read().bulletins.get(channel.key, {})
            for topic, (day, compose) in due.items():
                if sent.get(topic, dt.date.min) >= day:
                    continue
                if refusal := channel.send(compose(), f"gridmargin-{salt}-{day}", _SECONDS):
                    problems.append(
                        f"The morning message for {channel.name} is kept for another try: {refusal}."
                    )
                    break
                with book.transaction() as state:
                    state.bulletins.setdefault(channel.key, {})[topic] = day
    return problems
