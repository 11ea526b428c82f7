"""What a user can say about a file that does not say it itself."""

import codecs
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from forecasting.core.errors import InputError
from forecasting.core.timezones import check_timezone, fixed_offset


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
