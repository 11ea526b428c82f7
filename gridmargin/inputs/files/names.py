"""What columns are called, in the languages of the publishers whose files are read."""

import re
import unicodedata
from functools import lru_cache

from forecasting.core.variables import (
    IMBALANCE_LONG,
    IMBALANCE_PRICE,
    IMBALANCE_SHORT,
    LOAD,
    VARIABLES,
    variable_of,
)
from gridmargin.inputs.files.currencies import currency_in
from gridmargin.inputs.files.units import EXAMPLES, parse_unit, split_unit

TIME = (
    r"\b(time|times|timestamp|stamp|date|dates|datetime|day|hour|period|interval|mtu|ds|dt|ts|utc|valid|"
    r"delivery|heures?|jour|horodat\w+|datum|uhrzeit|zeit|zeitpunkt|zeitstempel|stunde|fecha|hora|ora|tijd)\b"
)
START = r"\b(start|starts|starting|begin|begins|beginning|from|since|debut|du|von|ab|anfang|beginn|inicio)\b"
END = r"\b(end|ends|ending|to|until|till|through|expiry|expires|he|fin|au|bis|ende)\b"
ISSUED = (
    r"(forecast |model )?(issue|issued|run|init|initiali[sz]ation|reference|ref|base|origin|cutoff)"
    r"( at| on| date| time| datetime| timestamp)*( utc)?|reftime|issuetime"
)
KNOWN_AT = r"(known|available|published|publication|publish) ?(at|time)( utc)?"
BOOKKEEPING = r"\b(update|updated|created|modified|exported|export|inserted|retrieved|submission)\b"
OBSERVED = (
    r"(observed|observation|obs|actuals?|outcome|reali[sz]ed|measured|truth|y|observe|realise)( value)?"
)
VALUE = r"|values?|valeur|wert|messwert|valor|y|quantity|amount|power|puissance|leistung|column \d+"
UNIT = r"units?|unite|einheit"
TOTAL = r"(grand |sub ?)?(totals?|totaux|sum|summe|gesamt|somme|average|mean|moyenne|mittelwert|min|max)\b.*"

