"""Units as people write them, and their conversion to MW, °C, m/s, W/m² and currency per MWh."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class MeasurementUnit:
    dimension: str
    factor: float = 1.0
    offset: float = 0.0  # added before the factor
    per_step: bool = False  # an amount in each interval, to be divided by its hours

    @property
    def is_standard(self) -> bool:
        return self == MeasurementUnit(self.dimension)


# The dimensions within which units are converted, with examples for messages.
EXAMPLES = {
    "power": "MW, kW or MWh",
    "temperature": "C, K or F",
    "price": "EUR/MWh or ct/kWh",
    "speed": "m/s, km/h or kn",
    "irradiance": "W/m2",
    "share": "%, fraction or okta",
}
KELVIN = MeasurementUnit("temperature", offset=-273.15)
PERCENT = MeasurementUnit("share")
UNKNOWN = MeasurementUnit("unknown")  # plainly a unit, but none that can be converted
NOT_POWER = MeasurementUnit("not power")  # what a meter measures beside it

_PREFIXES = {
    "": 1e-6,
    "k": 1e-3,
    "kilo": 1e-3,
    "m": 1.0,
    "mega": 1.0,
    "g": 1e3,
    "giga": 1e3,
    "t": 1e6,
    "万k": 10.0,
}
_MONEY = (
    r"(?:euros?|eur|usd|gbp|chf|[dns]kk|nok|sek|pln|czk|huf|ron|bgn|aud|cad|nzd|uah|currency|kr|zl|[€$£])"
)
_CENTS = r"(?:(?:euro? ?|€ ?)?(?:cents?|cts?)|c€|c|p|pence|rp\.?|rappen|ore|øre|¢)"
_PER = r"(?: ?/ ?| per | par | pro | )"
_DEGREES = r"(?:° ?|deg(?:rees?|res?)? ?|grad )"
_WATTS = r"(kilo|mega|giga|万k|[kmgt]?)[ -]?w(?:atts?)?"
_SPELLINGS = {
    rf"{_DEGREES}?(?:c|celsius)": MeasurementUnit("temperature"),
    rf"{_DEGREES}?(?:k|kelvins?)": KELVIN,
    rf"{_DEGREES}?(?:f|fahrenheit)": MeasurementUnit("temperature", 5 / 9, -32),
    r"m/s|m s\W*1|mps": MeasurementUnit("speed"),
    r"km[/ ]?h|kph": MeasurementUnit("speed", 1 / 3.6),
    r"mph|mp/h": MeasurementUnit("speed", 0.44704),
    r"kn|kts?|knots?": MeasurementUnit("speed", 1852 / 3600),
    r"w[/ ]?m\W*2": MeasurementUnit("irradiance"),
    r"kw[/ ]m\W*2": MeasurementUnit("irradiance", 1e3),
    r"wh[/ ]m\W*2": MeasurementUnit("irradiance", per_step=True),
    r"kwh[/ ]m\W*2": MeasurementUnit("irradiance", 1e3, per_step=True),
    rf"{_MONEY}(?:{_PER}?mwhr?)?|(?:/|per )mwh": MeasurementUnit("price"),
    rf"{_MONEY}{_PER}?kwh|(?:/|per )kwh": MeasurementUnit("price", 1e3),
    rf"{_CENTS}{_PER}kwh": MeasurementUnit("price", 10),
    rf"{_CENTS}{_PER}mwh": MeasurementUnit("price", 0.01),
    r"[a-z]{2,3}/mwh|\W/mwh": MeasurementUnit("price"),
    r"[a-z]{3}/kwh|\W/kwh": MeasurementUnit("price", 1e3),
    r"cents?|pence": UNKNOWN,
    r"[km]?a|amps?|amperes?|ah|k?v|volts?|hz|[km]?varh?|n?m\W*3(?:/h)?|litres?|liters?": NOT_POWER,
    r"%(?: ?r[hf])?|pct|percent|per cent": PERCENT,
    r"0 ?- ?1|fraction": MeasurementUnit("share", 100),
    r"oktas?|octas?|eighths|achtel": MeasurementUnit("share", 12.5),
    # Joules per square metre are left out on purpose: weather models accumulate them from the run's start.
    r"[km]?vah?|[mgt]j|[km]?j[/ ]c?m\W*2|hpa|mm|p\.?u\.?|bft|°|g/kwh|mmbtu|[km]€": UNKNOWN,
    rf"(?:x ?)?10+ ?(?:{_WATTS}h?)?|(?:in )?(?:thousands?|millions?|tsd\.?|万) ?(?:{_WATTS}h?)?": UNKNOWN,
}
# What is left of a unit that was not understood, and a scale in front of one that was.
_TRACE = r"(?<![a-z])(?:[kmgt]w[hpac]?|[кмг]вт|therms?|mmbtu)(?![a-z])|° ?[cfr]\b"
_NOT_POWER = (
    r"\b(?:current$|amperage|voltage|frequency|reactive|stromstarke|spannung|blindleistung|intensite)"
)
_SCALE = r"(?<![\w.])(?:'?000s?|10+|10 ?[\^e*]+ ?\d|0[.,]0*1|1/10+|tenths?(?: of)?|dixiemes?(?: de)?) ?"


def _fold(text: str) -> str:
    text = re.sub(r"\b[oº](?=[CFK]\b)", "°", text)
    text = unicodedata.normalize("NFKD", text.replace("˚", "°").replace("Â", "")).lower().replace("_", " ")
    return " ".join("".join(c for c in text if not unicodedata.combining(c)).replace("\ufffd", "°").split())


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> MeasurementUnit | None:
    text = re.sub(r"^(?:in|en) ", "", _fold(text[:40]).strip("()[]{}<>. "))
    if power := re.fullmatch(
        rf"{_WATTS}([ ·⋅.*-]?h(?:ours?|rs?)?)?(/h|/15 ?min|/30 ?min|(?<=..) ?(?:el|e|avg))?", text
    ):
        per_hour = {"/h": 1, "/15": 4, "/30": 2}.get((power[3] or "")[:3]) if power[2] else None
        return MeasurementUnit(
            "power", _PREFIXES[power[1]] * (per_hour or 1), per_step=bool(power[2]) and not per_hour
        )
    return next((unit for pattern, unit in _SPELLINGS.items() if re.fullmatch(pattern, text)), None)


@lru_cache(maxsize=16384)
def has_unread_unit(label: str) -> bool:
    """Whether a label says more of its unit than `split_unit` finds: `Load ('000 MW)`, `Load (kWh/d)`."""
    unit = split_unit(label)[1]
    if unit is None:
        return bool(re.search(_TRACE, _fold(label)))
    return bool(re.search(rf"[(\[] ?(?:in |en )?{_SCALE}{re.escape(_fold(unit))}", _fold(label)))


def is_not_power(label: str) -> bool:
    """Whether a label shows amperes, volts or the like: by its unit, or by its name if it has no unit."""
    unit = split_unit(label)[1]
    return parse_unit(unit) == NOT_POWER if unit else bool(re.search(_NOT_POWER, _fold(label)))


@lru_cache(maxsize=16384)
def split_unit(label: str) -> tuple[str, str | None]:
    """A column's label without its unit, and that unit: `Load [kW]`, `load_kw`, `Last in kW`, `loadKW`."""
    brackets = re.finditer(r"[(\[]([^()\[\]]+)[)\]]", label)
    for bracket in sorted(brackets, key=lambda found: parse_unit(found[1]) == NOT_POWER):  # Feeder (A) (MW)
        if parse_unit(bracket[1]):
            return label[: bracket.start()] + " " + label[bracket.end() :], bracket[1]
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kKMG][Ww]h?\b|[CFK]$)|(?=°)", " ", label)
    tokens = re.findall(r"[^\s_,;:()\[\]{}<>]+", re.sub(r"(?i)(?<=[a-z]{4})[/.-](?=[kmg]wh?$)", " ", spaced))
    is_temperature = bool(re.match(r"(?i).*temp|t2?m?\b", " ".join(tokens)))
    for size in (3, 2, 1):
        for first in range(len(tokens) - size, -1, -1):
            text = " ".join(tokens[first : first + size])
            # A lone letter or number is more often a name: "Plant C", "member 10".
            is_name = text.isdigit() or (len(text) == 1 and text.isalpha())
            if text.lower() in ("c", "f", "k"):
                is_name = not (is_temperature and first == len(tokens) - 1 > 0)
            elif text == "W":
                is_name = first != len(tokens) - 1 or first == 0
            elif parse_unit(text) == NOT_POWER:  # "11 kV feeder", "Load MA"
                is_name |= first + size < len(tokens) or text in ("KA", "MA") or tokens[first - 1].isdigit()
            if not is_name and not text[0].isdigit() and parse_unit(text):
                return " ".join(tokens[:first] + tokens[first + size :]), text
    return label, None
