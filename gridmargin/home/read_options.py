"""What a user can say about a file that does not say it itself."""

import codecs
import re
from collections.abc import Iterable
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from forecasting.core.errors import InputError
from forecasting.core.timezones import check_timezone, fixed_offset
from gridmargin.home.text import decode_text


class ReadOptions(BaseModel):
    """Each field settles one ambiguity, and is a command-line option of the same name."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    timezone: str | None = None  # of stamps for which the file gives neither offset nor zone
    column: str | None = None
    time_column: str | None = None
    where: str | None = Field(default=None, pattern=r"^[^=]+=")  # COLUMN=VALUE keeps the matching rows
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    decimal: Literal[".", ","] | None = None
    unit: str | None = None
    stamps: Literal["start", "end"] | None = None
    counts: Literal["interval", "cumulative"] | None = None
    minutes: int | None = Field(default=None, gt=0, le=527_040)  # the length of each value's interval
    encoding: str | None = None
    sheet: str | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=360)
    issue_time: AwareDatetime | None = None

    @field_validator("column", "time_column", "where", "unit", "sheet", mode="before")
    @classmethod
    def _as_typed(cls, text: object) -> object:
        """Under an ASCII locale, the accents of an argument arrive as escaped bytes."""
        return (
            decode_text(text.encode(errors="surrogateescape"), "An option") if isinstance(text, str) else text
        )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None or fixed_offset(name) is not None:
            return name
        try:
            return check_timezone(name)
        except InputError as error:
            raise ValueError(str(error)) from None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "".encode(codecs.lookup(name).name)
        except (LookupError, UnicodeError):
            raise ValueError(f"Unknown encoding {name!r}: use a name such as utf-8 or cp1250.") from None
        return name


NO_OPTIONS = ReadOptions()

# What can be done to the file instead, where an option cannot be given.
_INSTEAD = {
    "column": "rename or remove columns in the file",
    "time_column": "call the right column time or valid_time, and remove the others",
    "issue_time": "add that column",
    "latitude": "use a table for one place",
}


def without_options(message: str, lacking: Iterable[str], *, has_target: bool = False) -> str:
    """A reader's message for a user who cannot give these options."""
    if has_target and re.search(r"(be the|named like) '?(load|price)\b", message):
        message = message.replace("--column", "--target")
    for name in set(lacking) & set(_INSTEAD):
        flag = "--" + name.replace("_", "-")
        message = message.replace(f" (see {flag})", "")
        message = re.sub(rf"; [^;]*{flag}\b[^;]*$", f"; {_INSTEAD[name]}.", message)
    return message