_FORECAST = r"forecasts?|forecasted|fc|predicted|prediction|pre?vision|prognose|prognostiziert\w*|day ahead"
_LOAD = (
    r"load|demand|consumption|consommation|conso|charge|netzlast|last|verbrauch|stromverbrauch|lastgang|"
    r"demanda|consumo|carico|verbruik"
)
_WIND = r"wind|eolien|eolienne|eolica|windkraft"
_CORE = {
    LOAD: _LOAD,
    "temperature": r"temperature|temp|temperatur|lufttemperatur|temperatura|temperatuur|t2m|2t|tas|tmp|tair",
    "price": r"prices?|prix|preis|strompreis|precio|prezzo|prijs|spot|lmp",
    "wind": _WIND,
    "solar": r"solar|solaire|pv|photovoltaik|photovoltaics?|photovoltaique",
    "load_forecast": rf"operator forecast|pre?vision j ?1|({_LOAD}) .*({_FORECAST})|({_LOAD}) ({_FORECAST})|"
    rf"({_FORECAST})( \w+)? ({_LOAD})",
    "wind_speed": r"wind ?speed|windgeschwindigkeit|vitesse du vent|si10|10si|ws",
    "irradiance": r"irradiance|ghi|(shortwave|global|solar) radiation|globalstrahlung|rayonnement|s?dswrf",
    "humidity": r"(rel |relative)?humidity|rh|2r|relhum|rhum|humidite|(luft)?feucht(e|igkeit)|humedad",
    "cloud_cover": r"cloud ?cover(age)?|clouds?|cloudiness|tcc|tcdc|nebulosite|bewolkung|bedeckungsgrad",
}
_HARMLESS = (
    r"actual|total|totale|gesamt|grid|system|national|electricity|electricite|electrique|power|energy|value|"
    r"observed|measured|realisee?|brute|rte|generation|production|aggregated|output|air|outdoor|mean|"
    r"average|2 ?m|10 ?m|2maboveground|in|en|de|original|calculated|resolutions?|"
    r"originalauflosungen|berechnete|auflosungen|relative|relativa"
)
# A column with one of these words is a relative of the series, never the series itself.
_RELATIVE = (
    r"residual\w*|net|max\w*|min\w*|peak|factor|lag\w*|error|diff\w*|delta|anomaly|std|spread|share|flag|"
    r"quality|status|statut|capacity|installed|installiert\w*|pump\w*|storage|gas|gaz|heat|apparent|dew\w*|"
    r"soil|water|surface|skin|wet|smoothed|direction|gusts?|\d*hpa|isobaric\w*|intraday|imbalance|previous|"
    r"week|month|year|tco|tch|taux|member ?\d*|und|and|[uv]|component|update\w*|modified|name|type|id"
)
_NOT = {
    LOAD: rf"{_FORECAST}|{_WIND}|{_CORE['solar']}|price|"
    r"brute totale|fossil|hydro|nuclear|biomass|waste|other|marine|geo\w+",
    "wind": rf"speed|{_LOAD}|{_CORE['solar']}|chill|price|\d+ ?m",
    "solar": rf"radiation|irradiance|{_LOAD}|{_WIND}|price|angle|zenith|elevation",
    "price": r"forecasts?|forecasted|predicted|volume|balancing|regulation|regulating|reserve|scarcity|"
    r"adjustment|replacement|(in|de)cremental|dispatch (up|down)|[am] ?frr",
    "humidity": r"specific|absolute",
    "cloud_cover": r"low|mid|medium|high|base|height|ceiling",
}
_IMBALANCE = r"imbalances?|imb|onbalans\w*|ausgleichsenergie\w*|ecarts?|desvios?|sbilanciamento|cash ?out"
_PRICED = rf"{_CORE['price']}|lbmp|spp|\w+(preis|prijs)"
# These name an imbalance price by themselves. In the United States it is the real-time price.
_SETTLED = r"sbp|ssp|re ?bap|system (buy|sell) prices?"
_REAL_TIME = r"real ?time|rtm?"
# A party with a positive imbalance has a surplus. Elexon's "buy" is what a short party pays.
_SIDES = {
    IMBALANCE_SHORT: r"short|shortage|deficit|neg|negati(ve|fs?|vos?)|minus|buy|sbp|tekort|unterdeckt",
    IMBALANCE_LONG: r"long|surplus|excess|pos|positi(ve|fs?|vos?)|plus|sell|ssp|overschot|uberdeckt",
}
_NOT_SETTLED = (
    rf"{_FORECAST}|da|volumes?|costs?|adjustment|max\w*|min|minimum|lag\w*|error|diff\w*|delta|std|spread|"
    r"flag|quality|status|code|category|type|id|component|congestion|loss(es)?|previous"
)
_SUPPLIED = r"generation|production|exports?|injection|supply|cost|code|number"
SHORE = r"\b(on ?shore|off ?shore|terrestre|en mer)\b"


@lru_cache(maxsize=16384)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation. `validTime` and `VALID_TIME` are `valid time`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("\ufffd", "")
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+(?:(?<=\d)\.\d+)?", letters.casefold()))


@lru_cache(maxsize=16384)
def words(label: str) -> str:
    """A label's `plain` words without its unit, or the number that tells it from a namesake."""
    return plain(split_unit(re.sub(r" #\d+$", "", label))[0])


