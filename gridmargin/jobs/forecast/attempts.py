"""Tries the parts of a forecast that it can go out without, and keeps why they failed."""

import logging
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from forecasting.core.errors import InputError, JournalError, WriteError
from forecasting.pipeline.replay import TRIES, may_pass

log = logging.getLogger(__name__)

Result = TypeVar("Result")


@dataclass
class Attempts:
    zone: str
    failures: dict[str, str] = field(default_factory=dict)  # by subject
    tracebacks: dict[str, str] = field(default_factory=dict)  # also of tries that a later one made good

    def attempt(self, subject: str, work: Callable[[], Result]) -> Result | None:
        """None if it failed. An error that may pass is tried again; a hindcast resumes where it was."""
        for _ in range(TRIES):
            try:
                return work()
            except (WriteError, JournalError):
                raise
            except InputError as error:  # the same input would be refused again
                log.warning("%s: %s failed: %s", self.zone, subject, error)
                reason = str(error)
                break
            except Exception as error:
                log.warning("%s: %s failed: %s", self.zone, subject, error, exc_info=True)
                reason, self.tracebacks[subject] = str(error) or type(error).__name__, traceback.format_exc()
                if not may_pass(error):
                    break
        self.failures[subject] = reason
        return None
