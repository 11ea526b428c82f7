"""Time zones as users name them."""

import datetime as dt
import re
from functools import cache
from zoneinfo import available_timezones

from forecasting.core.errors import InputError


@cache
def check_timezone(name: str) -> str:
    """The IANA spelling of a time zone's name, given in any letter case."""
    known = {zone.lower(): zone for zone in available_timezones()}
    if name.strip().lower() not in known:
        raise InputError(f"Unknown time zone {name!r}: use an IANA name such as Europe/Paris.")
    return known[name.strip().lower()]


def fixed_offset(name: str) -> dt.timezone | None:
    """The zone meant by `+01:00` or `UTC+1`, for meters that stay on standard time all year."""
    found = re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip(), re.IGNORECASE)
    if not found:
        return None
    offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return dt.timezone(offset if found[1] == "+" else -offset)