def has(pattern: str, label: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", words(label)) is not None


def is_time_label(label: str) -> bool:
    return has(f"{TIME}|{START}|{END}", label)


def usual_name(name: str) -> str | None:
    """The variable that `Wind speed` is a spelling of."""
    return usual if (usual := plain(name).replace(" ", "_")) in VARIABLES else None


def dimension_of(series: str | None) -> str | None:
    """What a series' units are converted within, or None if its values are taken as they are written."""
    dimension = variable_of(series or "").dimension
    return dimension if dimension in EXAMPLES else None


@lru_cache(maxsize=16384)
def imbalance_series(label: str) -> str | None:
    """Which imbalance price a label names, if any."""
    text, written = split_unit(re.sub(r" #\d+$", "", label))
    if (unit := parse_unit(written or "")) and unit.dimension != "price":
        return None
    text = re.sub(r"\s*(- )?\b[A-Z]{2,3}\|.*", "", text).strip()  # ENTSO-E appends the area
    name = plain(text)

    def says(pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})\b", name) is not None

    if (own := name.replace(" ", "_")) in _SIDES:
        return own
    sides = {series for series, pattern in _SIDES.items() if says(pattern)}
    if sign := re.search(r"(?i)(?:^|/ ?)([-+−]) ?imbalance|price ?\(?([-+−])\)?$", text):
        sides.add(IMBALANCE_LONG if "+" in sign.groups() else IMBALANCE_SHORT)
    is_named = (
        says(_SETTLED)
        or (says(f"{_IMBALANCE}|{_REAL_TIME}") and (says(_PRICED) or unit is not None))
        or (says("prices?") and re.fullmatch(r"(price )?(short(age)?|deficit|long|surplus)( price)?", name))
        # Britain's system price is its imbalance price; Nord Pool's, in euros or crowns, is a day-ahead one.
        or (says("system prices?") and currency_in(label) in (None, "GBP") and not says("spot|nord ?pool"))
    )
    if not is_named or says(_NOT_SETTLED):
        return None
    return sides.pop() if len(sides) == 1 else IMBALANCE_PRICE


def likeness(label: str, series: str) -> int:
    """3 for the series' own name, 2 with harmless words, 1 with unknown words, 0 for another thing."""
    name = re.sub(r" (bzn|cta|cty) .*", "", words(label))  # ENTSO-E appends the area
    is_own = name in (plain(series), plain(f"{series} {variable_of(series).unit}"))
    if variable_of(series).role == "settlement":
        # `+ Imbalance price` has the words of the single price, so the side is settled first.
        return 0 if imbalance_series(label) != series else 3 if is_own else 2
    if is_own:
        return 3
    if imbalance_series(label):
        return 0
    if series not in _CORE or not has(_CORE[series], label) or has(_RELATIVE, label):
        return 0
    if series in _NOT and has(_NOT[series], label):
        return 0
    unit = parse_unit(split_unit(label)[1] or "")
    if unit and unit.dimension != dimension_of(series):
        return 0
    harmless = _HARMLESS if series == LOAD else f"{_HARMLESS}|day ahead|spot|market"
    return 1 if re.sub(rf"\b({_CORE[series]}|{harmless})\b", "", name).strip() else 2


def is_whole_load(label: str) -> bool:
    """Whether a label outranks `North load` beside it: `Demand` and `Total load` do, `Grid load` does not."""
    return bool(re.fullmatch(f"(actual )?({_LOAD})", words(label))) or has("total|totale|gesamt", label)


def could_be_load(label: str) -> bool:
    """Whether nothing in a label, such as `ND` or `Zone 2`, says that it is something else."""
    unit = parse_unit(split_unit(label)[1] or "")
    others = [pattern for name, pattern in _CORE.items() if name != LOAD]
    is_other = has("|".join([_RELATIVE, _NOT[LOAD], _SUPPLIED, *others]), label)
    return not (is_other or imbalance_series(label)) and (unit is None or unit.dimension == "power")


def is_forecast(label: str) -> bool:
    return has(_FORECAST, label)


def is_anonymous(label: str, series: str) -> bool:
    """Whether a file's only column of values may be taken for the series: `value`, `MW`, `Meter 7 (kW)`."""
    unit = parse_unit(split_unit(label)[1] or "")
    if unit and unit.dimension != dimension_of(series):
        return False
    if imbalance_series(label):
        return False
    if re.fullmatch(VALUE, words(label)):
        return series in VARIABLES
    return unit is not None and not has("|".join([_RELATIVE, _NOT[LOAD], *_CORE.values()]), label)
