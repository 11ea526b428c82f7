"""The currency that a file states for its prices. Prices are never converted from one to another."""

import re

# A sign that several currencies share stands for any of them.
SHARED = {"$": ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "MXN"), "kr": ("DKK", "NOK", "SEK", "ISK")}

_CODES = "eur|gbp|usd|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|hrk|uah|jpy"
_SIGNS = {
    r"€|\beuro(s|cents?)?\b": "EUR",
    r"£|\bpence\b|\bp(?= ?(/|per) ?[km]wh)": "GBP",
    r"\bus\$": "USD",
    r"\bau?\$": "AUD",
    r"\bca?\$": "CAD",
    r"\bnz\$": "NZD",
    r"\bz[lł]\b": "PLN",
    r"\brappen\b|\brp\.?(?= ?/)": "CHF",
    r"\btl(?= ?/)": "TRY",
    r"\$": "$",
    r"\bkr\b|\b[oø]re(?= ?/)": "kr",
}


def currency_in(text: str) -> str | None:
    """The ISO code, or a sign of `SHARED`, in a unit or a label: `£/MWh`, `SpotPriceDKK`, `price_eur`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text[:300])
    if code := re.search(rf"(?i:\b({_CODES})\b)|\b[A-Z]{{3}}(?= ?/ ?(?i:[km]wh))", spaced):
        return code[0].upper()
    return next((name for sign, name in _SIGNS.items() if re.search(sign, spaced.lower())), None)


def agrees(stated: str, currency: str) -> bool:
    return stated == currency or currency in SHARED.get(stated, ())
