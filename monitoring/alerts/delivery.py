"""Bring the local log and every channel up to date with the incidents.

There is no queue of old messages. A channel is owed the latest news of each incident until it accepts it, so
after an outage or a catch-up it hears how things stand, once. A crash between sending and recording repeats a
message; it cannot lose one.
"""

import datetime as dt
import logging
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from monitoring.alerts.channels import Channel, configured
from monitoring.alerts.conditions import KINDS
from monitoring.alerts.messages import Message, describe, digest
from monitoring.alerts.state import Acceptance, AlertError, Book, Incident, State

_CALM = dt.timedelta(hours=1)  # over which a condition that comes and goes is limited to three messages
_KEEP = dt.timedelta(days=30)

log = logging.getLogger(__name__)


@dataclass
class Delivery:
    sent: int = 0  # messages accepted by channels
    waiting: int = 0  # messages that failed, and that the next call tries again
    problems: list[str] = field(default_factory=list)  # free of secrets


def deliver(book: Book, now: dt.datetime, *, seconds: float = 30) -> Delivery:
    """Append to alerts.log and send what is owed, giving each channel at most `seconds`. Never raises.

    `now` is the real time, also during a catch-up: it paces the messages.
    """
    outcome = Delivery()
    try:
        if _is_up_to_date(book, now):
            return outcome
        try:
            write_log(book)
        except OSError as error:
            outcome.problems.append(f"The local alert log cannot be written: {error.strerror}.")
        # A lock of its own, so that a slow channel never holds up a job that reports a condition.
        with FileLock(book.folder / "delivery.lock", timeout=2 * seconds):
            channels = configured(book.read().salt)
            for channel in channels:
                _serve(book, channel, now, seconds, outcome)
            with book.transaction() as state:
                state.incidents = [each for each in state.incidents if _worth_keeping(each, channels, now)]
    except Timeout:
        outcome.problems.append("Another process is still delivering alerts.")
    except (AlertError, OSError) as error:
        outcome.problems.append(f"Alerts cannot be delivered: {error}")
        _say_that_alerts_fail(book.folder, str(error), now, seconds)
    except Exception as error:  # the forecast matters more; the text is withheld as it may quote a URL
        outcome.problems.append(f"Alerts cannot be delivered: {type(error).__name__}.")
    for problem in outcome.problems:
        log.warning("%s", problem)
    return outcome


def _say_that_alerts_fail(folder: Path, why: str, now: dt.datetime, seconds: float) -> None:
    """Without its book, no incident can be kept or sent. That alone is said directly, once an hour."""
    note = folder / "last-resort.txt"
    with suppress(OSError, ValueError):
        if dt.timedelta(0) <= now - dt.datetime.fromisoformat(note.read_text()) < _CALM:
            return
    action = (
        "No other alert will reach you until this is mended. Run `gridmargin status` to see how things stand."
    )
    message = Message("[gridmargin] ALERT Alerts cannot be kept", f"{why}\n\n{action}", "failure")
    refusals = [channel.send(message, "gridmargin-alerts-fail", seconds) for channel in configured("")]
    if not all(refusals):
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            note.write_text(now.isoformat())


def _is_up_to_date(book: Book, now: dt.datetime) -> bool:
    try:
        state = book.read()
    except (AlertError, OSError):
        return False
    if state.unlogged:
        return False
    channels = configured(state.salt)
    return not any(_behind(each, channel.key) for each in state.incidents for channel in channels) and all(
        _worth_keeping(each, channels, now) for each in state.incidents
    )


def write_log(book: Book) -> None:
    """Move new events to alerts.log, one JSON object a line, each exactly once."""
    with book.transaction() as state:
        if not state.unlogged:
            return
        lines = [entry.model_dump_json().encode() + b"\n" for entry in state.unlogged]
        with (book.folder / "alerts.log").open("a+b") as file:
            # A process that was killed here has left some of these lines, the last perhaps cut short.
            file.seek(max(0, file.tell() - 2 * sum(map(len, lines))))
            tail = file.read()
            if tail and not tail.endswith(b"\n"):
                file.write(b"\n")
                tail += b"\n"
            file.writelines(line for line in lines if line not in tail)
            file.flush()
            os.fsync(file.fileno())
        state.unlogged = []


def _serve(book: Book, channel: Channel, now: dt.datetime, seconds: float, outcome: Delivery) -> None:
    state = book.read()
    deadline = time.monotonic() + seconds
    failure = None
    for message, incidents in _owed(state, channel.key, now):
        left = deadline - time.monotonic()
        thread = f"gridmargin-{state.salt}-{incidents[0].id}"
        if refusal := (channel.send(message, thread, left) if left > 0 else "no answer in time"):
            failure = failure or refusal
            outcome.waiting += 1
            continue
        outcome.sent += 1
        receipts = {
            each.id: Acceptance(revision=each.revision, at=now, recovered=bool(each.recovered))
            for each in incidents
        }
        with book.transaction() as current:
            for incident in current.incidents:
                if incident.id in receipts:
                    incident.receipts[channel.key] = receipts[incident.id]
    if failure:
        outcome.problems.append(f"Alerts for {channel.name} are kept for another try: {failure}.")


def _owed(state: State, channel: str, now: dt.datetime) -> list[tuple[Message, list[Incident]]]:
    """The messages due on a channel, with the incidents that each settles: recoveries, then open ones."""
    due = [
        each
        for each in state.incidents
        if _behind(each, channel) and not _can_wait(each, state, channel, now)
    ]
    missed = [each for each in due if each.recovered and channel not in each.receipts]
    single = [each for each in due if not each.recovered or channel in each.receipts]
    single.sort(key=lambda each: (not each.recovered, list(KINDS).index(each.condition.kind)))
    messages = [(digest(missed), missed)] if missed else []
    for incident in single:
        # To a channel that has not heard of the incident, a reminder is the alert itself.
        news = incident if channel in incident.receipts else incident.model_copy(update={"event": "opened"})
        messages.append((describe(news), [incident]))
    return messages


def _behind(incident: Incident, channel: str) -> bool:
    receipt = incident.receipts.get(channel)
    return receipt is None or receipt.revision < incident.revision


def _can_wait(incident: Incident, state: State, channel: str, now: dt.datetime) -> bool:
    """Whether news can wait. It never does if that would leave the channel believing that all is well."""
    lately = [
        other.receipts[channel]
        for other in state.incidents
        if other.key == incident.key
        and channel in other.receipts
        and dt.timedelta(0) <= now - other.receipts[channel].at < _CALM
    ]
    recovered_lately = any(receipt.recovered for receipt in lately)
    if incident.recovered:
        return recovered_lately
    if incident.event == "worsened":
        return False
    if channel in incident.receipts:
        return bool(incident.acknowledged) or incident.receipts[channel] in lately
    # The channel has an earlier incident on this subject for open, and that one's recovery is being held.
    return recovered_lately and not all(receipt.recovered for receipt in lately)


def _worth_keeping(incident: Incident, channels: list[Channel], now: dt.datetime) -> bool:
    if not incident.recovered or any(_behind(incident, channel.key) for channel in channels):
        return True
    last = max([incident.recovered, *(receipt.at for receipt in incident.receipts.values())])
    return now - last < _KEEP
