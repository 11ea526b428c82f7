"""The failures that are reported to a user as one sentence, without a traceback."""

from pathlib import Path


class InputError(Exception):
    """A file, option, configuration or store that cannot be used. The command exits with status 2."""


class TooLittleHistory(InputError):
    """A model has too few past values to be fitted."""


class NotFound(InputError):
    """There is no such zone, or it has no such forecast."""


class Implausible(InputError):
    """A forecast is out of all proportion to what the zone has ever done. The fallback stands in."""


class DamagedFile(InputError):
    """A file of the store cannot be read."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged: restore it from a backup, or move it out of the store.")
        self.path = path


class NewerFormat(InputError):
    """A file of the store has a format that this version does not know."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} was written by a newer gridmargin: upgrade this one.")


class JournalError(InputError):
    """The journal cannot be reached, read or written. No fallback helps with that."""


class WriteError(OSError):
    """The home cannot be written to, as on a full disk. No fallback helps with that."""
