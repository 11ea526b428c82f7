"""Calendar dates and times of day, one spelling at a time."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache

from gridmargin.inputs.files.names import plain

ORDERS = ("day-first", "month-first", "year-first")

# Shared by Python and Arrow, so it keeps to the syntax that both understand.
CLOCK = r"\d{1,2}(?::\d\d(?::\d\d(?:[.,]\d+)?)?|h\d\d|h\b)(?: ?[AaPp]\.?[Mm]\.?)?|\d{1,2} ?[AaPp]\.?[Mm]\.?"

_MONTHS = (
    "january janvier januar janner enero gennaio januari janeiro",
    "february fevrier februar febrero febbraio februari fevereiro",
    "march mars marz maerz mrz marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|"
    r"(?:lun|mar|mercre|jeu|vendre|same)di|"
    r"dimanche|lun|mer|jeu|ven|sam|dim|mo|di|mi|do|fr|sa|so|"
    r"(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch) "
)


def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=65536)
def readings(text: str) -> dict[str, dt.date]:
    """The date that `text` is, under each order that makes it one."""
    if len(text) > 50:
        return {}
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    if re.fullmatch(r"[\d.,' ]*,\d+|-.*|\d+( \d+)+", text):  # a number
        return {}
    spoken = re.sub(
        r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|at|a|um)\b|[年月日]", " ", plain(text.replace(".", " "))
    )
    parts = re.findall(r"\d+|[^\W\d]+", _WEEKDAY.sub("", spoken))
    if len(parts) != 3:
        return {}
    named = [place for place, part in enumerate(parts) if not part.isdecimal()]
    if len(named) == 1 and named[0] < 2 and (month := _month(parts.pop(named[0]))):
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        triples = dict.fromkeys(ORDERS, (year, str(month), day))
    elif named:
        return {}
    elif len(parts[0]) == 4:
        triples = dict.fromkeys(ORDERS, (parts[0], parts[1], parts[2]))
    else:
        first, second, third = parts
        triples = dict(
            zip(ORDERS, [(third, second, first), (third, first, second), (first, second, third)], strict=True)
        )
    return {order: date for order, triple in triples.items() if (date := _date(*triple))}


def _date(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return dt.date(full, int(month), int(day)) if 1800 <= full <= 2200 else None
    except ValueError:
        return None


def possible_orders(texts: Iterable[str]) -> list[str]:
    """The orders that make the most of `texts` dates, one for each different result."""
    dates = [text for text in texts if readings(text)]
    read = {order: [readings(text)[order] for text in dates if order in readings(text)] for order in ORDERS}
    orders = [order for order in ORDERS if len(read[order]) == max(map(len, read.values()))]
    if "day-first" in orders and all("." in text for text in dates if len(set(readings(text).values())) > 1):
        return ["day-first"]  # nobody writes the month first with points
    # Nearly any 13/01/24 is also a date in 2013, but then successive days lie years apart.
    spans = {order: max(read[order]) - min(read[order]) for order in orders if read[order]}
    if len(spans) > 1 and "year-first" in spans and spans["year-first"] > min(spans.values()):
        orders.remove("year-first")
    return [
        order for n, order in enumerate(orders) if all(read[order] != read[other] for other in orders[:n])
    ]


@lru_cache(maxsize=4096)
def seconds_of_day(text: str) -> int | None:
    """Seconds since midnight, up to 24:00. A spreadsheet's 00:59:59.997 is 01:00."""
    found = re.fullmatch(
        r"(\d{1,2})(?:[:h.]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:h|uhr)? ?(?:([ap])\.?m\.?)?", text.lower()
    )
    if not found:
        return None
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (found[4] and hour > 12):
        return None
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p")
    total = hour * 3600 + minute * 60 + (60 if second >= 59 else round(second))
    return total if total <= 86400 else None
